//! Mutates real files, and requires the readers to accept or refuse each without a panic.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::{KEYS, Sweep};

const SET_KEYS: [&str; 6] = [
    "information_set",
    "frozen_set",
    "information_mask",
    "reliability_order",
    "high_entropy_set",
    "dynamic_frozen",
];
/// Separated by `|`.
const TOKENS: &str = "\n| |,|;|:|=|[|]|{|}|(|)|\"|'|#|%|*|-|.|...|e|0|1|2|16|65536|1e308|1e-320|nan|inf|4294967296|18446744073709551616|true|\u{feff}|\u{2212}|\u{1f600}|\r|\0|[[curve]]\n|array(|dtype=|\"bsc\"|\"bec\"|\"rayleigh\"|\"joint\"|\"5g\"|\"24C\"|\"0x3\"|\"rare\"|\"plugin:a\"|\"tl-bp\"|\"sep-scl\"|\"0:0.1:0.4\"|{a = [1]}|[[7, 8]]|\"recursive\"|0o133";
const NPY: &[u8] = b"\x93NUMPY\x01\x00\x36\x00{'descr': '<i1', 'fortran_order': 0, 'shape': (8,), }\n\x07\x09\x0a\x0b\x0c\x0d\x0e\x0f";

struct Fuzzer {
    random: Xoshiro256PlusPlus,
    /// What was accepted joins these, so that mutations build on each other.
    sweeps: Vec<Vec<u8>>,
    listings: Vec<Vec<u8>>,
    folder: tempfile::TempDir,
}

impl Fuzzer {
    fn new() -> Self {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/inputs");
        let mut paths: Vec<PathBuf> =
            folder.read_dir().unwrap().map(|it| it.unwrap().path()).collect();
        paths.sort();
        let read = |is_sweep: bool| {
            let kind =
                paths.iter().filter(|path| (path.extension().unwrap() == "toml") == is_sweep);
            Vec::from_iter(kind.map(|path| std::fs::read(path).unwrap()))
        };
        Self {
            random: Xoshiro256PlusPlus::seed_from_u64(1),
            sweeps: read(true),
            listings: [read(false), vec![NPY.to_vec()]].concat(),
            folder: tempfile::tempdir().unwrap(),
        }
    }

    fn below(&mut self, limit: usize) -> usize {
        (self.random.next_u64() % limit as u64) as usize
    }

    fn token(&mut self) -> &'static str {
        TOKENS.split('|').nth(self.below(TOKENS.split('|').count())).unwrap()
    }

    fn mutated(&mut self, mut bytes: Vec<u8>) -> Vec<u8> {
        for _ in 0..=self.below(3) {
            let start = self.below(bytes.len() + 1);
            let end = bytes.len().min(start + self.below(6));
            let new = match self.below(6) {
                0 => Vec::new(),
                1 => vec![self.below(256) as u8],
                2 => bytes[start..end].repeat(self.below(20)),
                3 => {
                    let line =
                        format!("\n{} = {}\n", KEYS[self.below(KEYS.len())].name, self.token());
                    bytes.extend(line.bytes());
                    continue;
                }
                _ => self.token().into(),
            };
            bytes.splice(start..end, new);
        }
        bytes
    }

    /// Returns whether the files were accepted.
    fn try_one(&mut self) -> bool {
        let (sweep, listing) = (self.below(self.sweeps.len()), self.below(self.listings.len()));
        let (mut sweep, mut listing) = (self.sweeps[sweep].clone(), self.listings[listing].clone());
        let (sweep_path, listing_path) =
            (self.folder.path().join("s.toml"), self.folder.path().join("set"));
        let mut flags = Vec::new();
        if self.below(2) == 0 {
            sweep = self.mutated(sweep);
        } else {
            listing = self.mutated(listing);
            flags.push((SET_KEYS[self.below(SET_KEYS.len())], listing_path.display().to_string()));
        }
        if self.below(3) == 0 {
            let source = [("decoder", "j-scl"), ("source_length", "16"), ("p", "0.1")];
            flags.extend(source.map(|(key, value)| (key, value.to_owned())));
        }
        std::fs::write(&sweep_path, &sweep).unwrap();
        std::fs::write(&listing_path, &listing).unwrap();
        let read = || {
            let Ok(found) = Sweep::load(Some(&sweep_path), &flags) else { return false };
            for curve in found.curves.iter().filter(|curve| curve.channel_length <= 256).take(3) {
                curve.experiment(curve.axis_values()[0]).expect("what is accepted can run");
            }
            assert_eq!(Sweep::parse(&found.to_file(), &[]), Ok(found));
            true
        };
        let is_accepted = std::panic::catch_unwind(read).unwrap_or_else(|_| {
            panic!("{flags:?}\n{}\n{}", sweep.escape_ascii(), listing.escape_ascii())
        });
        if is_accepted && sweep.len() + listing.len() < 1000 && self.below(8) == 0 {
            self.sweeps.push(sweep);
            self.listings.push(listing);
        }
        is_accepted
    }
}

#[test]
fn mutated_files_are_accepted_or_refused() {
    let mut fuzzer = Fuzzer::new();
    let accepted = (0..3000).filter(|_| fuzzer.try_one()).count();
    assert!((30..2900).contains(&accepted), "{accepted}");
}

#[test]
#[ignore = "runs for FUZZ_SECONDS"]
fn fuzz_for_long() {
    let seconds = std::env::var("FUZZ_SECONDS").map_or(600, |text| text.parse().unwrap());
    let (end, mut fuzzer) = (Instant::now() + Duration::from_secs(seconds), Fuzzer::new());
    let (mut tried, mut accepted) = (0_u64, 0_u64);
    while Instant::now() < end {
        (tried, accepted) = (tried + 1, accepted + u64::from(fuzzer.try_one()));
    }
    println!("{tried} files, {accepted} accepted");
    assert!(accepted > 0);
}
