//! Gives curves the sets that their settings list or name. Each file is read once, and each set
//! found once, however many curves share it.

mod bad_cell;
pub mod index_file;
mod mistakes;
mod positions;
mod table;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use polar::RateMatching;

use super::curve::Curve;
use super::error::BadInput;
use super::files::{binary, text};
use super::keys;
use super::keys::settings::{Setting, Settings};
use index_file::Listing;
use positions::Wanted;

#[derive(Default)]
pub struct SetCache {
    files: HashMap<(PathBuf, &'static str), Rc<Listing>>,
    lists: HashMap<*const Setting, Rc<Listing>>,
    found: HashMap<(*const Listing, Wanted), Vec<usize>>,
    warnings: Vec<String>,
}

impl SetCache {
    pub fn fill(&mut self, settings: &Settings, curve: &mut Curve) -> Result<(), BadInput> {
        let is_given = |key: &str| settings.is_given(key);
        let channel_key = keys::CHANNEL_SETS.into_iter().find(|key| is_given(key));
        let pattern = curve
            .rate_matching()
            .pattern(curve.channel_length, curve.sent_length(), curve.information_size())
            .map_err(|error| settings.refuse(error.parameter, error.reason))?;
        let pattern = (curve.rate_matching() != RateMatching::Shorten).then_some(pattern);
        let wanted = Wanted {
            key: "high_entropy_set",
            length: curve.channel_length,
            size: curve.information_size(),
            crc_length: curve.information_size() - curve.k,
            sent_length: pattern.map_or(curve.sent_length(), |_| curve.channel_length),
            pattern,
            bit_reversed: settings.switch("bit_reversed")?,
            most_reliable_first: settings.switch("most_reliable_first")?,
        };
        if wanted.bit_reversed && channel_key.is_none() && !is_given("high_entropy_set") {
            return Err(settings
                .refuse("bit_reversed", "it describes a given set or order, and there is none"));
        }
        if wanted.most_reliable_first && !is_given("reliability_order") {
            return Err(settings.refuse(
                "most_reliable_first",
                "it describes a reliability_order, and there is none",
            ));
        }
        if let Some(key) = channel_key {
            curve.information_set = Some(self.set(settings.given[key], Wanted { key, ..wanted })?);
        }
        if let Some((length, setting)) = curve.source_length.zip(settings.given.get(wanted.key)) {
            let wanted = Wanted {
                length,
                size: curve.k,
                crc_length: 0,
                sent_length: length,
                pattern: None,
                ..wanted
            };
            curve.high_entropy_set = Some(self.set(setting, wanted)?);
        }
        Ok(())
    }

    pub fn warnings(self) -> impl Iterator<Item = String> {
        self.warnings.into_iter()
    }

    fn set(&mut self, setting: &Setting, wanted: Wanted) -> Result<Vec<usize>, BadInput> {
        let (listing, place) = self.listing(setting, wanted.key)?;
        let identity = (Rc::as_ptr(&listing), wanted);
        if !self.found.contains_key(&identity) {
            let set =
                wanted.find(&listing).map_err(|reason| BadInput(format!("{place}: {reason}")))?;
            let doubt = mistakes::doubt(&listing, wanted, &set);
            self.warnings.extend(doubt.map(|doubt| format!("{place}: {doubt}")));
            self.found.insert(identity, set);
        }
        Ok(self.found[&identity].clone())
    }

    /// A setting's numbers, and where they stand.
    fn listing(
        &mut self,
        setting: &Setting,
        key: &'static str,
    ) -> Result<(Rc<Listing>, String), BadInput> {
        if setting.is_list {
            let listing = match self.lists.entry(std::ptr::from_ref(setting)) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => {
                    let indices: Result<_, _> =
                        setting.values.iter().map(|word| index_file::index(word)).collect();
                    new.insert(Rc::new(bare(indices.map_err(|reason| setting.refuse(reason))?)))
                }
            };
            return Ok((listing.clone(), setting.place.clone()));
        }
        let identity = (setting.path()?, key);
        if !self.files.contains_key(&identity) {
            let listing = read(&identity.0, key).map_err(|error| setting.refuse(error))?;
            self.files.insert(identity.clone(), Rc::new(listing));
        }
        Ok((self.files[&identity].clone(), format!("{}: {}", setting.place, identity.0.display())))
    }
}

fn bare(indices: Vec<usize>) -> Listing {
    Listing {
        entries: indices.into_iter().map(|index| (index, None)).collect(),
        ..Listing::default()
    }
}

fn read(path: &Path, key: &str) -> Result<Listing, BadInput> {
    listing(&text::read_bytes(path)?, key)
        .map_err(|reason| BadInput(format!("{}: {reason}", path.display())))
}

/// The numbers in a file's bytes.
fn listing(bytes: &[u8], key: &str) -> Result<Listing, String> {
    match binary::npy(bytes) {
        Some(indices) => indices.map(bare),
        None => index_file::parse(&text::decode(bytes)?, key),
    }
}
