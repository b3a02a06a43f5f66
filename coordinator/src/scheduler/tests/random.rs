//! Any order of faults and edits gives the counts of a sequential run.

use std::collections::{BTreeMap, BTreeSet};

use common::tally::Tally;
use proptest::prelude::*;

use super::cluster::*;
use crate::records::Control;
use crate::seeded;

#[derive(Debug, Clone)]
enum Event {
    /// With its threads, and how many times slower than expected it is.
    Join(Nature, u32, f64),
    Kill(usize),
    /// The same process connects again.
    Reconnect(usize),
    Freeze(usize),
    Thaw(usize),
    Step,
    Repeat(usize),
    Fail(usize),
    Wait(f64),
    Commit,
    /// With or without a status just before it.
    Crash(bool),
    Steer(bool, Control),
    Submit(bool, u64, u64, &'static str),
    /// It is submitted again at once.
    Delete(bool),
}

fn event(liars: u32) -> impl Strategy<Value = Event> {
    let control =
        prop_oneof![4 => Just(Control::Run), 1 => Just(Control::Pause), 1 => Just(Control::Cancel)];
    let nature =
        (0..4_u32).prop_map(move |draw| if draw < liars { Nature::Liar } else { Nature::Honest });
    let edits = proptest::sample::select(
        &[
            "",
            "",
            "stop_below_ber = 0.039",
            "seed = 1",
            "ebn0_db = [1, 3]",
            "target_fer = 0.15",
            "estimator = 'auto'\nstop_below_ber = 0.039",
        ][..],
    );
    prop_oneof![
        8 => (nature, 1..9_u32, prop_oneof![0.5..5.0, 0.5..5.0, 100.0..900.0]).prop_map(|(nature, threads, slowness)| Event::Join(nature, threads, slowness)),
        3 => any::<usize>().prop_map(Event::Kill),
        1 => any::<usize>().prop_map(Event::Reconnect),
        1 => any::<usize>().prop_map(Event::Freeze),
        1 => any::<usize>().prop_map(Event::Thaw),
        70 => Just(Event::Step),
        4 => any::<usize>().prop_map(Event::Repeat),
        2 => any::<usize>().prop_map(Event::Fail),
        3 => (0.0..6.0).prop_map(Event::Wait),
        5 => Just(Event::Commit),
        2 => any::<bool>().prop_map(Event::Crash),
        2 => (any::<bool>(), control).prop_map(|(which, control)| Event::Steer(which, control)),
        4 => (any::<bool>(), 1..60_u64, 1..1000_u64, edits).prop_map(|(which, errors, frames, edit)| Event::Submit(which, errors, frames, edit)),
        1 => any::<bool>().prop_map(Event::Delete),
    ]
}

/// Plays the events, lets an honest worker finish, and compares with a sequential run. A worker
/// that is alone checks itself, so one honest worker, however slow or frozen, is always there.
fn play(events: Vec<Event>) {
    let name = |which: bool| if which { "a" } else { "b" };
    let mut cluster = Cluster::default();
    let mut plans = BTreeMap::from([
        ("a", plan("a", 40, 900, "")),
        ("b", plan("b", 20, 300, "ebn0_db = [2, 3]")),
    ]);
    plans.values().for_each(|plan| cluster.submit(plan));
    let mut witness = cluster.join(Nature::Honest, 2);
    let mut liars = BTreeSet::new();
    for event in events {
        cluster.dispatch();
        let worker =
            |pick: usize| *cluster.machines.keys().nth(pick % cluster.machines.len()).unwrap();
        match event {
            Event::Join(nature, threads, slowness) => {
                let id = cluster.join(nature, threads);
                let machine = cluster.machines.get_mut(&id).unwrap();
                machine.seconds_per_frame *= slowness;
                liars.extend((nature == Nature::Liar).then_some(machine.info.author.identity));
            }
            Event::Kill(pick) if worker(pick) != witness => cluster.kill(worker(pick)),
            Event::Reconnect(pick) if worker(pick) != witness => {
                let id = worker(pick);
                let (nature, info) =
                    (cluster.machines[&id].nature, cluster.machines[&id].info.clone());
                cluster.kill(id);
                cluster.join_as(nature, info).unwrap();
            }
            Event::Freeze(pick) | Event::Thaw(pick) => {
                let id = worker(pick);
                let nature = &mut cluster.machines.get_mut(&id).unwrap().nature;
                if *nature != Nature::Liar {
                    *nature = if matches!(event, Event::Freeze(_)) {
                        Nature::Frozen
                    } else {
                        Nature::Honest
                    };
                }
            }
            Event::Step => cluster.step(),
            Event::Repeat(pick) if !cluster.leased.is_empty() => {
                let (id, chunk) = cluster.leased[pick % cluster.leased.len()].clone();
                cluster.answer(id, &chunk);
            }
            Event::Fail(pick) if worker(pick) != witness => {
                let id = worker(pick);
                if let Some(chunk) = cluster.machines.get_mut(&id).unwrap().chunks.pop_front() {
                    cluster.scheduler.on_chunk_failed(
                        id,
                        chunk.lease,
                        "out of luck".to_owned().into(),
                    );
                }
            }
            Event::Wait(seconds) => cluster.now += seconds,
            Event::Commit => cluster.commit(),
            Event::Crash(after_status) => {
                let shown = after_status
                    .then(|| (cluster.tallies("a"), cluster.tallies("b"), cluster.commit()));
                cluster.crash();
                cluster.leased.clear();
                assert!(
                    shown.is_none_or(
                        |shown| shown == (cluster.tallies("a"), cluster.tallies("b"), ())
                    )
                );
                witness = cluster.join(Nature::Honest, 1);
            }
            Event::Steer(which, control) => assert!(cluster.scheduler.steer(name(which), control)),
            Event::Submit(which, errors, frames, edit) => {
                plans.insert(name(which), plan(name(which), errors, frames, edit));
                cluster.submit(&plans[name(which)]);
            }
            Event::Delete(which) => {
                let other = cluster.tallies(name(!which));
                cluster.delete(name(which)).unwrap();
                // A sweep that spells the same points otherwise than the deleted one, or than an
                // earlier description of it, may learn of their work only now.
                let estimator = |which| plans[name(which)].sweep.curves[0].estimator;
                let frames = |tallies: &[Option<Tally>]| {
                    Vec::from_iter(tallies.iter().flatten().map(|it| it.frames))
                };
                let kept = cluster.tallies(name(!which));
                let is_kept = |(before, after): (&Option<Tally>, _)| {
                    before == after || before.as_ref().is_some_and(|it| it.frames == 0)
                };
                let is_whole = kept.len() == other.len() && other.iter().zip(&kept).all(is_kept);
                assert!(is_whole || estimator(which) != estimator(!which), "{kept:?}\n{other:?}");
                assert!(frames(&other).iter().max() <= frames(&kept).iter().max());
                cluster.submit(&plans[name(which)]);
            }
            Event::Kill(_) | Event::Reconnect(_) | Event::Repeat(_) | Event::Fail(_) => {}
        }
    }
    cluster.join(Nature::Honest, 1);
    plans.keys().for_each(|name| assert!(cluster.scheduler.steer(name, Control::Run)));
    // Whatever is called done must be right at that moment.
    for (name, plan) in &plans {
        cluster.finish(name);
        assert_eq!(cluster.tallies(name), expected(plan));
    }
    cluster.run_until(|cluster| plans.keys().all(|name| cluster.state(name).has_ended()));
    assert!(
        cluster.dismissed.iter().all(|identity| liars.contains(identity)),
        "an honest worker was barred"
    );
    cluster.commit();
    cluster.crash();
    for (name, plan) in &plans {
        assert_eq!(
            (cluster.state(name), cluster.tallies(name)),
            (common::report::SweepState::Done, expected(plan))
        );
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn counts_equal_a_sequential_run_under_any_faults(events in proptest::collection::vec(event(0), 0..200)) {
        play(events);
    }

    #[test]
    fn liars_among_the_faults_change_nothing(events in proptest::collection::vec(event(2), 0..200)) {
        play(events);
    }
}
