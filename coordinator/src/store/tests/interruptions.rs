//! The store is stopped before each of its writes and syncs in turn.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::*;
use crate::store::disk::{FaultHook, Step};

fn commits() -> Vec<Writes> {
    let write = |commit: usize, index: usize| {
        let key =
            format!("{}{}-key", ["A", "B"][index % 2], (commit * index + index) % 5).into_bytes();
        (
            key,
            ((commit + index) % 7 != 6).then(|| vec![commit as u8 + 1; 40 * (index + commit % 4)]),
        )
    };
    let writes = (0..7).map(|commit| (0..4).map(|index| write(commit, index)).collect());
    let deletion = (0..5).map(|key| (format!("A{key}-key").into_bytes(), None)).collect();
    writes.chain([deletion]).collect()
}

/// The records before the first commit, and after each.
fn states(first: Records) -> Vec<Records> {
    let mut states = vec![first];
    for writes in commits() {
        let mut next = states.last().unwrap().clone();
        apply(&mut next, &writes);
        states.push(next);
    }
    states
}

/// What a disk is sure to hold: each file as of its last sync, and the names as of the folder's.
#[derive(Default)]
struct Platter {
    /// By inode. The open file keeps that number from being used again.
    synced: BTreeMap<u64, (File, Vec<u8>)>,
    names: BTreeMap<PathBuf, u64>,
    /// Bytes, by inode and offset, that wait to be written again.
    unwritten: Vec<(u64, usize)>,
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
        if metadata.ino() == fs::metadata(folder).unwrap().ino() {
            self.names = names;
        } else if let Some((_, bytes)) = self.synced.get_mut(&metadata.ino()) {
            let mut now = read_all(file);
            for &at in self
                .unwritten
                .iter()
                .filter(|(inode, _)| *inode == metadata.ino())
                .map(|(_, at)| at)
            {
                now.iter_mut().skip(at).take(1).for_each(|byte| *byte = 0);
            }
            *bytes = now;
        }
    }

    /// After a failed sync, what it covered can be read, but no later sync saves it.
    fn fail_sync(&mut self, file: &File) {
        let inode = file.metadata().unwrap().ino();
        if let Some((file, saved)) = self.synced.get(&inode) {
            self.unwritten.extend((saved.len()..read_all(file).len()).map(|at| (inode, at)));
        }
    }

    fn write(&mut self, file: &File, bytes: Range<usize>) {
        let written = file.metadata().unwrap().ino();
        self.unwritten.retain(|(inode, at)| *inode != written || !bytes.contains(at));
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
            // sled's files are torn as if they had never been synced.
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
    let hook: FaultHook = {
        let (path, answered, wrecks) = (folder.path().to_owned(), answered.clone(), wrecks.clone());
        let platter = Mutex::new(Platter::holding(&path));
        Arc::new(move |step| {
            let (mut platter, answered) =
                (platter.lock().unwrap(), answered.load(Ordering::SeqCst));
            wrecks
                .lock()
                .unwrap()
                .extend(platter.wrecks(&path).into_iter().map(|it| (it, answered)));
            if let Step::Sync(file) = step {
                platter.sync(&path, file);
            }
            Ok(())
        })
    };
    let mut store = Store::open_with(folder.path(), true, TOLERANCES, hook.clone()).unwrap();
    for writes in commits {
        store.commit(writes).unwrap();
        answered.fetch_add(1, Ordering::SeqCst);
        hook(Step::Other).unwrap();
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

#[test]
fn a_power_cut_at_any_step_leaves_every_commit_that_was_answered() {
    let (states, wrecks) = (states(Records::new()), wrecks_of(&Image::new(), &commits()));
    let has = |name: &str| {
        wrecks.iter().any(|(wreck, &answered)| answered > 0 && wreck.contains_key(Path::new(name)))
    };
    assert!(wrecks.len() > 60 && has("journal.new") && has("sled.new/db"));
    for (number, (wreck, &answered)) in wrecks.iter().enumerate() {
        let commits = assert_whole(unpack(wreck).path(), &states, answered);
        // A second cut, while the store recovers from the first.
        for (wreck, _) in (number % 40 == 0).then(|| wrecks_of(wreck, &[])).into_iter().flatten() {
            assert_eq!(assert_whole(unpack(&wreck).path(), &states, commits), commits);
        }
    }
}

#[test]
fn a_power_cut_at_any_step_of_a_migration_loses_nothing() {
    for (image, records) in ["format-1", "format-2"].map(fixture) {
        assert!(records.len() > 10);
        for wreck in wrecks_of(&image, &[]).keys() {
            assert_whole(unpack(wreck).path(), std::slice::from_ref(&records), 0);
        }
    }
}

#[test]
fn a_kill_at_any_step_of_mending_loses_nothing() {
    let (folder, states) = (unpack(&Image::new()), states(Records::new()));
    write(folder.path(), &commits());
    let mut image = image_of(folder.path());
    image.get_mut(Path::new("journal")).unwrap()[100] ^= 1;
    let wrecks = wrecks_of(&image, &[]);
    // The other wrecks tear sled's files, although they were synced and are the only sound copy.
    let kills = wrecks.keys().filter(|wreck| wreck.contains_key(Path::new("lock")));
    let is_sled_torn = |wreck: &&Image| {
        wreck.get(Path::new("sled/conf")).is_some_and(|conf| *conf != image[Path::new("sled/conf")])
    };
    let kills = Vec::from_iter(kills.filter(|wreck| !is_sled_torn(wreck)));
    assert!(kills.len() > 10);
    for wreck in kills {
        assert_whole(unpack(wreck).path(), &states, states.len() - 1);
    }
}

#[test]
fn a_disk_that_fills_at_any_step_loses_nothing() {
    let old =
        ["format-1", "format-2"].map(fixture).map(|(image, first)| (image, first, Vec::new()));
    for (image, first, commits) in
        old.into_iter().chain([(Image::new(), Records::new(), commits())])
    {
        let states = states(first);
        for room in 0.. {
            let (folder, steps) = (unpack(&image), Arc::new(AtomicUsize::new(0)));
            let counted = steps.clone();
            let hook: FaultHook =
                Arc::new(move |_| match counted.fetch_add(1, Ordering::SeqCst) < room {
                    true => Ok(()),
                    false => Err(io::ErrorKind::StorageFull.into()),
                });
            let mut answered = 0;
            let outcome =
                Store::open_with(folder.path(), true, TOLERANCES, hook).and_then(|mut store| {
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

#[test]
fn what_a_failed_sync_covered_is_written_again() {
    let (commits, states) = (commits(), states(Records::new()));
    for failing in 0.. {
        let (folder, syncs) = (unpack(&Image::new()), Arc::new(AtomicUsize::new(0)));
        let platter = Arc::new(Mutex::new(Platter::holding(folder.path())));
        let hook = |may_fail: bool| -> FaultHook {
            let (path, platter, syncs) = (folder.path().to_owned(), platter.clone(), syncs.clone());
            Arc::new(move |step| {
                let mut platter = platter.lock().unwrap();
                let is_sync = usize::from(matches!(step, Step::Sync(_)));
                let earlier_syncs = syncs.fetch_add(is_sync, Ordering::SeqCst);
                match step {
                    // The process dies on that error, before it can cut anything off.
                    _ if may_fail && earlier_syncs > failing => {
                        return Err(io::Error::other("dead"));
                    }
                    Step::Sync(file) if may_fail && earlier_syncs == failing => {
                        platter.names_now(&path);
                        platter.fail_sync(file);
                        return Err(io::Error::other("the sync failed"));
                    }
                    Step::Sync(file) => platter.sync(&path, file),
                    Step::Write(file, bytes) => {
                        platter.write(file, bytes.start as usize..bytes.end as usize)
                    }
                    Step::Other => {}
                }
                Ok(())
            })
        };
        let mut answered = 0;
        let outcome =
            Store::open_with(folder.path(), true, TOLERANCES, hook(true)).and_then(|mut store| {
                commits.iter().try_for_each(|writes| store.commit(writes).map(|()| answered += 1))
            });
        if outcome.is_ok() && syncs.load(Ordering::SeqCst) <= failing {
            assert!(failing > 20);
            break;
        }

        // It goes on with the cache as it was, and never compacts. Then the power fails.
        let patient = Tolerances { lag: Duration::MAX, ..TOLERANCES };
        let mut store = Store::open_with(folder.path(), true, patient, hook(false)).unwrap();
        let mut expected = contents(&mut store);
        assert!(states[answered..].iter().take(2).any(|state| *state == expected));
        store.commit(&put("later", b"work")).unwrap();
        apply(&mut expected, &put("later", b"work"));
        let platter = platter.lock().unwrap();
        let saved = platter
            .names
            .iter()
            .map(|(name, inode)| (name.clone(), platter.synced[inode].1.clone()));
        assert_eq!(open_and_read(unpack(&saved.collect()).path()), expected, "sync {failing}");
    }
}

#[test]
fn format_1_opens_despite_a_snapshot_that_was_cut_short() {
    let (image, records) = fixture("format-1");
    for name in ["snap.00000000FFFFFFFF.generating", "snap.00000000FFFFFFFF"] {
        let mut wreck = image.clone();
        wreck.insert(name.into(), Vec::new());
        let folder = unpack(&wreck);
        assert_whole(folder.path(), std::slice::from_ref(&records), 0);
        let mut names = names_in(folder.path()).unwrap();
        names.sort();
        assert_eq!(names, ["journal", "lock", "marker", "sled"]);
    }
}
