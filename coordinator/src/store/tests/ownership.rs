//! Files that change under an open store.

use super::*;

#[test]
fn a_writer_that_has_lost_its_store_stops_and_writes_nothing() {
    let takeovers: [fn(&Path); 3] = [
        |folder| fs::remove_file(folder.join("lock")).unwrap(),
        // What a second holder does, if the lock has lapsed on a network file system.
        |folder| fs::write(folder.join("lock"), "0123456789abcdef").unwrap(),
        |folder| {
            fs::copy(folder.join("journal"), folder.join("copy")).unwrap();
            fs::rename(folder.join("copy"), folder.join("journal")).unwrap();
        },
    ];
    for take_over in takeovers {
        let folder = unpack(&Image::new());
        let mut store = open(folder.path());
        store.commit(&put("early", b"1")).unwrap();
        take_over(folder.path());
        assert!(matches!(store.commit(&put("late", b"2")), Err(StoreError::Lost(..))));
        assert!(matches!(store.close(), Err(StoreError::Lost(..))));
        drop(store);
        assert_eq!(Vec::from_iter(open_and_read(folder.path()).into_keys()), [b"early"]);
    }
}

#[test]
fn a_file_that_is_removed_under_a_writer_is_written_again() {
    for name in ["journal", "marker", "sled", "sled/db"] {
        let folder = unpack(&Image::new());
        let (mut store, path) = (open(folder.path()), folder.path().join(name));
        store.commit(&put("early", b"1")).unwrap();
        fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path)).unwrap();
        store.commit(&put("late", b"2")).unwrap();
        assert!(path.exists(), "{name}");
        drop(store);
        assert_eq!(open_and_read(folder.path()).len(), 2);
    }
}
