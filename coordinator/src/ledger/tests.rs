use std::ops::Range;

use common::reading::{Goal, Progress};
use common::tally::StopRule;
use proptest::prelude::*;

use super::*;
use crate::fake::{compute, sequential};

fn piece(units: Range<u64>) -> Segment {
    Segment::new(&compute("task", units), [1].into(), 0.4)
}

fn ledger_of(sizes: &[u64]) -> Ledger {
    let mut ledger = Ledger::restore(Vec::new(), Vec::new());
    sizes.iter().for_each(|size| assert!(ledger.accept(piece(ledger.end()..ledger.end() + size))));
    ledger
}

/// Computes whatever the view asks for, in chunks of `size`, and returns how many frames that was.
fn complete(view: &mut View, ledger: &mut Ledger, size: u64) -> u64 {
    let mut frames = 0;
    loop {
        view.follow(ledger);
        match &view.progress {
            Progress::Met if !ledger.is_suspect_before(view.end()) => return frames,
            Progress::NeedsEffortOf(range) => ledger.want_effort_of(range),
            _ => {}
        }
        let free = ledger.first_free().unwrap();
        let units = free.start..free.end.min(free.start + size);
        frames += units.end - units.start;
        assert!(ledger.accept(piece(units)));
    }
}

fn sizes() -> impl Strategy<Value = Vec<u64>> {
    proptest::collection::vec(1..90_u64, 0..12)
}

proptest! {
    #![proptest_config(crate::seeded(1000))]

    #[test]
    fn a_view_reads_what_a_fresh_run_would_count(sizes in sizes(), frame_errors in 1..50_u64, max_frames in 1..700_u64, size in 1..50_u64) {
        let (mut ledger, stop) = (ledger_of(&sizes), StopRule { frame_errors, max_frames });
        let (mut view, end) = (View::new(Goal::Count(stop)), ledger.end());
        let computed = complete(&mut view, &mut ledger, size);
        let expected = sequential("task", stop);
        prop_assert_eq!(view.reading.tally, expected);
        if expected.frames <= end && expected.frame_errors == frame_errors {
            prop_assert_eq!(computed, 0);
        }
        prop_assert_eq!(ledger.result_through(u64::MAX), compute("task", 0..ledger.end()));
    }

    #[test]
    fn a_merge_keeps_the_longer_ledger_and_what_the_shorter_could_show(a in sizes(), b in sizes()) {
        let (a, b) = (ledger_of(&a), ledger_of(&b));
        let mut both = merged(&a, &b).unwrap();
        prop_assert_eq!(both.result_through(u64::MAX), compute("task", 0..a.end().max(b.end())));
        let stop = StopRule { frame_errors: 1000, max_frames: a.end().min(b.end()) };
        prop_assert!(stop.max_frames == 0 || complete(&mut View::new(Goal::Count(stop)), &mut both, 9) == 0);
    }

    #[test]
    fn a_merge_notices_any_one_difference(sizes in sizes(), end in 60..300_u64, pick: usize, kind in 0..3) {
        let mut wrong = compute("task", 0..end);
        let index = pick % wrong.failures.len();
        match kind {
            0 => drop(wrong.failures.remove(index)),
            1 => wrong.failures[index].bit_errors += 1,
            _ => wrong.effort.iterations += 1 << 20,
        }
        let wrong = Ledger::restore(vec![Segment::new(&wrong, [2].into(), 1.0)], Vec::new());
        let right = ledger_of(&[sizes, vec![300]].concat());
        prop_assert!(merged(&right, &wrong).is_err() && merged(&wrong, &right).is_err());
    }

    #[test]
    fn no_bytes_make_a_segment_panic(bytes in proptest::collection::vec(0..6_u8, 0..60), at: usize, flip: u8) {
        let mut sound = piece(5..200).to_bytes();
        prop_assert_eq!(Segment::from_bytes(&sound), Some(piece(5..200)));
        let at = at % sound.len();
        sound[at] ^= flip;
        for segment in [bytes, sound].iter().filter_map(|bytes| Segment::from_bytes(bytes)) {
            prop_assert!(segment.checked_result().is_none_or(|result| result.frames == segment.units));
        }
    }
}

#[test]
fn only_a_suspect_segment_is_computed_again() {
    let mut ledger = ledger_of(&[100; 3]);
    let mut wrong = compute("task", 300..400);
    (wrong.failures, wrong.effort.iterations) = (Vec::new(), 1);
    assert!(ledger.accept(Segment::new(&wrong, [2].into(), 1.0)));
    (4..10)
        .for_each(|hundreds| assert!(ledger.accept(piece(100 * hundreds..100 * hundreds + 100))));

    let stop = StopRule { frame_errors: 1000, max_frames: 1000 };
    let mut view = View::new(Goal::Count(stop));
    ledger.suspect(|segment| segment.authors.contains(&2));
    view.follow(&ledger);
    assert!(view.reading.tally.frames == 1000 && view.reading.tally != sequential("task", stop));
    assert_eq!(complete(&mut view, &mut ledger, 30), 100);
    assert_eq!(view.reading.tally, sequential("task", stop));
}

#[test]
fn segments_grow_with_the_logarithm_of_the_chunks() {
    let mut ledger = Ledger::restore(Vec::new(), Vec::new());
    for start in 0..50_000 {
        let mut result = common::tally::ChunkResult::empty_at(start);
        result.frames.end += 1;
        ledger.accept(Segment::new(&result, [1].into(), 1.0));
    }
    assert!((64..600).contains(&ledger.parts().count()));
}
