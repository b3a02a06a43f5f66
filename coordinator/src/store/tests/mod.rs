//! Stores on real files, which are interrupted and damaged.

mod damage;
mod interruptions;
mod ownership;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::copies::Tolerances;
use super::disk::names_in;
use super::*;
use crate::records::{Records, Source, Writes};

/// So small that a few commits make the store compact its journal.
const TOLERANCES: Tolerances =
    Tolerances { lag: Duration::ZERO, dead_bytes: 1500, dead_bytes_at_rest: 200 };

fn open(folder: &Path) -> Store {
    Store::open_with(folder, true, TOLERANCES, Arc::new(|_| Ok(()))).unwrap()
}

fn put(key: &str, value: &[u8]) -> Writes {
    [(key.into(), Some(value.to_vec()))].into()
}

fn apply(records: &mut Records, writes: &Writes) {
    for (key, value) in writes {
        records.remove(key);
        records.extend(value.clone().map(|value| (key.clone(), value)));
    }
}

fn contents(store: &mut Store) -> Records {
    let records =
        store.keys(&[]).into_iter().map(|key| (key.clone(), store.get(&key).unwrap())).collect();
    store.commit(&Writes::new()).unwrap();
    records
}

fn open_and_read(folder: &Path) -> Records {
    let mut store = open(folder);
    let records = contents(&mut store);
    store.close().unwrap();
    records
}

/// Opens a store, makes these commits, and closes it.
fn write(folder: &Path, commits: &[Writes]) {
    let mut store = open(folder);
    commits.iter().for_each(|writes| store.commit(writes).unwrap());
    store.close().unwrap();
}

/// A folder's files, by their paths in it.
type Image = BTreeMap<PathBuf, Vec<u8>>;

fn image_of(folder: &Path) -> Image {
    let mut image = Image::new();
    for name in names_in(folder).unwrap_or_default() {
        match fs::read(folder.join(&name)) {
            Ok(bytes) => drop(image.insert(name.into(), bytes)),
            Err(_) => image.extend(
                image_of(&folder.join(&name))
                    .into_iter()
                    .map(|(path, bytes)| (Path::new(&name).join(path), bytes)),
            ),
        }
    }
    image
}

/// These tests bring their own power cuts, so they use memory where they can, and spare the syncs.
fn unpack(image: &Image) -> tempfile::TempDir {
    let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    for (path, bytes) in image {
        fs::create_dir_all(folder.path().join(path).parent().unwrap()).unwrap();
        fs::write(folder.path().join(path), bytes).unwrap();
    }
    folder
}

fn fixture(name: &str) -> (Image, Records) {
    let folder = tempfile::tempdir().unwrap();
    let archive = format!("{}/../tests/stores/{name}.tar.gz", env!("CARGO_MANIFEST_DIR"));
    let mut tar = std::process::Command::new("tar");
    assert!(tar.arg("-xzf").arg(archive).current_dir(&folder).status().unwrap().success());
    let store = folder.path().join("store");
    (image_of(&store), read_store(&store).unwrap())
}
