//! How core time is divided.

use super::cluster::*;
use crate::records::Control;

fn long() -> crate::description::Description {
    plan("long", 1_000_000, 100_000_000, "seed = 1")
}

#[test]
fn a_short_sweep_beside_a_long_one_takes_about_twice_its_time() {
    for (workers, threads, errors) in [(1, 1, 10), (1, 1, 60), (1, 4, 40), (3, 2, 100)] {
        let time = |is_alone: bool| {
            let mut cluster = Cluster::default();
            (0..workers).for_each(|_| _ = cluster.join(Nature::Honest, threads));
            cluster.submit(&long());
            cluster.run_for(30.3);
            cluster.scheduler.steer("long", if is_alone { Control::Pause } else { Control::Run });
            cluster.submit(&plan("short", errors, 100_000, "ebn0_db = '0:0.1:2'"));
            cluster.finish("short")
        };
        let ratio = time(false) / time(true);
        assert!((1.3..2.3).contains(&ratio), "{workers} x {threads}, {errors} errors: {ratio}");
    }
}

#[test]
fn sweeps_of_long_and_short_chunks_get_equal_core_time() {
    let mut cluster = Cluster::default();
    (0..2).for_each(|_| _ = cluster.join(Nature::Honest, 1));
    cluster.submit(&long());
    cluster.run_for(20.0);
    let seconds =
        |cluster: &mut Cluster, name| cluster.scheduler.summary(name).unwrap().core_seconds;
    let before = seconds(&mut cluster, "long");
    cluster.submit(&plan("many", 1000, 100, "ebn0_db = '0:0.01:20'"));
    cluster.run_for(60.0);
    let (long, many) = (seconds(&mut cluster, "long") - before, seconds(&mut cluster, "many"));
    assert!(long + many > 108.0 && (0.85..1.15).contains(&(long / many)), "{long} and {many}");
}

#[test]
fn chunks_of_slow_frames_fill_every_lane_and_thread() {
    let mut cluster = Cluster::default();
    let id = cluster.join(Nature::Honest, 8);
    cluster.machines.get_mut(&id).unwrap().seconds_per_frame = 2.0;
    cluster.submit(&long());
    cluster.run_for(400.0);
    assert!(cluster.leased.len() > 10);
    assert!(
        cluster
            .leased
            .iter()
            .all(|(_, chunk)| (chunk.units.end - chunk.units.start) % (4 * 8) == 0)
    );
}

#[test]
fn codes_are_constructed_once_and_only_when_they_are_needed() {
    let (mut cluster, plan) =
        (Cluster::default(), plan("a", 1000, 100_000, "ebn0_db = '0:0.1:9.9'"));
    cluster.submit(&plan);
    cluster.run_for(1.0);
    assert_eq!(cluster.builds, 0);
    cluster.join(Nature::Honest, 1);
    cluster.run_for(20.0);
    let builds = cluster.builds;
    assert!((2..8).contains(&builds), "{builds}");

    cluster.commit();
    cluster.crash();
    cluster.submit(&plan);
    cluster.join(Nature::Honest, 1);
    cluster.dispatch();
    assert_eq!(cluster.builds, builds);
}

#[test]
fn idle_sweeps_are_not_even_read() {
    let mut cluster = Cluster::default();
    cluster.join(Nature::Honest, 1);
    for (name, control) in
        [("done", Control::Run), ("paused", Control::Pause), ("cancelled", Control::Cancel)]
    {
        cluster.submit(&plan(name, 5, 100, &format!("seed = {}", name.len())));
        cluster.scheduler.steer(name, control);
        cluster.finish(name);
    }
    cluster.commit();
    cluster.crash();
    cluster.join(Nature::Honest, 1);
    cluster.submit(&plan("a", 5, 100, ""));
    cluster.finish("a");
    assert_eq!((cluster.scheduler.sweeps.len(), cluster.scheduler.jobs.len()), (1, 3));
}

#[test]
fn each_worker_hears_once_that_the_work_has_run_out() {
    let mut cluster = Cluster::default();
    let first = cluster.join(Nature::Honest, 1);
    cluster.submit(&plan("a", 5, 100, ""));
    cluster.finish("a");
    cluster.run_for(1.0);
    let second = cluster.join(Nature::Honest, 1);
    cluster.run_for(1.0);
    assert_eq!(cluster.told_idle, [first, second]);
    cluster.submit(&plan("b", 5, 100, "seed = 1"));
    cluster.finish("b");
    cluster.run_for(1.0);
    assert_eq!(cluster.told_idle, [first, second, first, second]);
}
