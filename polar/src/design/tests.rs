use super::cost::{Cost, WrongPathWeight};
use super::ensemble::{Drawer, Ensemble};
use super::estimate::Estimator;
use super::genie::Genie;
use super::lattice::{Band, Family, Path};
use super::sampler::{BATCH, Batch};
use super::*;
use crate::random::Stream;
use crate::{
    Channel, Code, Decoder, DecoderKind, Experiment, IndexSet, Modulation, Noise, RateMatching,
    Simulator, construction,
};

fn isa() -> InstructionSet {
    InstructionSet::best()
}

/// A plain code if there is no source.
fn problem([source_length, length, k]: [usize; 3], ebn0_db: f64) -> Problem {
    let source = (source_length > 0).then(|| (0.07, IndexSet::new(source_length, 0..k).unwrap()));
    let kind = if source.is_some() { DecoderKind::JointScl } else { DecoderKind::Scl };
    let code = Code::new(source, IndexSet::new(length, 0..k).unwrap(), None).unwrap();
    Problem::new(Experiment::new(code, Decoder::new(kind).with_list_size(4), ebn0_db, 1).unwrap())
}

fn counted_fer(experiment: &Experiment, frames: u64) -> f64 {
    let mut errors = 0;
    let mut simulator = Simulator::new(experiment, isa());
    simulator.run(0..frames, |_, outcome| errors += u32::from(outcome.bit_errors > 0));
    f64::from(errors) / frames as f64
}

fn first_path(problem: &Problem) -> (Ensemble, Path) {
    let ensemble = problem.ensemble(problem.experiment.noise());
    let path = start::path(&ensemble, problem.experiment.code().k(), isa());
    (ensemble, path)
}

#[test]
fn a_path_has_the_levels_of_its_codes_trellis() {
    use super::lattice::Kind;
    use crate::Level;
    let problem = problem([32, 64, 20], 0.0);
    let path = first_path(&problem).1;
    let levels = path.0.iter().map(|step| {
        let (source, channel) = (step.source.into(), step.channel.into());
        match step.kind {
            Kind::LowEntropy => Level::LowEntropy { source },
            Kind::Frozen => Level::Frozen { channel },
            Kind::Joint => Level::Joint { channel, source },
        }
    });
    assert_eq!(Vec::from_iter(levels), problem.code(&path).levels());
}

#[test]
fn hard_samples_have_the_mean_cost_of_ordinary_ones() {
    let ((ensemble, path), cost) =
        (first_path(&problem([0, 64, 20], 3.5)), WrongPathWeight::new(4));
    let stream = |number| Stream::new([number; 6]);
    let (mut drawer, mut genie) =
        (Drawer::new(&ensemble, &stream(0), isa()), Genie::new(&ensemble, isa()));
    let (mut block, mut sum) = (ensemble.blank_block(), 0.0);
    for _ in 0..20_000 {
        drawer.draw_all(&mut block);
        sum += f64::from(genie.decode(&block).costs(&cost, &path, isa()).iter().sum::<f32>());
    }
    let batches = (1..=20).map(|n| Batch::draw(&ensemble, &cost, &path, &stream(n), isa()).0);
    let (hard, ordinary) = (batches.map(|it| it.mean_cost).sum::<f64>() / 20.0, sum / 320_000.0);
    // So low a cost takes more than one stage. A lower one would rest on too few ordinary samples.
    assert!(ordinary < 0.005 && (hard / ordinary - 1.0).abs() < 0.1, "{hard}, {ordinary}");
}

/// It holds the samples against the real chain: its noise, its symbols and its rate matching.
#[test]
fn the_estimate_is_the_counted_fer_on_every_link() {
    let (db, chance) = (Noise::EbN0Db, Noise::EventProbability);
    let (shorten, five_g) = (RateMatching::Shorten, RateMatching::FiveG);
    for (source_length, channel, modulation, matching, sent_length, noise) in [
        (32, Channel::Awgn, Modulation::Bpsk, shorten, 64, db(0.0)),
        (0, Channel::Bsc, Modulation::Bpsk, shorten, 51, chance(0.04)),
        (0, Channel::Bec, Modulation::Bpsk, five_g, 56, chance(0.35)),
        (0, Channel::Awgn, Modulation::Qam16, five_g, 42, db(6.5)),
        (32, Channel::Rayleigh, Modulation::Qam64, five_g, 80, db(4.0)),
    ] {
        let mut problem = problem([source_length, 64, 20], 0.0);
        let (code, decoder) = (problem.experiment.code().clone(), *problem.experiment.decoder());
        let code = code.with_rate_matching(matching, sent_length).unwrap();
        let experiment = Experiment::on_channel(code, decoder, channel, noise, 1).unwrap();
        problem.experiment = experiment.with_modulation(modulation).unwrap();
        let ((ensemble, path), cost) = (first_path(&problem), &WrongPathWeight::new(4));
        let counted = counted_fer(&problem.experiment_with(problem.code(&path), noise), 60_000);
        let mut estimator = Estimator { problem: &problem, cost, isa: isa(), host: &(), draws: 0 };
        let estimate = estimator.sample(&ensemble, &[path], [16; 2]).unwrap().estimates[0].fer;
        assert!(
            counted < 0.1 && (estimate / counted - 1.0).abs() < 0.2,
            "{channel:?}: {estimate}, {counted}"
        );
    }
}

fn total_cost(batch: &Batch, cost: &impl Cost, path: &Path) -> f64 {
    let costs: [f32; BATCH] = batch.roots.costs(cost, path, isa());
    costs.iter().zip(&batch.weights).map(|(&cost, weight)| f64::from(cost) * weight).sum()
}

#[test]
fn the_passes_find_about_the_best_of_all_small_codes() {
    let subsets = |length: usize| {
        let masks = (0..1_u32 << length).filter(|mask| mask.count_ones() == 3);
        masks.map(move |mask| Vec::from_iter((0..length).filter(|i| mask >> i & 1 == 1)))
    };
    let ((ensemble, good), cost) = (first_path(&problem([8, 8, 3], 2.0)), WrongPathWeight::new(4));
    let batch = Batch::draw(&ensemble, &cost, &good, &Stream::new([1; 6]), isa()).0;
    let all = subsets(8).flat_map(|sent| subsets(8).map(move |set| Path::of(&sent, 8, &set, 8)));
    let least = all.map(|path| total_cost(&batch, &cost, &path)).fold(f64::INFINITY, f64::min);
    let mut path = Path::of(&[5, 6, 7], 8, &[0, 1, 2], 8);
    assert!(total_cost(&batch, &cost, &path) > 1.1 * least);
    for _ in 0..3 {
        let band = Band::around(&path, Family::DoubleWithFixedK, 16);
        path = passes::improve(&path, band, &[(&batch, 1.0)], &cost, isa(), &()).unwrap();
    }
    assert_eq!(path.joint_steps().count(), 3);
    assert!(total_cost(&batch, &cost, &path) < 1.02 * least);
}

struct Backwards;

impl Host for Backwards {
    fn for_each(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        (0..count).rev().for_each(job);
    }
}

/// If the pinned code changes, [`VERSION`] must rise.
#[test]
fn a_search_is_pinned_and_the_same_on_any_host_and_instruction_set() {
    let mut problem = problem([16, 16, 1], 0.0);
    (problem.is_k_free, problem.fer, problem.floor) = (true, Some(3e-2), Some(4e-3));
    let found = search(&problem, InstructionSet::available()[0], &()).unwrap();
    for isa in InstructionSet::available().into_iter().skip(1) {
        assert_eq!(search(&problem, isa, &Backwards).unwrap(), found, "{}", isa.name());
    }
    let Candidate { code, noise, .. } = &found[0];
    let pinned = format!("{VERSION} {noise:?} {:?}", code.information_set().indices());
    assert_eq!(pinned, "1 EbN0Db(1.16) [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]");
    let fer_at = |noise| counted_fer(&problem.experiment_with(code.clone(), noise), 200_000);
    assert!((0.025..0.036).contains(&fer_at(*noise)) && fer_at(Noise::EbN0Db(30.0)) < 4.4e-3);
}

#[test]
fn a_designed_code_beats_gaussian_approximation() {
    let problem = problem([0, 64, 32], 4.0);
    let designed = search(&problem, isa(), &()).unwrap().remove(0).code;
    let constructed = Code::plain(construction::information_set(64, 32, 1.0).unwrap());
    let [designed, constructed] = [designed, constructed]
        .map(|code| counted_fer(&problem.experiment_with(code, Noise::EbN0Db(4.0)), 200_000));
    assert!(designed < 0.7 * constructed, "{designed}, {constructed}");
}

#[test]
fn a_host_can_stop_a_search() {
    struct Stops;
    impl Host for Stops {
        fn is_stopped(&self) -> bool {
            true
        }
    }
    assert_eq!(search(&problem([0, 64, 32], 3.0), isa(), &Stops).unwrap(), []);
}
