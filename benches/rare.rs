//! Holds the rare-event estimator against long counts and exact rates.
//!
//! `cargo bench --bench rare -- [PART [TEXT]]` runs one part, or only its cases whose label has the
//! text. Each part prints a table of docs/statistics.md. Times are those of the thread's CPU.

#[path = "../polar/tests/polar/rare_cases.rs"]
mod cases;
#[path = "../tests/support/mod.rs"]
mod support;

use cases::{Case, WATERFALL_FER, closed_forms, five_g_cases, pairwise, random_precoded};
use polar::DecoderKind::{JointScl, SeparateScl};
use polar::rare::Estimate;
use polar::{Channel, Code, IndexSet};

const MAX_FRAMES: u64 = 100_000_000;

/// Linux's own figure for this thread.
fn cpu_seconds() -> f64 {
    let text = std::fs::read_to_string("/proc/thread-self/schedstat").expect("this is Linux");
    text.split(' ').next().unwrap().parse::<f64>().unwrap() / 1e9
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let began = cpu_seconds();
    (work(), cpu_seconds() - began)
}

fn with_error(rate: f64, relative_error: Option<f64>) -> String {
    format!("{rate:.2e} ± {:.0} %", 100.0 * relative_error.unwrap_or(f64::NAN))
}

fn causes(estimate: &Estimate) -> String {
    let causes = [estimate.causes.list, estimate.causes.beam, estimate.causes.outranked];
    let shares = causes.map(|rate| format!("{:.0}", 100.0 * rate / estimate.fer)).join(", ");
    shares + &estimate.warning.as_ref().map_or(String::new(), |warning| format!(": {warning}"))
}

fn long_plain(ebn0_db: f64) -> Case {
    Case::plain([1024, 512], 2.0, 8, ebn0_db).beam(Some(40.0))
}

fn short_plain(ebn0_db: f64) -> Case {
    Case::plain([128, 64], 3.0, 8, ebn0_db).beam(Some(40.0))
}

/// A real worker's peak, over two codes, the second of which needs all three decoders.
fn memory(_: &dyn Fn(&Case) -> bool) {
    const SWEEP: &str = "estimator = 'rare'\nchannel_length = 1024\nk = 512\n\
        [[curve]]\nsource_length = 1024\np = 0.04\nlist_size = 32\nebn0_db = -1\n\
        [[curve]]\ndecoder = 'scl'\nlist_size = 8\nbeam = 40\nchannel_design_ebn0_db = 2\nebn0_db = 6";
    println!("| threads | a worker's peak, MB | target |");
    for threads in [1, 4] {
        let sandbox = support::Sandbox::with_sweep(SWEEP);
        let _coordinator = sandbox.coordinator("");
        let worker =
            sandbox.start(&format!("worker --coordinator-file address --threads {threads}"));
        sandbox.ok("submit s.toml --coordinator-file address --wait");
        println!("| {threads} | {:.0} | {} |", worker.peak_megabytes(), 50 + 20 * threads);
    }
}

fn counts(is_wanted: &dyn Fn(&Case) -> bool) {
    println!(
        "| point | counted FER | estimate | counted BER | estimate | list, beam, outranked, % |"
    );
    let cases = [
        Case::plain([128, 64], 3.0, 1, 5.0),
        Case::plain([128, 64], 3.0, 8, 4.5).systematic(),
        Case::plain([256, 128], 2.0, 2, 3.75),
        Case::plain([256, 128], 2.0, 32, 3.5).beam(Some(5.0)),
        Case::double(JointScl, [8, 8, 6], 0.01, 1, 6.0),
        Case::double(JointScl, [16, 32, 11], 0.02, 2, 3.0),
        Case::double(JointScl, [64, 128, 40], 0.04, 4, 1.0),
        Case::double(JointScl, [128, 256, 77], 0.04, 8, 0.0).beam(Some(6.0)),
        Case::double(JointScl, [256, 256, 128], 0.04, 32, 3.0),
        Case::double(SeparateScl, [16, 16, 11], 0.04, 3, 7.0),
        Case::double(SeparateScl, [64, 128, 40], 0.03, 1, 4.0),
        Case::double(SeparateScl, [128, 256, 77], 0.05, 8, 2.0).systematic(),
        Case::plain([128, 48], 3.0, 4, 4.0).shortened(100),
        Case::double(SeparateScl, [64, 128, 40], 0.03, 4, 1.0).on(Channel::Rayleigh, 5.0),
        Case::double(JointScl, [32, 64, 22], 0.03, 2, 1.0).on(Channel::Bsc, 0.05),
        Case::plain([128, 64], 3.0, 1, 0.0).on(Channel::Bec, 0.2),
        Case::plain([128, 64], 3.0, 8, 3.25).crc(0x61).systematic(),
        Case::double(JointScl, [64, 128, 40], 0.04, 8, -0.5).crc(0x13),
    ];
    for case in cases.iter().filter(|case| is_wanted(case)) {
        let is_long = case.code.channel_length() >= 256;
        let [fer, ber] = case.count(if is_long { 400 } else { 1000 });
        let (estimate, _) = case.estimate(0, if is_long { 0.05 } else { 0.03 }, MAX_FRAMES);
        println!(
            "| {} | {} | {} | {} | {} | {} |",
            case.label(),
            with_error(fer[0], Some(fer[1])),
            with_error(estimate.fer, estimate.relative_error),
            with_error(ber[0], Some(ber[1])),
            with_error(estimate.ber, estimate.ber_relative_error),
            causes(&estimate),
        );
    }
}

fn precoded(is_wanted: &dyn Fn(&Case) -> bool) {
    compare_with_counts((0..32).map(|number| random_precoded(number, 128)).filter(is_wanted));
}

fn five_g(is_wanted: &dyn Fn(&Case) -> bool) {
    let cases = five_g_cases().into_iter().filter(is_wanted);
    compare_with_counts(cases.map(|case| case.below_fer(WATERFALL_FER)));
}

/// A difference is in standard errors, so its root mean square should be 1.
fn compare_with_counts(cases: impl Iterator<Item = Case>) {
    println!(
        "| point | counted FER | estimate | FER's difference | BER's | list, beam, outranked, % |"
    );
    let mut differences = Vec::new();
    for case in cases {
        let ([fer, ber], (it, _)) = (case.count(400), case.estimate(0, 0.04, MAX_FRAMES));
        let difference = |[counted, error]: [f64; 2], estimate: f64, its_error: Option<f64>| {
            (estimate / counted).ln() / error.hypot(its_error.unwrap_or(f64::NAN))
        };
        let of_fer = difference(fer, it.fer, it.relative_error);
        let of_ber = difference(ber, it.ber, it.ber_relative_error);
        println!(
            "| {} | {} | {} | {of_fer:+.1} | {of_ber:+.1} | {} |",
            case.label(),
            with_error(fer[0], Some(fer[1])),
            with_error(it.fer, it.relative_error),
            causes(&it),
        );
        differences.push([of_fer, of_ber]);
    }
    for (index, rate) in ["FER", "BER"].into_iter().enumerate() {
        let (values, count) = (|| differences.iter().map(|it| it[index]), differences.len() as f64);
        println!(
            "{rate}'s differences: mean {:+.2}, root mean square {:.2}, greatest {:.1}",
            values().sum::<f64>() / count,
            (values().map(|value| value * value).sum::<f64>() / count).sqrt(),
            values().map(f64::abs).fold(0.0, f64::max),
        );
    }
}

/// The time to 10 %, pilot included. The code has 3,120 words of weight 16, and heavier ones add to their term.
fn pac(_: &dyn Fn(&Case) -> bool) {
    println!(
        "| point | seed | estimate | term of the lightest words | CPU s | target | list, beam, outranked, % |"
    );
    let case = Case::pac([128, 64], 128, 5.0);
    for seed in 0..3 {
        let ((it, _), seconds) = timed(|| case.estimate(seed, 0.1, MAX_FRAMES));
        let (found, lightest) =
            (with_error(it.fer, it.relative_error), 3120.0 * pairwise(&case, 16));
        println!(
            "| {} | {seed} | {found} | {lightest:.2e} | {seconds:.1} | 20 | {} |",
            case.label(),
            causes(&it)
        );
    }
}

/// SC on a long code. Half the sum of its inputs' erasure probabilities is a tight upper bound on the FER.
fn erasure_bound() -> (Case, f64) {
    const PROBABILITY: f64 = 0.29;
    let split = |z: Vec<f64>, _| z.into_iter().flat_map(|z| [z * (2.0 - z), z * z]).collect();
    let erased: Vec<f64> = (0..10).fold(vec![PROBABILITY], split);
    let mut best = Vec::from_iter(0..1024);
    best.sort_by(|&a, &b| erased[a].total_cmp(&erased[b]));
    let bound = 0.5 * best[..400].iter().map(|&input| erased[input]).sum::<f64>();
    let mut case = Case::plain([1024, 400], 0.0, 1, 0.0).on(Channel::Bec, PROBABILITY);
    case.code = Code::plain(IndexSet::new(1024, best.into_iter().take(400)).unwrap());
    (case, bound)
}

/// The words of least weight decide these FERs. Their numbers are by the formula of Bardet, Dragoi,
/// Otmani and Tillich (2016).
fn least_weight_terms() -> Vec<(Case, f64)> {
    let long = [4.5, 5.5, 6.0].map(|ebn0_db| (long_plain(ebn0_db), 49_344.0, 16));
    let short = [7.0, 8.0, 9.0].map(|ebn0_db| (short_plain(ebn0_db), 304.0, 8));
    let terms = long.into_iter().chain(short);
    terms.map(|(case, words, weight)| (case.clone(), words * pairwise(&case, weight))).collect()
}

fn exact(is_wanted: &dyn Fn(&Case) -> bool) {
    println!("| point | exact FER | estimate | CPU s | list, beam, outranked, % |");
    let closed = closed_forms().into_iter().map(|(case, [fer, _])| (case, fer));
    let cases = closed.chain(least_weight_terms()).chain([erasure_bound()]);
    for (case, fer) in cases.filter(|it| is_wanted(&it.0)) {
        let ((estimate, _), seconds) = timed(|| case.estimate(0, 0.05, MAX_FRAMES));
        let (found, causes) =
            (with_error(estimate.fer, estimate.relative_error), causes(&estimate));
        println!("| {} | {fer:.2e} | {found} | {seconds:.1} | {causes} |", case.label());
    }
}

/// Each seed has its own pilot, and stops by the product's rule.
fn coverage(is_wanted: &dyn Fn(&Case) -> bool) {
    const SEEDS: u32 = 100;
    println!("| point | FER | held, FER | held, BER | bias, FER | bias, BER | spread |");
    let closed = closed_forms();
    let known = [&closed[0], &closed[7]].map(|(case, rates)| (case.clone(), Some(*rates)));
    let counted = [
        Case::double(JointScl, [64, 128, 40], 0.04, 4, 0.5),
        Case::double(JointScl, [32, 64, 22], 0.03, 4, 1.0).crc(0xb),
        Case::double(SeparateScl, [32, 64, 22], 0.03, 2, 3.0).beam(Some(5.0)),
        Case::plain([64, 32], 3.0, 1, 0.0).on(Channel::Bsc, 0.02),
        Case::plain([64, 32], 3.0, 4, 2.0),
        Case::plain([128, 64], 3.0, 1, 0.0).on(Channel::Bec, 0.2),
        Case::double(JointScl, [64, 128, 47], 0.03, 4, 0.0).crc(0x13).on(Channel::Bec, 0.48),
    ];
    let cases = known.into_iter().chain(counted.map(|case| (case, None)));
    for (case, truth) in cases.filter(|it| is_wanted(&it.0)) {
        let truth = truth.unwrap_or_else(|| case.count(10_000).map(|[rate, _]| rate));
        let (mut held, mut bias, mut squares) = ([0; 2], [0.0; 2], 0.0);
        for seed in 1..=SEEDS {
            let (it, _) = case.estimate(seed.into(), 0.1, MAX_FRAMES);
            let found = [(it.fer, it.fer_interval), (it.ber, it.ber_interval)];
            for (kind, (rate, [low, high])) in found.into_iter().enumerate() {
                held[kind] += u32::from((low..=high).contains(&truth[kind]));
                bias[kind] += 100.0 * (rate / truth[kind] - 1.0) / f64::from(SEEDS);
            }
            squares += (it.fer / truth[0] - 1.0).powi(2) / f64::from(SEEDS);
        }
        let ([fer_held, ber_held], [fer_bias, ber_bias]) = (held, bias);
        println!(
            "| {} | {:.1e} | {fer_held} | {ber_held} | {fer_bias:+.1} % | {ber_bias:+.1} % | {:.0} % |",
            case.label(),
            truth[0],
            100.0 * squares.sqrt(),
        );
    }
}

fn main() {
    type Part = fn(&dyn Fn(&Case) -> bool);
    let parts: [(&str, Part); 7] = [
        ("memory", memory),
        ("exact", exact),
        ("counts", counts),
        ("precoded", precoded),
        ("pac", pac),
        ("5g", five_g),
        ("coverage", coverage),
    ];
    let mut words = std::env::args().skip(1).filter(|word| word != "--bench");
    let (wanted, text) = (words.next(), words.next().unwrap_or_default());
    let names = parts.map(|(name, _)| name);
    assert!(wanted.as_deref().is_none_or(|name| names.contains(&name)), "the parts are {names:?}");
    for (name, part) in parts.iter().filter(|it| wanted.as_deref().is_none_or(|name| name == it.0))
    {
        let ((), seconds) = timed(|| part(&|case| case.label().contains(&text)));
        println!("{name} took {seconds:.0} CPU seconds\n");
    }
}
