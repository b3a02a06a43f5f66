//! Holds `dpolar design` against its targets, the paper's codes and the constructions.
//!
//! `cargo bench --bench design -- [PART [TEXT]]` runs one part, or only its cases whose flags have
//! the text. Each part prints a table of docs/design.md. The codes are left in `target/tmp/`.

#[path = "../tests/support/mod.rs"]
mod support;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use serde_json::Value;
use support::{Sandbox, points};

const FIG_3: &str = "--source-length 512 --channel-length 1024 --p 0.07";
const FOUR_TIMES: &str = "--source-length 2048 --channel-length 4096 --p 0.07";

struct Outcome {
    report: Value,
    cpu_seconds: f64,
    peak_megabytes: f64,
}

/// Of this process's children that have ended, in the kernel too.
fn cpu_seconds_of_children() -> f64 {
    let stat = std::fs::read_to_string("/proc/self/stat").expect("this is Linux");
    let hundredths = stat.rsplit(')').next().unwrap().split_whitespace().skip(13).take(2);
    hundredths.map(|field| field.parse::<f64>().unwrap()).sum::<f64>() / 100.0
}

/// In a new store, on all cores.
fn design(flags: &str) -> Outcome {
    let (sandbox, began) = (Sandbox::new(), cpu_seconds_of_children());
    let file = format!(
        "{}/{}.toml",
        env!("CARGO_TARGET_TMPDIR"),
        flags.replace("--", "").replace(' ', "_")
    );
    let line = format!("design {flags} -o {file} --json");
    let (mut process, mut peak_megabytes) = (sandbox.start(&line), 0.0);
    while process.child.try_wait().unwrap().is_none() {
        peak_megabytes = process.peak_megabytes_if_alive().unwrap_or(peak_megabytes);
        std::thread::sleep(std::time::Duration::from_millis(100));
    }
    let log = process.log();
    let json = log.find("{\n").zip(log.rfind("\n}")).map(|(start, end)| &log[start..end + 2]);
    let report = serde_json::from_str(json.unwrap_or_else(|| panic!("{log}"))).unwrap();
    Outcome { report, cpu_seconds: cpu_seconds_of_children() - began, peak_megabytes }
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

/// A FER or a crossing, with its interval.
fn measure(code: &Value) -> String {
    let ends = |interval: &Value| [0, 1].map(|end| number(&interval[end]));
    let ([low, high], [least, most]) = (ends(&code["interval"]), ends(&code["fer"]["interval"]));
    match (
        code["fer"]["value"].as_f64(),
        code["ebn0_db"].as_f64(),
        code["event_probability"].as_f64(),
    ) {
        (Some(fer), ..) => format!("{fer:.1e} [{least:.1e}, {most:.1e}]"),
        (_, Some(ebn0_db), _) => format!("{ebn0_db:.2} dB ± {:.2}", (high - low) / 2.0),
        (.., Some(chance)) => format!("{chance:.4} ± {:.4}", (high - low).abs() / 2.0),
        _ => "never".into(),
    }
}

impl Outcome {
    fn winner(&self) -> &Value {
        &self.report[if self.report["is_designed"] == true { "designed" } else { "construction" }]
    }

    fn cells(&self) -> String {
        let describe = |code: &Value| {
            let floor = code["floor"]["value"].as_f64().map(|floor| format!(", floor {floor:.1e}"));
            let origin = code["origin"].as_str().unwrap();
            format!("{} | {origin}, K={}{}", measure(code), code["k"], floor.unwrap_or_default())
        };
        let (winner, construction) =
            (describe(self.winner()), describe(&self.report["construction"]));
        format!("{winner} | {construction} | {:.0} | {:.0}", self.cpu_seconds, self.peak_megabytes)
    }
}

const HEADINGS: &str = "winner | its code | best construction | its code | CPU s | MB";

fn targets(is_wanted: &dyn Fn(&str) -> bool) {
    println!("| design | target | met | {HEADINGS} |");
    let plain = |length: usize, ebn0_db: f64| {
        format!("--decoder scl --channel-length {length} --k {} --ebn0-db {ebn0_db}", length / 2)
    };
    let cases = [
        (format!("{FIG_3} --fer 1e-3"), -1.9),
        (format!("{FIG_3} --fer 1e-3 --floor 5e-5"), -1.8),
        (plain(128, 3.0), 3.0e-4),
        (plain(256, 2.5), 3.5e-4),
        (plain(1024, 2.0), 1.0e-4),
    ];
    for (flags, target) in cases.iter().filter(|(flags, _)| is_wanted(flags)) {
        row_of_target(flags, *target);
    }
    let flags = format!("{FIG_3} --fer 1e-2");
    if is_wanted(&flags) {
        let (short, long) =
            (row_of_target(&flags, -2.5), design(&format!("{FOUR_TIMES} --fer 1e-2")));
        let ratio = long.cpu_seconds / short.cpu_seconds;
        let is_met = ratio <= 6.0 && long.peak_megabytes < 2000.0;
        println!(
            "| 4 times those lengths: {ratio:.1} times the time | 6 | {is_met} | {} |",
            long.cells()
        );
    }
}

fn row_of_target(flags: &str, target: f64) -> Outcome {
    let outcome = design(flags);
    let winner = outcome.winner();
    let reached = winner["fer"]["value"].as_f64().unwrap_or(number(&winner["ebn0_db"]));
    let is_cheap = outcome.cpu_seconds < 300.0 && outcome.peak_megabytes < 2000.0;
    let is_met = reached <= target && is_cheap && outcome.report["unmet"].is_null();
    println!("| {flags} | {target} | {is_met} | {} |", outcome.cells());
    outcome
}

/// The sizes of the paper's Figs. 4 and 5, beside its own codes.
fn paper(is_wanted: &dyn Fn(&str) -> bool) {
    println!("| design | the paper's code | {HEADINGS} |");
    for (source_length, p, design_point) in
        [(512, 0.04, "--channel-design-ebn0-db -3"), (1024, 0.07, ""), (1024, 0.04, "")]
    {
        let size = format!("--source-length {source_length} --channel-length 1024 --p {p}");
        if is_wanted(&size) {
            let line =
                format!("run {size} --compression-rate 0.5 {design_point} --target-fer 1e-2");
            let theirs = measure(&Sandbox::new().json(&line)["sweeps"][0]["curves"][0]["crossing"]);
            println!(
                "| {size} --fer 1e-2 | {theirs} | {} |",
                design(&format!("{size} --fer 1e-2")).cells()
            );
        }
    }
}

/// The size of a code, its channel and its decoder.
fn random_case(random: &mut Xoshiro256PlusPlus) -> String {
    let mut pick = |count: usize| random.next_u32() as usize % count;
    let length = 64 << pick(4);
    let sent_length = if pick(3) == 0 { length - 1 - pick(length / 4) } else { length };
    let code = match pick(3) {
        0 => format!("--decoder scl --k {}", sent_length * (25 + pick(50)) / 100),
        _ => format!("--source-length {} --p 0.{:02}", length >> pick(2), 2 + pick(8)),
    };
    let channel = ["awgn", "rayleigh", "bsc", "bec", "awgn --modulation 16qam"][pick(5)];
    let list_size = 1 << pick(6);
    format!(
        "{code} --channel-length {length} --sent-length {sent_length} --channel {channel} --list-size {list_size}"
    )
}

/// The least FER at the winner's crossing among many constructions: more than a design tries.
fn least_fer_of_grid(size: &str, outcome: &Outcome) -> f64 {
    let axis = if outcome.winner()["ebn0_db"].is_null() { "event_probability" } else { "ebn0_db" };
    let place = format!("--{} {}", axis.replace('_', "-"), outcome.winner()[axis]);
    let (sandbox, k) = (Sandbox::new(), number(&outcome.report["construction"]["k"]));
    let (ks, joint) = match size.contains("--k") {
        true => (vec![String::new()], ""),
        false => {
            ([0.85, 0.92, 1.0, 1.08].map(|it| format!("--k {}", (it * k).round())).into(), ",joint")
        }
    };
    let mut fers = Vec::new();
    for (k, crc) in ks.iter().flat_map(|k| ["none", "6", "11", "16"].map(|crc| (k, crc))) {
        let methods = format!("--channel-construction ga,bhattacharyya,5g{joint}");
        // A K and a CRC that do not fit are refused.
        let output = sandbox
            .output(&format!("run {size} {place} {k} --crc {crc} {methods} --seed 5 --json"));
        if let Ok(report) = serde_json::from_slice::<Value>(&output.stdout) {
            fers.extend(points(&report).iter().map(|point| number(&point["fer"])));
        }
    }
    fers.into_iter().reduce(f64::min).expect("some construction fits")
}

fn random(is_wanted: &dyn Fn(&str) -> bool) {
    const FER: f64 = 1e-2;
    println!("| design, for a FER of {FER:e} | {HEADINGS} | the grid's least FER there |");
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2022);
    for size in (0..10).map(|_| random_case(&mut random)).filter(|size| is_wanted(size)) {
        let outcome = design(&format!("{size} --fer {FER}"));
        println!("| {size} | {} | {:.1e} |", outcome.cells(), least_fer_of_grid(&size, &outcome));
    }
}

fn main() {
    let arguments = Vec::from_iter(std::env::args().skip(1).filter(|word| word != "--bench"));
    let is_wanted = |flags: &str| arguments.get(1).is_none_or(|text| flags.contains(text.as_str()));
    type Part = fn(&dyn Fn(&str) -> bool);
    for (name, part) in [("targets", targets as Part), ("paper", paper), ("random", random)] {
        if arguments.first().is_none_or(|wanted| wanted == name) {
            part(&is_wanted);
        }
    }
}
