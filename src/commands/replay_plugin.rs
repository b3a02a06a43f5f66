//! `replay` of one frame by a user's decoder.

use common::sweep::{Axis, Curve, Sweep};
use common::task::Method;
use polar::reference::word_metric_nats;
use polar::{Experiment, InstructionSet, Simulator, Verdict};
use serde_json::json;
use worker::plugin::Counter;

use crate::exit::BadPlugin;
use crate::output;
use crate::plugins::PluginOptions;
use crate::render::verdict;

pub struct PluginReplay<'a> {
    /// Its decoder is a plugin.
    pub curve: &'a Curve,
    pub experiment: &'a Experiment,
    /// What the stored counts are from.
    pub stored: &'a Method,
    pub point: (Axis, f64),
    pub frame: u64,
}

impl PluginReplay<'_> {
    pub async fn print(
        &self,
        offered: &PluginOptions,
        isa: InstructionSet,
        json: bool,
    ) -> anyhow::Result<()> {
        let Self { curve, experiment, point: point @ (axis, value), frame, .. } = *self;
        offered.require_all_of(&Sweep { name: String::new(), curves: vec![curve.clone()] })?;
        let name = curve.decoder.title();
        let mut plugins = offered.load().await?.into_iter();
        let plugin = plugins.find(|plugin| plugin.name() == name).expect("it is offered");
        let version = plugin.version();
        if let Method::Plugin(call) = self.stored
            && call.name == name
            && call.version != version
        {
            output::warn(&format!(
                "the counts are from version {} of {name}, but this is version {version}",
                call.version
            ));
        }
        let decoded = Counter::new(plugin, experiment, &curve.options, isa)
            .decoded(frame, &|| false)
            .map_err(|fault| BadPlugin(fault.reason))?;

        // The stand-in decoder gives the frame. All that concerns its own word is replaced.
        let mut replay = Simulator::new(experiment, isa).replay(frame);
        let wrong = replay.frame.message.iter().zip(&decoded).filter(|(sent, bit)| sent != bit);
        replay.outcome.bit_errors = wrong.count() as u32;
        replay.verdict =
            if replay.outcome.bit_errors == 0 { Verdict::Correct } else { Verdict::Wrong };
        replay.decoded_metric_nats =
            word_metric_nats(experiment.code(), &decoded, &replay.frame.llrs);
        replay.decoded = decoded;
        if !json {
            let decoder = format!("{name} in version {version}");
            return output::print(verdict::text_of(&decoder, (axis, value), frame, &replay));
        }
        let mut shown = verdict::json(experiment, point, frame, &replay);
        (shown["decoder"], shown["plugin_version"]) = (json!(curve.decoder), json!(version));
        output::print(output::json(&shown)?)
    }
}
