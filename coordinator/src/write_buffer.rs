//! The store's records as the scheduler sees them: with its own writes, saved yet or not.

use std::collections::BTreeSet;

use crate::records::{Key, Source, Writes, with_prefix};

pub struct WriteBuffer {
    source: Box<dyn Source>,
    unsaved: Writes,
    /// The first record that could not be understood.
    damage: Option<String>,
}

impl WriteBuffer {
    pub fn new(source: impl Source + 'static) -> Self {
        Self { source: Box::new(source), unsaved: Writes::new(), damage: None }
    }

    pub fn keys(&mut self, prefix: &[u8]) -> Vec<Key> {
        let mut keys = BTreeSet::from_iter(self.source.keys(prefix));
        for (key, value) in with_prefix(&self.unsaved, prefix) {
            match value {
                Some(_) => keys.insert(key.clone()),
                None => keys.remove(key),
            };
        }
        keys.iter().filter_map(|key| self.understood(key, Key::from_bytes(key))).collect()
    }

    pub fn read<T>(&mut self, key: &Key, decode: impl FnOnce(&[u8]) -> Option<T>) -> Option<T> {
        let key = key.to_bytes();
        let bytes = self.unsaved.get(&key).cloned().unwrap_or_else(|| self.source.get(&key))?;
        self.understood(&key, decode(&bytes))
    }

    fn understood<T>(&mut self, key: &[u8], value: Option<T>) -> Option<T> {
        if value.is_none() {
            self.damage.get_or_insert(format!("the record {} cannot be read", key.escape_ascii()));
        }
        value
    }

    /// `None` removes the record.
    pub fn write(&mut self, key: &Key, value: Option<Vec<u8>>) {
        self.unsaved.insert(key.to_bytes(), value);
    }

    /// They must reach the source before it is read again. Fails if a record was not understood.
    pub fn take_writes(&mut self) -> Result<Writes, String> {
        self.damage.clone().map_or_else(|| Ok(std::mem::take(&mut self.unsaved)), Err)
    }
}
