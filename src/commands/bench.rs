use std::time::{Duration, Instant};

use clap::Args;
use common::sweep::Sweep;
use polar::Simulator;
use serde_json::{Value, json};

use crate::options::{self, InstructionSetOption, SweepOptions};
use crate::output;
use crate::render::table::Table;

const STANDARD_CASES: &str = include_str!("../../examples/bench.toml");

const EXAMPLES: &str = "\
Examples:
  dpolar bench
  dpolar bench examples/quickstart.toml --instruction-set avx2";

/// Measure frames a second on one thread, for standard cases or for a sweep's points
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Bench {
    /// How long to run each point
    #[arg(long, value_name = "T", default_value = "1s", value_parser = options::duration)]
    time: Duration,
    /// Print JSON, not a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    instruction_set: InstructionSetOption,
    #[command(flatten)]
    sweep: SweepOptions,
}

impl Bench {
    pub fn run(self) -> anyhow::Result<()> {
        let sweep = if self.sweep.is_given() {
            self.sweep.load()?
        } else {
            Sweep::parse(STANDARD_CASES, &[])?
        };
        let isa = self.instruction_set.get();
        let mut speeds: Vec<(&str, f64, f64)> = Vec::new();
        for curve in &sweep.curves {
            for &ebn0_db in &curve.ebn0_db {
                let mut simulator = Simulator::new(&curve.experiment(ebn0_db)?, isa);
                let (began, mut frames) = (Instant::now(), 0);
                while frames == 0 || began.elapsed() < self.time {
                    // Short strides at first, since one frame of a long code can take seconds.
                    let stride = frames.clamp(1, simulator.block_frames());
                    simulator.run(frames..frames + stride, |_, _| {});
                    frames += stride;
                }
                speeds.push((&curve.label, ebn0_db, frames as f64 / began.elapsed().as_secs_f64()));
            }
        }
        if self.json {
            let points: Vec<Value> = speeds.iter().map(|(label, ebn0_db, speed)| json!({"label": label, "ebn0_db": ebn0_db, "frames_per_second": speed})).collect();
            return output::print(output::json(
                &json!({"instruction_set": isa.name(), "points": points}),
            )?);
        }
        let rows = speeds.iter().map(|(label, ebn0_db, speed)| {
            vec![
                label.to_string(),
                ebn0_db.to_string(),
                format!("{speed:.1}"),
                format!("{:.1}", 1e6 / speed),
            ]
        });
        let table = Table::new(&["<curve", "Eb/N0", "frames/s", "\u{b5}s/frame"], rows).to_text();
        output::print(format!("instruction set: {}, one thread\n{table}", isa.name()))
    }
}
