//! Workers that lie, freeze, fail and die.

use common::report::{PointState, SweepState};

use super::cluster::*;
use crate::records::Control;

fn barred(cluster: &Cluster) -> usize {
    cluster.scheduler.worker_reports().iter().filter(|worker| worker.state == "barred").count()
}

#[test]
fn a_worker_that_hides_half_its_errors_is_caught_by_a_worker_of_its_own_failure_domain() {
    for seed in 0..40 {
        let (mut cluster, plan) =
            (Cluster::default(), plan("a", 200, 100_000, &format!("seed = {seed}")));
        let [mut honest, hider] = [(); 2].map(|()| cluster.info(1, &[]));
        honest.author.host.clone_from(&hider.author.host);
        cluster.join_as(Nature::Honest, honest.clone()).unwrap();
        cluster.join_as(Nature::Hider, hider.clone()).unwrap();
        cluster.submit(&plan);
        cluster.finish("a");
        assert_eq!(cluster.tallies("a"), expected(&plan));
        assert_eq!(cluster.dismissed, [hider.author.identity]);

        cluster.commit();
        cluster.crash();
        let mut restarted = cluster.info(1, &[]);
        restarted.author.host.clone_from(&hider.author.host);
        assert!(cluster.join_as(Nature::Honest, honest).is_ok());
        assert!(cluster.join_as(Nature::Hider, hider).is_err());
        assert!(cluster.join_as(Nature::Honest, restarted.clone()).is_err());
        cluster.join(Nature::Honest, 1);
        assert_eq!(cluster.scheduler.unbar("node"), 1);
        assert!(cluster.join_as(Nature::Honest, restarted).is_ok());
    }
}

/// Workers of one name and host, and then an honest one of another host.
fn one_domain_and_an_outsider(nature: Nature, count: usize) -> Cluster {
    let mut cluster = Cluster::default();
    for _ in 0..count {
        let mut info = cluster.info(1, &[]);
        info.author.host = Some("shared".into());
        cluster.join_as(nature, info).unwrap();
    }
    cluster.join(Nature::Honest, 1);
    cluster
}

#[test]
fn one_outsider_need_not_check_a_whole_failure_domain() {
    let (mut cluster, plan) =
        (one_domain_and_an_outsider(Nature::Honest, 20), plan("a", 5000, 1_000_000, ""));
    cluster.submit(&plan);
    let mut all_apart = Cluster::default();
    (0..21).for_each(|_| _ = all_apart.join(Nature::Honest, 1));
    all_apart.submit(&plan);
    assert!(cluster.finish("a") < all_apart.finish("a") + 10.0);
    assert_eq!(cluster.tallies("a"), expected(&plan));
}

#[test]
fn an_outsider_catches_a_failure_domain_that_agrees_on_wrong_results() {
    for count in [2, 5, 40] {
        let (mut cluster, plan) =
            (one_domain_and_an_outsider(Nature::Blind, count), plan("a", 200, 20_000, ""));
        cluster.submit(&plan);
        cluster.finish("a");
        assert_eq!(cluster.tallies("a"), expected(&plan), "{count}");
    }
}

#[test]
fn one_impossible_report_hides_nothing_and_only_its_authors_work_is_checked() {
    let (mut cluster, plan_a) = (Cluster::default(), plan("a", 3000, 1_000_000, ""));
    let faulty = [(); 8].map(|()| cluster.join(Nature::Honest, 1))[0];
    cluster.submit(&plan_a);
    cluster.finish("a");
    let (finished, frames) = (cluster.tallies("a"), cluster.frames_leased());
    cluster.run_for(3.0);

    cluster.submit(&plan("b", 100, 10_000, "seed = 1"));
    cluster.run_until(|cluster| !cluster.machines[&faulty].chunks.is_empty());
    cluster.report_nonsense(faulty);
    cluster.scheduler.steer("b", Control::Cancel);
    assert_eq!((barred(&cluster), cluster.state("a")), (1, SweepState::Running));
    assert!(cluster.points("a").iter().any(|point| point.is_suspect));
    cluster.frames_leased();
    cluster.run_until(|cluster| {
        assert_eq!(cluster.tallies("a"), finished);
        cluster.state("a") == SweepState::Done
    });
    assert!(cluster.points("a").iter().all(|point| !point.is_suspect));
    assert!((frames / 20..frames / 2).contains(&cluster.frames_leased()));
}

#[test]
fn a_liar_that_worked_alone_is_caught_once_it_has_other_worker() {
    let (mut cluster, plan) = (Cluster::default(), plan("a", 2000, 100_000, ""));
    cluster.submit(&plan);
    cluster.join(Nature::Liar, 1);
    cluster.run_for(20.0);
    assert!(cluster.tallies("a")[0].unwrap().frames > 10_000 && barred(&cluster) == 0);
    cluster.join(Nature::Honest, 1);
    cluster.finish("a");
    assert_eq!((cluster.tallies("a"), barred(&cluster)), (expected(&plan), 1));
}

#[test]
fn a_bar_casts_doubt_on_what_the_worker_did_before_it_was_started_again() {
    let (mut cluster, earlier) = (Cluster::default(), plan("a", 200, 100_000, ""));
    let (first, mut second) = (cluster.info(1, &[]), cluster.info(1, &[]));
    (second.author.name, second.author.host) =
        (first.author.name.clone(), first.author.host.clone());
    let liar = cluster.join_as(Nature::Liar, first).unwrap();
    cluster.submit(&earlier);
    cluster.finish("a");
    assert_ne!(cluster.tallies("a"), expected(&earlier));
    cluster.kill(liar);
    cluster.join_as(Nature::Liar, second).unwrap();
    cluster.join(Nature::Honest, 1);
    cluster.submit(&plan("b", 2000, 100_000, "seed = 1"));
    cluster.finish("b");
    cluster.finish("a");
    assert_eq!((cluster.tallies("a"), barred(&cluster)), (expected(&earlier), 1));
}

#[test]
fn a_liar_whose_only_peer_is_frozen_is_caught_by_the_coordinator() {
    let mut cluster = Cluster::default();
    cluster.submit(&plan("a", 500, 100_000, ""));
    cluster.join(Nature::Frozen, 1);
    cluster.join(Nature::Liar, 4);
    assert!(cluster.run_until(|cluster| barred(cluster) == 1) < 30.0);
}

#[test]
fn a_frozen_worker_delays_a_sweep_by_seconds() {
    let time_with = |natures: &[Nature]| {
        let (mut cluster, plan) = (Cluster::default(), plan("a", 500, 100_000, ""));
        cluster.submit(&plan);
        natures.iter().for_each(|&nature| _ = cluster.join(nature, 1));
        let seconds = cluster.finish("a");
        assert_eq!(cluster.tallies("a"), expected(&plan));
        seconds
    };
    assert!(time_with(&[Nature::Frozen, Nature::Honest]) < time_with(&[Nature::Honest]) + 10.0);
}

#[test]
fn the_coordinator_keeps_up_with_a_worker_whose_only_peer_is_frozen() {
    let (mut cluster, plan) = (Cluster::default(), plan("a", 50, 8, "ebn0_db = '0:0.01:9.99'"));
    cluster.submit(&plan);
    cluster.join(Nature::Frozen, 1);
    cluster.join(Nature::Honest, 1);
    // Its 8,000 frames take 8 s.
    assert!(cluster.finish("a") < 15.0);
    assert_eq!(cluster.tallies("a"), expected(&plan));
    assert!(cluster.rulings < 500, "the coordinator's agreement proves a worker");
}

#[test]
fn one_failing_worker_fails_nothing_but_all_of_them_do() {
    let (mut cluster, plan) = (Cluster::default(), plan("a", 50, 5000, ""));
    cluster.submit(&plan);
    cluster.join(Nature::Failing, 1);
    cluster.finish("a");
    assert_eq!(cluster.state("a"), SweepState::Failed);
    assert!(cluster.points("a")[0].failure.as_ref().unwrap().contains("out of luck"));

    cluster.join(Nature::Honest, 1);
    cluster.scheduler.steer("a", Control::Run);
    cluster.finish("a");
    assert_eq!(cluster.tallies("a"), expected(&plan));
}

/// A large worker leaves while its chunk of the large code awaits its audit.
fn with_a_deadly_audit() -> Cluster {
    let mut cluster = Cluster::default();
    cluster.submit(&plan("large", 50, 20, "channel_length = 16\nebn0_db = 0"));
    let large = cluster.join(Nature::Honest, 1);
    cluster.run_until(|cluster| cluster.tallies("large")[0].unwrap().frames > 0);
    cluster.kill(large);
    cluster
}

#[test]
fn a_job_that_kills_workers_fails_alone() {
    let (mut cluster, small) = (with_a_deadly_audit(), plan("small", 5000, 1_000_000, ""));
    cluster.submit(&small);
    (0..40).for_each(|_| _ = cluster.join(Nature::Small, 1));
    cluster.finish("large");
    cluster.finish("small");
    assert_eq!(cluster.tallies("small"), expected(&small));
    assert!(cluster.points("large")[0].failure.as_ref().unwrap().contains("vanished"));
    assert!(cluster.machines.len() >= 25);
}

#[test]
fn a_quarantined_chunk_that_is_late_passes_to_another_worker() {
    let (mut cluster, plan) = (Cluster::default(), plan("a", 500, 100_000, "ebn0_db = 0"));
    cluster.submit(&plan);
    let victims = [(); 3].map(|()| cluster.join(Nature::Honest, 1));
    cluster.run_for(0.2);
    victims.into_iter().for_each(|victim| cluster.kill(victim));
    let frozen = cluster.join(Nature::Frozen, 1);
    cluster.dispatch();
    assert_eq!(cluster.machines[&frozen].chunks.len(), 1, "it is quarantined");
    cluster.join(Nature::Honest, 1);
    assert!(cluster.finish("a") < 15.0);
    assert_eq!(cluster.tallies("a"), expected(&plan));
}

#[test]
fn a_sweep_that_is_not_running_gives_out_no_audit() {
    let mut cluster = with_a_deadly_audit();
    cluster.scheduler.steer("large", Control::Cancel);
    cluster.submit(&plan("small", 50, 5000, ""));
    (0..40).for_each(|_| _ = cluster.join(Nature::Small, 1));
    cluster.finish("small");
    cluster.run_for(10.0);
    assert_eq!((cluster.state("small"), cluster.machines.len()), (SweepState::Done, 40));
}

#[test]
fn a_cluster_that_shuts_down_fails_nothing() {
    let mut cluster = Cluster::default();
    cluster.submit(&plan("a", 50, 5000, ""));
    for id in [(); 200].map(|()| cluster.join(Nature::Honest, 1)) {
        cluster.dispatch();
        cluster.now += 0.02;
        cluster.kill(id);
    }
    assert!(cluster.points("a").iter().all(|point| point.state != PointState::Failed));
    assert!(cluster.snapshot("a").waiting.unwrap().contains("no worker is connected"));
}

#[test]
fn a_worker_gets_only_what_it_can_compute() {
    let mut cluster = Cluster::default();
    let (plain, fading) =
        (plan("plain", 50, 5000, ""), plan("fading", 50, 5000, "channel = 'rayleigh'"));
    [&fading, &plain].into_iter().for_each(|plan| cluster.submit(plan));
    let released = cluster.join(Nature::Honest, 1);
    cluster.finish("plain");
    assert!(cluster.snapshot("fading").waiting.unwrap().contains("can compute channel:rayleigh"));

    let info = cluster.info(1, &["channel:rayleigh"]);
    cluster.join_as(Nature::Honest, info).unwrap();
    assert_eq!(cluster.snapshot("fading").waiting, None);
    cluster.finish("fading");
    assert_eq!(cluster.tallies("fading"), expected(&fading));
    assert!(
        cluster
            .leased
            .iter()
            .all(|(id, chunk)| *id != released || !chunk.task.contains("rayleigh"))
    );
}

#[test]
fn a_plugin_is_bound_to_one_version_and_bars_nobody() {
    let (mut cluster, mine) = (Cluster::default(), plan("a", 50, 5000, "decoder = 'plugin:mine'"));
    let join = |cluster: &mut Cluster, nature, version: &str| {
        let info = cluster.info(1, &[&format!("plugin:mine@{version}")]);
        cluster.join_as(nature, info).unwrap()
    };
    cluster.submit(&mine);
    cluster.join(Nature::Honest, 1);
    assert!(cluster.snapshot("a").waiting.unwrap().contains("offers the plugin mine"));
    let first = join(&mut cluster, Nature::Honest, "1");
    let second = join(&mut cluster, Nature::Honest, "2");
    cluster.finish("a");
    assert!(cluster.leased.iter().all(|&(id, _)| id == first));

    let old_counts = cluster.tallies("a");
    cluster.submit(&mine);
    assert!(cluster.tallies("a").iter().all(|tally| tally.unwrap().frames == 0));
    assert_eq!(cluster.tallies("a@1"), old_counts);
    cluster.machines.get_mut(&second).unwrap().nature = Nature::Liar;
    join(&mut cluster, Nature::Honest, "2");
    cluster.finish("a");
    assert!(cluster.points("a")[0].failure.as_ref().unwrap().contains("two different results"));
    assert_eq!(barred(&cluster), 0);
}
