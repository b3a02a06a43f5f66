use clap::Args;
use common::sweep::{Curve, Flag, Sweep};
use coordinator::Mode;
use polar::{Experiment, Simulator};
use serde_json::{Value, json};

use super::answer::Answer;
use super::chosen_point::{ChosenPoint, PointFlags, find_curve};
use super::replay_plugin::PluginReplay;
use crate::connection::{self, Detail, Target};
use crate::exit::bad_input;
use crate::options::InstructionSetOption;
use crate::plugins::PluginOptions;
use crate::render::table::Table;
use crate::render::verdict;

const EXAMPLES: &str = "\
Examples:
  dpolar replay fig3 --curve 'J-SCL L=4' --ebn0-db -1     list failing frames
  dpolar replay fig3 --curve 1 --ebn0-db -1 --frame 208   decode one again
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
    #[command(flatten)]
    point: PointFlags,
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
    /// Decode it with other rules
    #[arg(long, requires = "frame", value_name = "exact|min-sum")]
    arithmetic: Option<String>,
    /// Decode it with LLRs of another width
    #[arg(long, requires = "frame")]
    llr_bits: Option<String>,
    /// Decode it with another number of those after the binary point
    #[arg(long, requires = "frame")]
    fraction_bits: Option<String>,
    /// Decode it with sums of another width
    #[arg(long, requires = "frame")]
    sum_bits: Option<String>,
    /// Decode it with other settings of a plugin
    #[arg(long, requires = "frame")]
    options: Option<String>,
    #[command(flatten)]
    plugins: PluginOptions,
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
        self.answer().await?.print(self.json)
    }

    pub async fn answer(&self) -> anyhow::Result<Answer> {
        let fetched = self.target.with(Mode::Inspect, async |connection| {
            let sweep =
                connection::sweep(&mut connection.client, &self.name, Detail::Whole).await?;
            let curve = find_curve(&sweep, self.curve.as_deref())?;
            let place = self.point.find(&sweep.curves[curve].parameters)?;
            let chosen = ChosenPoint::fetch(connection, &sweep, curve, place).await?;
            Ok((chosen, sweep.arithmetic_version))
        });
        let (chosen, arithmetic_version) = fetched.await?;
        let Some(frame) = self.frame else { return self.list(&chosen) };
        anyhow::ensure!(
            arithmetic_version == polar::ARITHMETIC_VERSION,
            "these frames came from arithmetic {arithmetic_version}, which this dpolar cannot make again"
        );

        let (point, isa) = ((chosen.curve.axis(), chosen.value), self.instruction_set.get());
        let (curve, experiment) =
            self.with_overrides(chosen.curve.clone(), &chosen.task.experiment)?;
        if curve.plugin().is_some() {
            let (curve, experiment, stored) = (&curve, &experiment, &chosen.task.method);
            let replay = PluginReplay { curve, experiment, stored, point, frame };
            return replay.answer(&self.plugins, isa).await;
        }
        let simulator = Simulator::new(&experiment, isa);
        let replay = match chosen.is_estimate() {
            true => simulator.replay_frame(chosen.failing_frame(frame, isa)?),
            false => simulator.replay(frame),
        };
        Ok(Answer {
            text: verdict::text(&experiment, point, frame, &replay),
            json: verdict::json(&experiment, point, frame, &replay),
        })
    }

    fn with_overrides(
        &self,
        mut curve: Curve,
        stored: &Experiment,
    ) -> anyhow::Result<(Curve, Experiment)> {
        let given = [
            ("decoder", &self.decoder),
            ("list_size", &self.list_size),
            ("beam", &self.beam),
            ("adaptive", &self.adaptive),
            ("iterations", &self.iterations),
            ("arithmetic", &self.arithmetic),
            ("llr_bits", &self.llr_bits),
            ("fraction_bits", &self.fraction_bits),
            ("sum_bits", &self.sum_bits),
            ("options", &self.options),
        ];
        // The curve's widths were chosen for its own arithmetic, and to fit each other.
        if self.arithmetic.is_some() || self.llr_bits.is_some() {
            let keys = &mut curve.added;
            (keys.llr_bits, keys.fraction_bits, keys.sum_bits) = Default::default();
        }
        let flags: Vec<Flag> =
            given.into_iter().filter_map(|(key, value)| Some((key, value.clone()?))).collect();
        if let Some((key, _)) = flags.iter().find(|(key, _)| curve.is_chain() && *key != "options")
        {
            return Err(bad_input(format!(
                "{key}: a chain decodes its own frames; it takes only --options"
            )));
        }
        let file = Sweep { name: self.name.clone(), curves: vec![curve] }.to_file();
        let [changed] = &Sweep::parse(&file, &flags)?.curves[..] else {
            return Err(bad_input("replay takes one value for each flag, not a list"));
        };
        let experiment = stored.with_decoder(changed.decoder());
        Ok((changed.clone(), experiment.map_err(|error| bad_input(error.to_string()))?))
    }

    fn list(&self, chosen: &ChosenPoint) -> anyhow::Result<Answer> {
        let counted = chosen.reply.failures.iter().map(|it| (it.frame, it.bit_errors, None));
        let kept = chosen.evidence()?.into_iter();
        let kept =
            kept.map(|(frame, it)| (frame, it.bit_errors, Some((it.cause.name(), it.weight))));
        let failures: Vec<_> = counted.chain(kept).collect();
        let entry = |&(frame, bit_errors, estimated)| match estimated {
            Some((cause, weight)) => {
                json!({"frame": frame, "bit_errors": bit_errors, "cause": cause, "weight": weight})
            }
            None => json!({"frame": frame, "bit_errors": bit_errors}),
        };
        let (curve, entries) = (&chosen.curve, Value::from_iter(failures.iter().map(entry)));
        let json =
            json!({"label": curve.label, curve.axis().key(): chosen.value, "failures": entries});
        let rows = failures.iter().map(|(frame, bit_errors, estimated)| {
            let cause = estimated.map_or("", |(cause, _)| cause);
            vec![frame.to_string(), bit_errors.to_string(), cause.to_owned()]
        });
        let table = Table::new(&["frame", "bit errors", "<cause"], rows).to_text();
        let origin = if chosen.is_estimate() { ", sought out by the estimator" } else { "" };
        let (title, count) = (chosen.title(), failures.len());
        Ok(Answer { text: format!("{title}: {count} failing frames{origin}\n{table}"), json })
    }
}
