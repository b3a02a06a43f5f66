//! The records that make up a store. A change to any key or value needs a new format.
//!
//! Records that are few, or that must outlive changes to a sweep's keys, are JSON. Those that
//! there are many of are packed with `postcard`.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::ids::{AuditId, Identity, LedgerId, PointHash};
use crate::ledger::{Part, Segment};

/// The store format in which the records last changed. `Merge` sends them under this number.
pub const RECORD_FORMAT: u32 = 2;

/// Keys with their values.
pub type Records = BTreeMap<Vec<u8>, Vec<u8>>;
/// Keys with their new values, or `None` to remove them.
pub type Writes = BTreeMap<Vec<u8>, Option<Vec<u8>>>;

/// In their order, a record comes after those that it needs, so any first part of a store is sound.
#[derive(Debug, Clone, PartialEq)]
pub enum Key {
    /// A [`Bar`], as JSON.
    Bar(Identity),
    /// A `Description`, as JSON.
    Description(String),
    Ledger(LedgerId, Entry),
    /// The ledgers of the points that have this hash, oldest first, packed.
    Point(PointHash),
    /// A [`Head`], as JSON.
    Head(String),
    /// A [`Loss`], as JSON.
    Loss,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Entry {
    /// A `Job`, packed.
    Job,
    /// Why the job failed, as text.
    Failure,
    /// A [`AuditedResult`], packed.
    Audit(AuditId),
    /// A [`Segment`].
    Part(Part),
    /// An estimate's `Costs`, packed.
    Costs,
}

impl Key {
    pub const BARS: &[u8] = b"B";
    pub const DESCRIPTIONS: &[u8] = b"D";
    pub const LEDGERS: &[u8] = b"L";
    pub const POINTS: &[u8] = b"R";
    pub const HEADS: &[u8] = b"S";

    /// What the keys of all of a ledger's records start with.
    pub fn ledger_prefix(id: LedgerId) -> Vec<u8> {
        [Self::LEDGERS, &id.0.to_be_bytes()].concat()
    }

    pub fn point_hash(self) -> Option<PointHash> {
        if let Self::Point(point_hash) = self { Some(point_hash) } else { None }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        match self {
            Self::Bar(identity) => [Self::BARS, &identity.0.to_be_bytes()].concat(),
            Self::Description(name) => [Self::DESCRIPTIONS, name.as_bytes()].concat(),
            Self::Point(id) => [Self::POINTS, &id.0.to_be_bytes()].concat(),
            Self::Head(name) => [Self::HEADS, name.as_bytes()].concat(),
            Self::Loss => b"X".into(),
            Self::Ledger(id, entry) => {
                let (kind, number) = match *entry {
                    Entry::Job => (0, 0),
                    Entry::Failure => (1, 0),
                    Entry::Audit(audit) => (2, audit.0),
                    Entry::Part(Part::Segment(start)) => (3, start),
                    Entry::Part(Part::Piece(start)) => (4, start),
                    Entry::Costs => (5, 0),
                };
                [&Self::ledger_prefix(*id)[..], &[kind], &number.to_be_bytes()].concat()
            }
        }
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (kind, rest) = bytes.split_first()?;
        Some(match kind {
            b'B' => Self::Bar(Identity(u64::from_be_bytes(rest.try_into().ok()?))),
            b'D' => Self::Description(str::from_utf8(rest).ok()?.into()),
            b'R' => Self::Point(PointHash(u128::from_be_bytes(rest.try_into().ok()?))),
            b'S' => Self::Head(str::from_utf8(rest).ok()?.into()),
            b'X' => Self::Loss,
            b'L' => {
                let (id, rest) = rest.split_first_chunk()?;
                let (kind, number) = rest.split_first()?;
                let number = u64::from_be_bytes(number.try_into().ok()?);
                let entry = match kind {
                    0 => Entry::Job,
                    1 => Entry::Failure,
                    2 => Entry::Audit(AuditId(number)),
                    3 => Entry::Part(Part::Segment(number)),
                    4 => Entry::Part(Part::Piece(number)),
                    5 => Entry::Costs,
                    _ => return None,
                };
                Self::Ledger(LedgerId(u128::from_be_bytes(*id)), entry)
            }
            _ => return None,
        })
    }
}

/// What the user has asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Control {
    Run,
    Pause,
    Cancel,
}

/// A sweep's state, apart from its description, so that opening a store need not read those.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Head {
    pub control: Control,
    /// Whether some point had not ended when the sweep was last looked at.
    pub is_open: bool,
    /// The sweep of which this is an earlier description. It is shown only when it is named.
    pub earlier_of: Option<String>,
}

/// A worker as it introduced itself.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Author {
    pub identity: Identity,
    pub name: String,
    /// Where it called from. Bars of format 1 do not say.
    pub host: Option<String>,
}

impl Author {
    /// Whether they have one name and host. The other may then be this worker, started again.
    pub fn shares_failure_domain_with(&self, other: &Self) -> bool {
        self.name == other.name && (self.host.is_none() || self.host == other.host)
    }

    /// What a segment keeps of it: 16 bits for its failure domain, and 16 for its process. A match
    /// by chance only causes a needless check.
    pub fn fingerprint(&self) -> u32 {
        let place = Identity::of(&format!("{:?} {}", self.host, self.name));
        u32::from(place.0 as u16) << 16 | u32::from(self.identity.0 as u16)
    }

    /// Format 1 knew workers by their names alone.
    pub fn fingerprint_of_name(name: &str) -> u32 {
        Identity::of(name).0 as u32
    }

    /// Tells whether a segment may be its work, from this process or an earlier one.
    pub fn work_matcher(&self) -> impl Fn(&Segment) -> bool + use<> {
        let (own, of_name) = (self.fingerprint(), Self::fingerprint_of_name(&self.name));
        move |segment| {
            let is_like = |&other: &u32| other >> 16 == own >> 16 || other as u16 == own as u16;
            segment.authors.contains(&of_name) || segment.authors.iter().any(is_like)
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Bar {
    pub author: Author,
    pub reason: String,
    /// Workers of its failure domain that were connected at the time, and so are not it, started again.
    pub spared: Vec<Identity>,
}

/// Says that damage has cost the store some records, or left old versions in their place. The
/// scheduler removes it once it has made the rest consistent.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Loss {
    /// Also those that were lifted: an old version of a segment may be such a worker's.
    pub past_bars: Vec<Bar>,
}

/// A result that is to be computed a second time. It is stored with that result, so that no crash
/// lets it pass unchecked.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AuditedResult {
    pub author: Author,
    pub units: Range<u64>,
    pub digest: u128,
    pub core_seconds: f64,
    /// A point whose last unit lies in this range rests on the result, and so is not done yet.
    pub blocked_ends: Range<u64>,
}

impl AuditedResult {
    pub fn digest_of(result: &common::tally::ChunkResult) -> u128 {
        crate::ids::hash(&[&Segment::new(result, Default::default(), 0.0).to_bytes()])
    }
}

pub fn to_json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("records have no map keys but strings")
}

pub fn from_json<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    serde_json::from_slice(bytes).ok()
}

pub fn pack(value: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).expect("records have known lengths")
}

pub fn unpack<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    postcard::from_bytes(bytes).ok()
}

/// Where records are read from. A source that fails gives `None` and remembers the error. The next
/// commit then fails, so no answer that rests on the missing record is sent.
pub trait Source: Send {
    fn keys(&mut self, prefix: &[u8]) -> Vec<Vec<u8>>;
    fn get(&mut self, key: &[u8]) -> Option<Vec<u8>>;
}

impl Source for Records {
    fn keys(&mut self, prefix: &[u8]) -> Vec<Vec<u8>> {
        with_prefix(self, prefix).map(|(key, _)| key.clone()).collect()
    }

    fn get(&mut self, key: &[u8]) -> Option<Vec<u8>> {
        BTreeMap::get(self, key).cloned()
    }
}

impl<S: Source> Source for std::sync::Arc<std::sync::Mutex<S>> {
    fn keys(&mut self, prefix: &[u8]) -> Vec<Vec<u8>> {
        self.lock().expect("one thread uses a source").keys(prefix)
    }

    fn get(&mut self, key: &[u8]) -> Option<Vec<u8>> {
        self.lock().expect("one thread uses a source").get(key)
    }
}

pub fn with_prefix<'a, T>(
    map: &'a BTreeMap<Vec<u8>, T>,
    prefix: &'a [u8],
) -> impl Iterator<Item = (&'a Vec<u8>, &'a T)> {
    map.range(prefix.to_vec()..).take_while(move |(key, _)| key.starts_with(prefix))
}
