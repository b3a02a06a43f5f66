//! Sweeps that are changed, deleted and merged.

use common::report::{PointState, SweepState};

use super::cluster::*;
use crate::description::Description;
use crate::job::Versions;
use crate::ledger::Part;
use crate::records::{Entry, Key, Loss, Records, to_json};
use crate::scheduler::{Deleted, RenameError, Replaced};

fn finished(plans: &[&Description], nature: Nature) -> Cluster {
    let mut cluster = Cluster::default();
    cluster.join(nature, 1);
    plans.iter().for_each(|plan| cluster.submit(plan));
    plans.iter().for_each(|plan| _ = cluster.finish(&plan.sweep.name));
    cluster
}

fn bytes(records: &Records) -> usize {
    records.iter().map(|(key, value)| key.len() + value.len()).sum()
}

#[test]
fn one_experiment_under_four_limits_is_computed_once() {
    let plans = [20_000, 5000, 15_000, 10_000]
        .map(|frames| plan(&format!("s{frames}"), 1_000_000, frames, "ebn0_db = 0"));
    let mut cluster = finished(&plans.each_ref(), Nature::Honest);
    assert!((20_000..21_000).contains(&cluster.frames_leased()));
    plans.iter().for_each(|plan| assert_eq!(cluster.tallies(&plan.sweep.name), expected(plan)));
}

#[test]
fn changed_limits_copy_nothing_and_reopen_nothing() {
    let whole = plan("a", 1_000_000, 50_000, "ebn0_db = 0");
    let mut cluster = finished(&[&whole], Nature::Honest);
    let (before, errors) = (bytes(&cluster.records()), expected(&whole)[0].unwrap().frame_errors);
    assert!(before < 16 * errors as usize, "{before} bytes for {errors} errors");
    cluster.frames_leased();
    for frames in [40_001, 30_001, 20_001] {
        let plan = plan("b", 1_000_000, frames, "ebn0_db = 0");
        cluster.join(Nature::Honest, 1);
        cluster.submit(&plan);
        cluster.run_until(|cluster| {
            assert_eq!(cluster.state("a"), SweepState::Done);
            cluster.state("b") == SweepState::Done
        });
        assert_eq!(cluster.tallies("b"), expected(&plan));
    }
    assert!(cluster.frames_leased() < 500 && bytes(&cluster.records()) < before + 2000);

    cluster.join(Nature::Honest, 1);
    cluster.submit(&plan("c", 1_000_000, 60_000, "ebn0_db = 0"));
    cluster.run_until(|cluster| {
        assert_eq!(cluster.state("a"), SweepState::Done);
        cluster.state("c") == SweepState::Done
    });
}

#[test]
fn new_arithmetic_keeps_finished_points_and_starts_the_others_afresh() {
    let old = plan("a", 30, 5000, "ebn0_db = [0, 1]");
    let mut cluster = finished(&[&old], Nature::Honest);
    cluster.submit(&plan("a", 30, 5000, ""));
    cluster.versions = Versions { arithmetic: 2, ..Versions::CURRENT };
    cluster.crash();
    assert!(cluster.points("a")[2].failure.as_ref().unwrap().contains("begun with arithmetic 1"));

    let mut new = plan("a", 30, 5000, "");
    new.versions = cluster.versions;
    cluster.submit(&new);
    assert_eq!(
        cluster.points("a").iter().map(|point| point.state).collect::<Vec<_>>(),
        [PointState::Done, PointState::Done, PointState::Pending]
    );
    cluster.join(Nature::Honest, 1);
    cluster.finish("a");
    assert_eq!(cluster.tallies("a"), expected(&new));
    let versions: Vec<u32> =
        cluster.points("a").iter().map(|point| point.versions.unwrap().arithmetic).collect();
    assert_eq!(versions, [1, 1, 2]);
}

#[test]
fn a_replaced_description_is_kept_until_its_sweep_is_deleted() {
    let (first, second) = (plan("a", 30, 5000, ""), plan("a", 30, 5000, "ebn0_db = 1"));
    let mut cluster = finished(&[&first, &plan("b", 10, 5000, "ebn0_db = 2")], Nature::Honest);
    assert_eq!(cluster.scheduler.submit(plan("a", 20, 900, "")), None);
    for _ in 0..2 {
        assert_eq!(cluster.scheduler.submit(first.clone()), None);
        assert_eq!(
            cluster.scheduler.submit(second.clone()),
            Some(Replaced { points: 2, kept_as: "a@1".into() })
        );
    }
    assert_eq!(
        (cluster.tallies("a@1"), cluster.scheduler.names()),
        (expected(&first), vec!["a".into(), "b".into()])
    );

    assert_eq!(cluster.delete("a"), Some(Deleted { earlier: vec!["a@1".into()], ledgers: 2 }));
    assert_eq!((cluster.delete("a@1"), cluster.state("b")), (None, SweepState::Done));
    assert_eq!(cluster.delete("b").unwrap().ledgers, 1);
    assert_eq!(cluster.records(), Records::new());
}

#[test]
fn a_merge_finishes_both_stores_sweeps_without_a_worker() {
    let (short, long) = (plan("short", 1000, 777, ""), plan("long", 100, 9000, "ebn0_db = [2, 3]"));
    for (own, other) in [(&short, &long), (&long, &short)] {
        let (mut cluster, records) =
            (finished(&[own], Nature::Honest), finished(&[other], Nature::Honest).records());
        assert_eq!(cluster.scheduler.merge(records.clone()).unwrap().0, 1);
        assert_eq!(cluster.scheduler.merge(records), Ok((0, 0)));
        cluster.commit();
        cluster.crash();
        for plan in [own, other] {
            let name = &plan.sweep.name;
            assert_eq!(
                (cluster.state(name), cluster.tallies(name)),
                (SweepState::Done, expected(plan))
            );
        }
    }
}

#[test]
fn a_merge_that_is_refused_changes_nothing() {
    let mut cluster = finished(&[&plan("a", 30, 900, "")], Nature::Honest);
    let (before, new) = (cluster.records(), plan("new", 30, 900, "seed = 1"));
    for (other, nature, cause) in [
        (plan("a", 31, 900, ""), Nature::Honest, "differ in `frame_errors`"),
        (
            plan("b", 30, 900, "ebn0_db = 1"),
            Nature::Liar,
            "contradict each other on b: SCL L=32 at 1 dB",
        ),
    ] {
        let refusal =
            cluster.scheduler.merge(finished(&[&new, &other], nature).records()).unwrap_err();
        assert!(refusal.contains(cause), "{refusal}");
        assert_eq!(cluster.records(), before);
    }
}

#[test]
fn a_sweep_is_renamed_with_its_earlier_descriptions_while_it_runs() {
    let (first, second) = (plan("a", 30, 5000, ""), plan("a", 3000, 50_000, "ebn0_db = 1"));
    let mut cluster = finished(&[&first, &plan("b", 1, 1, "")], Nature::Honest);
    cluster.submit(&second);
    cluster.run_for(5.0);
    assert_eq!(cluster.scheduler.rename("a", "b"), Err(RenameError::Taken("b".into())));
    assert_eq!(cluster.scheduler.rename("c", "d"), Err(RenameError::NoSuchSweep));
    assert_eq!(cluster.scheduler.rename("a", "c"), Ok(()));
    assert_eq!(cluster.state("c"), SweepState::Running);
    cluster.finish("c");
    cluster.commit();
    cluster.crash();
    assert_eq!(cluster.scheduler.names(), ["b", "c"]);
    assert_eq!(
        (cluster.tallies("c@1"), cluster.tallies("c")),
        (expected(&first), expected(&second))
    );
    assert!(cluster.scheduler.summary("a@1").is_none());
}

#[test]
fn a_bar_casts_doubt_on_the_other_stores_work_alone_and_only_once() {
    let plan = plan("a", 300, 9000, "");
    let unchecked = finished(&[&plan], Nature::Honest).records();
    let mut cluster = Cluster::default();
    let (barred, mut same_domain) = (cluster.info(1, &[]), cluster.info(1, &[]));
    same_domain.author.host.clone_from(&barred.author.host);
    let barred = cluster.join_as(Nature::Honest, barred).unwrap();
    cluster.join_as(Nature::Honest, same_domain).unwrap();
    cluster.submit(&plan);
    cluster.run_for(1.0);
    cluster.dispatch();
    cluster.report_nonsense(barred);
    cluster.finish("a");
    let with_bar = cluster.records();
    for other in [Records::new(), with_bar.clone(), unchecked.clone()] {
        cluster.scheduler.merge(other).unwrap();
        assert_eq!(cluster.state("a"), SweepState::Done);
    }

    // The first worker of each cluster has one name and host, so the bar covers `unchecked`.
    let mut cluster = Cluster::default();
    let bars = with_bar.into_iter().filter(|(key, _)| key.starts_with(Key::BARS)).collect();
    cluster.scheduler.merge(bars).unwrap();
    cluster.scheduler.merge(unchecked).unwrap();
    assert!(cluster.points("a").iter().all(|point| point.is_suspect));
}

#[test]
fn a_lost_record_costs_only_its_own_work() {
    let plan = plan("a", 1_000_000, 8000, "ebn0_db = 0");
    let records = finished(&[&plan], Nature::Honest).records();
    assert!(records.len() > 8);
    for key in records.keys() {
        let mut cluster = Cluster::default();
        let mut damaged = records.clone();
        damaged.remove(key);
        damaged.insert(Key::Loss.to_bytes(), to_json(&Loss { past_bars: Vec::new() }));
        *cluster.disk.lock().unwrap() = damaged;
        cluster.crash();
        match Key::from_bytes(key).unwrap() {
            Key::Description(_) => cluster.submit(&plan),
            _ => assert_eq!(cluster.scheduler.names(), ["a"]),
        }
        cluster.join(Nature::Honest, 1);
        cluster.finish("a");
        assert_eq!(cluster.tallies("a"), expected(&plan));
        let is_work =
            matches!(Key::from_bytes(key), Some(Key::Ledger(_, Entry::Part(Part::Segment(_)))));
        // The worker's first chunk is audited.
        assert!(cluster.frames_leased() <= if is_work { 4000 } else { 0 }, "{key:?}");
        assert!(!cluster.records().contains_key(&Key::Loss.to_bytes()));
    }
}
