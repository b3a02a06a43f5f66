//! The store is stopped before each of its writes and syncs in turn.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use super::disk::{Witness, names_in};
use super::folder::Slack;
use super::*;
use crate::records::{Records, Source, Writes};

/// So small that a few commits make the store rewrite its journal and save its index.
const SLACK: Slack = Slack { dead_bytes: 1500, unindexed_bytes: 1200 };

fn commits() -> Vec<Writes> {
    let write = |commit: usize, index: usize| {
        let key =
            format!("{}{}-key", ["A", "B"][index % 2], (commit * index + index) % 5).into_bytes();
        (
            key,
            ((commit + index) % 7 != 6).then(|| vec![commit as u8 + 1; 40 * (index + commit % 4)]),
        )
    };
    (0..9).map(|commit| (0..4).map(|index| write(commit, index)).collect()).collect()
}

/// The records before the first commit, and after each.
fn states(first: Records) -> Vec<Records> {
    let mut states = vec![first];
    for writes in commits() {
        let mut next = states.last().unwrap().clone();
        for (key, value) in writes {
            next.remove(&key);
            next.extend(value.map(|value| (key, value)));
        }
        states.push(next);
    }
    states
}

fn contents(store: &mut Store) -> Records {
    let records =
        store.keys(&[]).into_iter().map(|key| (key.clone(), store.get(&key).unwrap())).collect();
    store.commit(&Writes::new()).unwrap();
    records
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

fn unpack(image: &Image) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (path, bytes) in image {
        fs::create_dir_all(folder.path().join(path).parent().unwrap()).unwrap();
        fs::write(folder.path().join(path), bytes).unwrap();
    }
    folder
}

/// What a disk is sure to hold: each file as of its last sync, and the names as of the folder's.
#[derive(Default)]
struct Platter {
    /// By inode. The open file keeps that number from being used again.
    synced: BTreeMap<u64, (File, Vec<u8>)>,
    names: BTreeMap<PathBuf, u64>,
}

fn read_all(file: &File) -> Vec<u8> {
    let mut bytes = vec![0; file.metadata().unwrap().len() as usize];
    file.read_exact_at(&mut bytes, 0).unwrap();
    bytes
}

impl Platter {
    fn holding(folder: &Path) -> Self {
        let mut platter = Self::default();
        platter.names = platter.names_now(folder);
        platter.synced.values_mut().for_each(|(file, bytes)| *bytes = read_all(file));
        platter
    }

    fn names_now(&mut self, folder: &Path) -> BTreeMap<PathBuf, u64> {
        let files =
            names_in(folder).unwrap().into_iter().filter(|name| folder.join(name).is_file());
        let entry = |name: String| {
            let file = File::open(folder.join(&name)).unwrap();
            let inode = file.metadata().unwrap().ino();
            self.synced.entry(inode).or_insert((file, Vec::new()));
            (name.into(), inode)
        };
        files.map(entry).collect()
    }

    fn sync(&mut self, folder: &Path, file: &File) {
        let (names, metadata) = (self.names_now(folder), file.metadata().unwrap());
        match metadata.is_dir() {
            true => self.names = names,
            false => self.synced.get_mut(&metadata.ino()).unwrap().1 = read_all(file),
        }
    }

    /// What a kill or a power cut could leave now.
    fn wrecks(&mut self, folder: &Path) -> Vec<Image> {
        type Tear = fn(&[u8], &[u8]) -> Vec<u8>;
        let tears: [Tear; 4] = [
            |_, new| new.to_vec(),
            |old, _| old.to_vec(),
            // The first half of what changed arrived.
            |old, new| {
                let same = old.iter().zip(new).take_while(|(old, new)| old == new).count();
                let cut = same.midpoint(new.len());
                [&new[..cut], old.get(cut..).unwrap_or_default()].concat()
            },
            // The length and the last byte arrived, but not what lies between.
            |old, new| {
                (0..new.len())
                    .map(
                        |at| if at + 1 == new.len() { new[at] } else { *old.get(at).unwrap_or(&0) },
                    )
                    .collect()
            },
        ];
        let (names, now) = (self.names_now(folder), image_of(folder));
        let mut wrecks = vec![now.clone()];
        for (names, tear) in
            [&names, &self.names].into_iter().flat_map(|names| tears.map(|tear| (names, tear)))
        {
            let own = names.iter().map(|(name, inode)| {
                let (file, old) = &self.synced[inode];
                (name.clone(), tear(old, &read_all(file)))
            });
            // Nothing syncs sled's new files.
            let sleds = now.iter().filter(|(path, _)| path.iter().count() > 1);
            let sleds = sleds.map(|(path, bytes)| {
                (
                    path.clone(),
                    if path.starts_with("blobs") { bytes.clone() } else { tear(&[], bytes) },
                )
            });
            wrecks.push(own.chain(sleds).collect());
        }
        wrecks
    }
}

/// Opens the image, makes the commits, and returns what could be left at each step, with the
/// number of commits that had been answered by then.
fn wrecks_of(image: &Image, commits: &[Writes]) -> BTreeMap<Image, usize> {
    let (folder, answered) = (unpack(image), Arc::new(AtomicUsize::new(0)));
    let wrecks = Arc::new(Mutex::new(BTreeMap::new()));
    let witness: Witness = {
        let (path, answered, wrecks) = (folder.path().to_owned(), answered.clone(), wrecks.clone());
        let platter = Mutex::new(Platter::holding(&path));
        Arc::new(move |synced| {
            let mut platter = platter.lock().unwrap();
            wrecks.lock().unwrap().extend(
                platter
                    .wrecks(&path)
                    .into_iter()
                    .map(|wreck| (wreck, answered.load(Ordering::SeqCst))),
            );
            synced.inspect(|file| platter.sync(&path, file));
            Ok(())
        })
    };
    let mut store = Store::open_with(folder.path(), true, SLACK, witness.clone()).unwrap();
    for writes in commits {
        store.commit(writes).unwrap();
        answered.fetch_add(1, Ordering::SeqCst);
        witness(None).unwrap();
    }
    std::mem::take(&mut wrecks.lock().unwrap())
}

/// Returns how many commits it holds.
fn assert_whole(folder: &Path, states: &[Records], answered: usize) -> usize {
    let mut store = Store::open(folder, true).unwrap();
    let found = contents(&mut store);
    let commits =
        (answered..states.len().min(answered + 2)).find(|&commits| states[commits] == found);
    store.commit(&[(b"Z".to_vec(), Some(vec![1]))].into()).unwrap();
    drop(store);
    assert_eq!(read_store(folder).unwrap().len(), found.len() + 1);
    commits.expect("the state is not whole, or lacks a commit that was answered")
}

fn format_1() -> (Image, Records) {
    let folder = tempfile::tempdir().unwrap();
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/stores/format-1.tar.gz");
    assert!(
        std::process::Command::new("tar")
            .arg("-xzf")
            .arg(fixture)
            .current_dir(&folder)
            .status()
            .unwrap()
            .success()
    );
    let store = folder.path().join("store");
    (image_of(&store), read_store(&store).unwrap())
}

#[test]
fn a_power_cut_at_any_step_leaves_every_commit_that_was_answered() {
    let (states, wrecks) = (states(Records::new()), wrecks_of(&Image::new(), &commits()));
    let has = |name: &str| {
        wrecks.iter().any(|(wreck, &answered)| answered > 0 && wreck.contains_key(Path::new(name)))
    };
    assert!(wrecks.len() > 60 && has("journal.new") && has("journal-index/db"));
    for (number, (wreck, &answered)) in wrecks.iter().enumerate() {
        let commits = assert_whole(unpack(wreck).path(), &states, answered);
        // A second cut, while the store recovers from the first.
        for (wreck, _) in (number % 8 == 0).then(|| wrecks_of(wreck, &[])).into_iter().flatten() {
            assert_eq!(assert_whole(unpack(&wreck).path(), &states, commits), commits);
        }
    }
}

#[test]
fn a_power_cut_at_any_step_of_a_migration_loses_nothing() {
    let (image, records) = format_1();
    assert!(records.len() > 10);
    for wreck in wrecks_of(&image, &[]).keys() {
        assert_whole(unpack(wreck).path(), std::slice::from_ref(&records), 0);
    }
}

#[test]
fn a_disk_that_fills_at_any_step_loses_nothing() {
    let (old_image, old_records) = format_1();
    for (image, first, commits) in
        [(Image::new(), Records::new(), commits()), (old_image, old_records, Vec::new())]
    {
        let states = states(first);
        for room in 0.. {
            let (folder, steps) = (unpack(&image), Arc::new(AtomicUsize::new(0)));
            let counted = steps.clone();
            let witness: Witness =
                Arc::new(move |_| match counted.fetch_add(1, Ordering::SeqCst) < room {
                    true => Ok(()),
                    false => Err(io::ErrorKind::StorageFull.into()),
                });
            let mut answered = 0;
            let outcome =
                Store::open_with(folder.path(), true, SLACK, witness).and_then(|mut store| {
                    commits
                        .iter()
                        .try_for_each(|writes| store.commit(writes).map(|()| answered += 1))
                });
            assert!(matches!(outcome, Ok(()) | Err(StoreError::Full(..))), "{outcome:?}");
            assert_whole(folder.path(), &states, answered);
            if steps.load(Ordering::SeqCst) <= room {
                assert!(room > 8);
                break;
            }
        }
    }
}

/// With buckets so large that sled puts them in files of their own.
fn large_store() -> (Image, Records) {
    let folder = tempfile::tempdir().unwrap();
    let records: Records =
        (0..8000).map(|n| (format!("{}-{n:060}", n % 3).into_bytes(), vec![n as u8])).collect();
    let mut store = Store::open_with(folder.path(), true, SLACK, Arc::new(|_| Ok(()))).unwrap();
    store
        .commit(&records.iter().map(|(key, value)| (key.clone(), Some(value.clone()))).collect())
        .unwrap();
    drop(store);
    (image_of(folder.path()), records)
}

#[test]
fn whatever_sled_loses_or_leaves_behind_is_made_good() {
    let (image, records) = large_store();
    let sleds: Vec<&PathBuf> =
        image.keys().filter(|path| path.starts_with("journal-index")).collect();
    assert!(sleds.iter().any(|path| path.starts_with("journal-index/blobs")));
    for path in sleds {
        let mut lacking = image.clone();
        lacking.remove(path);
        lacking.insert("journal-index/snap.00000000FFFFFFFF.generating".into(), Vec::new());
        assert_whole(unpack(&lacking).path(), std::slice::from_ref(&records), 0);
    }
}

#[test]
fn the_index_spares_reading_the_journal_but_no_corrupt_record_is_given_out() {
    let (mut image, records) = large_store();
    let (key, value) = records.last_key_value().unwrap();
    let journal = image.get_mut(Path::new("journal")).unwrap();
    *journal.last_mut().unwrap() ^= 1;
    let folder = unpack(&image);
    let mut store = Store::open(folder.path(), false).unwrap();
    assert_eq!(store.get(records.first_key_value().unwrap().0), Some(vec![0]));
    store.commit(&Writes::new()).unwrap();
    assert_ne!(store.get(key), Some(vec![value[0] ^ 1]));
    assert!(matches!(store.commit(&Writes::new()), Err(StoreError::Damaged(..))));
}

#[test]
fn format_1_opens_despite_a_snapshot_that_was_cut_short() {
    let (image, records) = format_1();
    for name in ["snap.00000000FFFFFFFF.generating", "snap.00000000FFFFFFFF"] {
        let mut wreck = image.clone();
        wreck.insert(name.into(), Vec::new());
        let folder = unpack(&wreck);
        assert_whole(folder.path(), std::slice::from_ref(&records), 0);
        let mut names = names_in(folder.path()).unwrap();
        names.sort();
        assert_eq!(names, ["journal", "lock", "marker"]);
    }
}
