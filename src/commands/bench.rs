use std::time::{Duration, Instant};

use clap::Args;
use common::sweep::{Axis, Curve, Sweep};
use polar::Simulator;
use serde_json::{Value, json};

use crate::exit::bad_input;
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
        if let Some((name, _)) = sweep.curves.iter().find_map(Curve::plugin) {
            return Err(bad_input(format!("bench times the built-in decoders, not plugin:{name}")));
        }
        let isa = self.instruction_set.get();
        let mut speeds: Vec<(&Curve, f64, f64)> = Vec::new();
        for curve in &sweep.curves {
            for &value in curve.axis_values() {
                let mut simulator = Simulator::new(&curve.experiment(value)?, isa);
                let (began, mut frames) = (Instant::now(), 0);
                while frames == 0 || began.elapsed() < self.time {
                    // Short strides at first, since one frame of a long code can take seconds.
                    let stride = frames.clamp(1, simulator.block_frames());
                    simulator.run(frames..frames + stride, |_, _| {});
                    frames += stride;
                }
                speeds.push((curve, value, frames as f64 / began.elapsed().as_secs_f64()));
            }
        }
        if self.json {
            let points: Vec<Value> = speeds.iter().map(|(curve, value, speed)| json!({"label": curve.label, curve.axis().key(): value, "frames_per_second": speed})).collect();
            return output::print(output::json(
                &json!({"instruction_set": isa.name(), "points": points}),
            )?);
        }
        let axis = Some(sweep.curves[0].axis());
        let axis = axis.filter(|&axis| sweep.curves.iter().all(|curve| curve.axis() == axis));
        let rows = speeds.iter().map(|(curve, value, speed)| {
            vec![
                curve.label.clone(),
                axis.map_or_else(|| curve.axis().describe(value), |_| value.to_string()),
                format!("{speed:.1}"),
                format!("{:.1}", 1e6 / speed),
            ]
        });
        let table = Table::new(
            &["<curve", axis.map_or("point", Axis::title), "frames/s", "\u{b5}s/frame"],
            rows,
        )
        .to_text();
        output::print(format!("instruction set: {}, one thread\n{table}", isa.name()))
    }
}
