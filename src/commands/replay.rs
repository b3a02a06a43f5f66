use clap::Args;
use common::report::SweepReport;
use common::sweep::{Axis, Curve, Flag, Sweep};
use coordinator::Mode;
use polar::{Experiment, Simulator};
use proto::{FailuresReply, FailuresRequest};
use serde_json::{Value, json};

use crate::connection::{self, Target};
use crate::exit::bad_input;
use crate::options::InstructionSetOption;
use crate::output;
use crate::render::table::Table;
use crate::render::verdict;

const EXAMPLES: &str = "\
Examples:
  dpolar replay fig3 --curve 'J-SCL L=4' --ebn0-db -1                list the failing frames
  dpolar replay fig3 --curve 1 --ebn0-db -1 --frame 208              decode one again
  dpolar replay fig3 --curve 1 --ebn0-db -1 --frame 208 --list-size 128 --json";

/// List a point's failing frames, or decode one again and say why it failed
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Replay {
    /// The sweep
    name: String,
    /// The curve, by label or by number from 1. Not needed if there is one
    #[arg(long, allow_hyphen_values = true)]
    curve: Option<String>,
    /// The point, by its Eb/N0. Not needed if there is one
    #[arg(long, allow_negative_numbers = true, group = "point")]
    ebn0_db: Option<f64>,
    /// The point, by its Es/N0
    #[arg(long, allow_negative_numbers = true, group = "point")]
    esn0_db: Option<f64>,
    /// The point, by its chance of a flip or an erasure
    #[arg(long, group = "point")]
    event_probability: Option<f64>,
    /// The frame to decode again
    #[arg(long)]
    frame: Option<u64>,
    /// Decode it with another decoder
    #[arg(long, requires = "frame")]
    decoder: Option<String>,
    /// Decode it with another list size
    #[arg(long, requires = "frame")]
    list_size: Option<String>,
    /// Decode it with another beam
    #[arg(long, requires = "frame")]
    beam: Option<String>,
    /// Decode it with or without trying short lists first
    #[arg(long, requires = "frame", value_name = "true|false")]
    adaptive: Option<String>,
    /// Decode it with another limit on iterations
    #[arg(long, requires = "frame")]
    iterations: Option<String>,
    /// Print JSON. For a frame it has the sent word, the LLRs and the decoded word
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    instruction_set: InstructionSetOption,
    #[command(flatten)]
    target: Target,
}

impl Replay {
    pub async fn run(self) -> anyhow::Result<()> {
        let fetched = self.target.with(Mode::Inspect, async |connection| {
            let mut sweep = connection::sweep(&mut connection.client, &self.name).await?;
            let index = find_curve(&sweep, self.curve.as_deref())?;
            let curve = sweep.curves.swap_remove(index).parameters;
            let point = self.find_point(&curve)?;
            let request =
                FailuresRequest { name: sweep.name, curve: index as u32, point: point as u32 };
            Ok((
                curve.axis_values()[point],
                curve,
                sweep.arithmetic_version,
                connection.client.failures(request).await?.into_inner(),
            ))
        });
        let (value, curve, arithmetic_version, reply) = fetched.await?;
        let stored: Experiment = serde_json::from_str(&reply.experiment)?;
        let Some(frame) = self.frame else { return self.list(&curve, value, &reply) };
        anyhow::ensure!(
            arithmetic_version == polar::ARITHMETIC_VERSION,
            "these frames came from arithmetic {arithmetic_version}, which this dpolar cannot make again"
        );

        let point = (curve.axis(), value);
        let experiment = self.with_overrides(curve, &stored)?;
        let replay = Simulator::new(&experiment, self.instruction_set.get()).replay(frame);
        output::print(match self.json {
            true => output::json(&verdict::json(&experiment, point, frame, &replay))?,
            false => verdict::text(&experiment, point, frame, &replay),
        })
    }

    fn find_point(&self, curve: &Curve) -> anyhow::Result<usize> {
        let values = curve.axis_values();
        let is_near =
            |db: Option<f64>, wanted: f64| db.is_some_and(|db| (db - wanted).abs() < 0.5e-6);
        let is_wanted = |&value: &f64| match (self.ebn0_db, self.esn0_db, self.event_probability) {
            (Some(wanted), _, _) => is_near(curve.ebn0_db_at(value), wanted),
            (_, Some(wanted), _) => is_near(curve.esn0_db_at(value), wanted),
            (_, _, Some(wanted)) => {
                curve.axis() == Axis::EventProbability && (value / wanted - 1.0).abs() < 1e-11
            }
            _ => values.len() == 1,
        };
        values.iter().position(is_wanted).ok_or_else(|| {
            bad_input(format!(
                "--{}: choose one of {values:?}",
                curve.axis().key().replace('_', "-")
            ))
        })
    }

    fn with_overrides(&self, curve: Curve, stored: &Experiment) -> anyhow::Result<Experiment> {
        let given = [
            ("decoder", &self.decoder),
            ("list_size", &self.list_size),
            ("beam", &self.beam),
            ("adaptive", &self.adaptive),
            ("iterations", &self.iterations),
        ];
        let flags: Vec<Flag> =
            given.into_iter().filter_map(|(key, value)| Some((key, value.clone()?))).collect();
        let file = Sweep { name: self.name.clone(), curves: vec![curve] }.to_file();
        let [changed] = &Sweep::parse(&file, &flags)?.curves[..] else {
            return Err(bad_input("replay takes one value for each flag, not a list"));
        };
        stored.with_decoder(changed.decoder()).map_err(|error| bad_input(error.to_string()))
    }

    fn list(&self, curve: &Curve, value: f64, reply: &FailuresReply) -> anyhow::Result<()> {
        if self.json {
            let failures: Vec<Value> = reply
                .failures
                .iter()
                .map(|failure| json!({"frame": failure.frame, "bit_errors": failure.bit_errors}))
                .collect();
            return output::print(output::json(
                &json!({"label": curve.label, curve.axis().key(): value, "failures": failures}),
            )?);
        }
        let rows = reply
            .failures
            .iter()
            .map(|failure| vec![failure.frame.to_string(), failure.bit_errors.to_string()]);
        let table = Table::new(&["frame", "bit errors"], rows).to_text();
        output::print(format!(
            "{} at {}: {} failing frames\n{table}",
            curve.label,
            curve.axis().describe(value),
            reply.failures.len()
        ))
    }
}

/// The curve with this label, or else this number, or else the only one.
pub fn find_curve(sweep: &SweepReport, wanted: Option<&str>) -> anyhow::Result<usize> {
    let numbered = || {
        wanted.map_or((sweep.curves.len() == 1).then_some(0), |wanted| {
            wanted.parse::<usize>().ok()?.checked_sub(1)
        })
    };
    let found = sweep
        .curves
        .iter()
        .position(|curve| Some(curve.label.as_str()) == wanted)
        .or_else(numbered);
    found.filter(|&index| index < sweep.curves.len()).ok_or_else(|| {
        let choices: Vec<String> = sweep
            .curves
            .iter()
            .zip(1..)
            .map(|(curve, number)| format!("{number} ({})", curve.label))
            .collect();
        bad_input(format!("--curve: choose one of {}", choices.join(", ")))
    })
}
