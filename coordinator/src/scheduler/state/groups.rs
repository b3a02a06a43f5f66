//! Sets by key, of which none is empty.

use std::collections::{BTreeMap, BTreeSet};

/// Takes a member out of its group, and the group out of the map if that was its last.
pub fn remove_member<K: Ord, T: Ord>(groups: &mut BTreeMap<K, BTreeSet<T>>, key: &K, member: &T) {
    if groups.get_mut(key).is_some_and(|group| group.remove(member) && group.is_empty()) {
        groups.remove(key);
    }
}
