//! Files that are damaged, lost, out of date or another store's.

use proptest::prelude::*;

use super::*;
use crate::records::Key;

/// The commits of each of a few processes. Some values take several of sled's slices.
fn histories() -> impl Strategy<Value = Vec<Vec<Writes>>> {
    let key = (0..60_u8).prop_map(|number| format!("K{number}").into_bytes());
    let length = prop_oneof![8 => 0..200_usize, 1 => 4000..13_000_usize];
    let value = (any::<u8>(), length).prop_map(|(byte, length)| vec![byte; length]);
    let writes = prop::collection::btree_map(key, prop::option::weighted(0.8, value), 1..30);
    prop::collection::vec(prop::collection::vec(writes, 1..5), 1..4)
}

/// Flips a bit, mostly among the bytes that are in use, or removes or cuts a file, or removes a folder.
fn harm(folder: &Path, [file, kind, place]: [prop::sample::Index; 3]) {
    let files = Vec::from_iter(
        image_of(folder).into_iter().filter(|(path, _)| !path.starts_with("set-aside")),
    );
    let (name, mut bytes) = file.get(&files).clone();
    let path = folder.join(&name);
    let used = bytes.iter().rposition(|&byte| byte != 0).map_or(bytes.len(), |last| last + 1);
    let bit = place.index(8 * used.max(1));
    match kind.index(10) {
        0 => return fs::remove_file(path).unwrap(),
        1 if name.starts_with("sled") => return fs::remove_dir_all(folder.join("sled")).unwrap(),
        2 => bytes.truncate(bit / 8),
        _ => bytes.iter_mut().skip(bit / 8).take(1).for_each(|byte| *byte ^= 1 << (bit % 8)),
    }
    fs::write(path, bytes).unwrap();
}

proptest! {
    #![proptest_config(crate::seeded(std::env::var("CASES").map_or(48, |cases| cases.parse().unwrap())))]

    #[test]
    fn one_harm_after_another_loses_nothing(history in histories(), harms: [[prop::sample::Index; 3]; 4]) {
        let (folder, mut expected) = (unpack(&Image::new()), Records::new());
        for commits in &history {
            write(folder.path(), commits);
            commits.iter().for_each(|writes| apply(&mut expected, writes));
        }
        for choice in harms {
            harm(folder.path(), choice);
            let before = image_of(folder.path());
            prop_assert!(read_store(folder.path()).unwrap() == expected);
            prop_assert!(image_of(folder.path()) == before);
            prop_assert!(open_and_read(folder.path()) == expected);
        }
        fs::remove_file(folder.path().join("journal")).unwrap();
        prop_assert!(open_and_read(folder.path()) == expected);
    }
}

fn flip(path: PathBuf, text: &str) {
    let mut bytes = fs::read(&path).unwrap();
    let places =
        Vec::from_iter((0..bytes.len()).filter(|&at| bytes[at..].starts_with(text.as_bytes())));
    assert!(!places.is_empty());
    places.into_iter().for_each(|at| bytes[at] ^= 1);
    fs::write(path, bytes).unwrap();
}

/// Values of the form `<17>`, each in a commit of its own.
fn numbered_store(count: usize) -> (tempfile::TempDir, Records) {
    let (folder, mut records) = (unpack(&Image::new()), Records::new());
    let commits =
        Vec::from_iter((0..count).map(|n| put(&format!("K{n:03}"), format!("<{n}>").as_bytes())));
    commits.iter().for_each(|writes| apply(&mut records, writes));
    let mut store = Store::open(folder.path(), true).unwrap();
    commits.iter().for_each(|writes| store.commit(writes).unwrap());
    store.close().unwrap();
    (folder, records)
}

#[test]
fn each_bit_of_the_marker_and_of_the_journals_start_may_flip() {
    let (folder, records) = numbered_store(3);
    let image = image_of(folder.path());
    for (name, bytes) in [("marker", 19..22), ("journal", 14..17)] {
        for bit in 8 * bytes.start..8 * bytes.end {
            let mut image = image.clone();
            image.get_mut(Path::new(name)).unwrap()[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(open_and_read(unpack(&image).path()), records);
        }
    }
}

#[test]
fn two_damaged_copies_lose_only_what_both_lack() {
    for (in_journal, in_sled) in [(20, 180), (100, 100)] {
        let (folder, mut records) = numbered_store(200);
        flip(folder.path().join("journal"), &format!("<{in_journal}>"));
        flip(folder.path().join("sled/db"), &format!("<{in_sled}>"));
        let damaged = fs::read(folder.path().join("journal")).unwrap();
        let mut found = open_and_read(folder.path());
        assert_eq!(found.remove(&Key::Loss.to_bytes()).is_some(), in_journal == in_sled);
        if in_journal == in_sled {
            records.remove(&b"K100"[..]);
        }
        assert_eq!(found, records);
        assert_eq!(fs::read(folder.path().join("set-aside/1/journal")).unwrap(), damaged);
    }
}

#[test]
fn a_damaged_removal_brings_nothing_back() {
    let folder = unpack(&Image::new());
    write(folder.path(), &[put("gone", b"1"), put("kept", &[2; 9000])]);
    write(folder.path(), &[[(b"gone".to_vec(), None)].into()]);
    let mut journal = fs::read(folder.path().join("journal")).unwrap();
    let removal = journal.windows(4).rposition(|key| key == b"gone").unwrap();
    journal[removal] ^= 1;
    fs::write(folder.path().join("journal"), journal).unwrap();
    assert_eq!(Vec::from_iter(open_and_read(folder.path()).into_keys()), [b"kept"]);
}

/// `from`'s files whose paths start with one of `names`, in place of `to`'s.
fn mixed(from: &Image, names: &[&str], to: &Image) -> tempfile::TempDir {
    let is_named = |path: &PathBuf| names.iter().any(|name| path.starts_with(name));
    let own = to.clone().into_iter().filter(|(path, _)| !is_named(path));
    unpack(&own.chain(from.clone().into_iter().filter(|(path, _)| is_named(path))).collect())
}

#[test]
fn an_old_copy_is_brought_up_to_date() {
    let (folder, _) = numbered_store(5);
    let old = image_of(folder.path());
    // With the second, the journal is compacted, and no longer has the old copy's commit.
    for value in [vec![1], vec![2; 50_000]] {
        write(
            folder.path(),
            &[put("K000", &value), put("K000", b"new"), [(b"K001".to_vec(), None)].into()],
        );
        let (new, records) = (image_of(folder.path()), read_store(folder.path()).unwrap());
        for names in
            [&["journal"][..], &["journal", "marker"], &["sled"], &["sled", "marker"], &["marker"]]
        {
            assert_eq!(open_and_read(mixed(&old, names, &new).path()), records, "{names:?}");
        }
    }
}

#[test]
fn files_of_two_histories_are_told_apart_and_both_are_kept() {
    let (folder, _) = numbered_store(5);
    let branch = |name: &str, commits: usize| {
        let copy = unpack(&image_of(folder.path()));
        write(copy.path(), &Vec::from_iter((0..commits).map(|n| put(&format!("{name}{n}"), b"x"))));
        (image_of(copy.path()), read_store(copy.path()).unwrap())
    };
    let (own, own_records) = branch("own", 3);
    for (other, other_records) in [branch("shorter", 1), branch("same", 3), branch("longer", 6)] {
        for (names, shown, aside) in [
            (&["journal", "marker"][..], &other_records, &own_records),
            (&["journal"], &own_records, &other_records),
            (&["sled"], &own_records, &other_records),
        ] {
            let folder = mixed(&other, names, &own);
            assert_eq!(open_and_read(folder.path()), *shown, "{names:?}");
            assert_eq!(
                read_store(&folder.path().join("set-aside/1")).unwrap(),
                *aside,
                "{names:?}"
            );
        }
    }
}

#[test]
fn sled_holds_records_of_any_size_without_a_blob() {
    let folder = unpack(&Image::new());
    let name = "n".repeat(200);
    let writes: Writes = (0..300)
        .map(|n| {
            (
                format!("{name}{n}").into_bytes(),
                Some(vec![n as u8; if n == 7 { 1 << 20 } else { 4080 }]),
            )
        })
        .collect();
    write(folder.path(), std::slice::from_ref(&writes));
    assert!(image_of(folder.path()).keys().all(|path| !path.starts_with("sled/blobs")));
    fs::remove_file(folder.path().join("journal")).unwrap();
    let found = open_and_read(folder.path());
    assert!(Writes::from_iter(found.into_iter().map(|(key, value)| (key, Some(value)))) == writes);
}

#[test]
fn a_damaged_store_of_format_2_keeps_its_other_commits_and_its_file() {
    let (mut image, records) = fixture("format-2");
    let journal = image.get_mut(Path::new("journal")).unwrap();
    let middle = journal.len() / 2;
    journal[middle] ^= 1;
    let (damaged, folder) = (journal.clone(), unpack(&image));
    let found = open_and_read(folder.path());
    assert!(found.contains_key(&Key::Loss.to_bytes()) && found.len() > records.len() / 2);
    assert_eq!(fs::read(folder.path().join("set-aside/1/journal")).unwrap(), damaged);
}
