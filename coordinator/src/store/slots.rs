//! Which numbered slot holds each record. There are only as many slots as there have ever been
//! records at one time.
//!
//! A slot is empty, or holds a key, a line feed and a value. Keys are JSON, which has no line feed.

use std::collections::HashMap;

use crate::plan::hash;
use crate::scheduler::Write;

#[derive(Default)]
pub(super) struct Slots {
    /// Each key's slot, and the hash of its content.
    taken: HashMap<Vec<u8>, (u64, u128)>,
    free: Vec<u64>,
    count: u64,
    /// The wrapping sum of the hashes.
    pub checksum: u128,
}

impl Slots {
    /// Takes in a stored slot, and gives its key and value.
    pub fn restore(&mut self, slot: u64, content: &[u8]) -> Option<(Vec<u8>, Vec<u8>)> {
        self.count = self.count.max(slot.saturating_add(1));
        let Some(end) = content.iter().position(|&byte| byte == b'\n') else {
            self.free.push(slot);
            return None;
        };
        self.take(slot, content[..end].to_vec(), content);
        Some((content[..end].to_vec(), content[end + 1..].to_vec()))
    }

    /// The slot that a write changes, if any, and its new content.
    pub fn apply(&mut self, (key, value): Write) -> Option<(u64, Vec<u8>)> {
        let own = self.taken.remove(&key).map(|(slot, hash)| {
            self.checksum = self.checksum.wrapping_sub(hash);
            slot
        });
        let Some(value) = value else {
            self.free.extend(own);
            return own.map(|slot| (slot, Vec::new()));
        };
        let slot = own.or_else(|| self.free.pop()).unwrap_or(self.count);
        self.count = self.count.max(slot + 1);
        let content = [&key[..], b"\n", &value].concat();
        self.take(slot, key, &content);
        Some((slot, content))
    }

    fn take(&mut self, slot: u64, key: Vec<u8>, content: &[u8]) {
        let hash = hash(&[content]);
        self.checksum = self.checksum.wrapping_add(hash);
        self.taken.insert(key, (slot, hash));
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn slots_hold_the_records_and_are_reused(
            writes in proptest::collection::vec((b'a'..b'q', any::<Option<[u8; 2]>>(), any::<bool>()), 0..200)
        ) {
            let (mut slots, mut disk) = (Slots::default(), BTreeMap::new());
            let (mut expected, mut most) = (BTreeMap::new(), 0);
            for (key, value, reopen) in writes {
                disk.extend(slots.apply((vec![key], value.map(Vec::from))));
                expected.remove(&vec![key]);
                expected.extend(value.map(|value| (vec![key], value.to_vec())));
                most = most.max(expected.len());
                assert_eq!(disk.len(), most);
                if reopen {
                    let checksum = std::mem::take(&mut slots).checksum;
                    let records = disk.iter().filter_map(|(&slot, content)| slots.restore(slot, content));
                    assert_eq!(records.collect::<BTreeMap<_, _>>(), expected);
                    assert_eq!(slots.checksum, checksum);
                }
            }
        }
    }
}
