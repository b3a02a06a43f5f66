//! `replay` of one frame by a user's decoder or chain.

use std::sync::Arc;

use common::sweep::{Axis, Curve, Sweep};
use common::task::Method;
use polar::reference::word_metric_nats;
use polar::{Experiment, InstructionSet, Simulator, Verdict};
use serde_json::json;
use worker::plugin::{Chain, Counter, Plugin};

use super::answer::Answer;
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
    pub async fn answer(
        &self,
        offered: &PluginOptions,
        isa: InstructionSet,
    ) -> anyhow::Result<Answer> {
        offered.require_all_of(&Sweep { name: String::new(), curves: vec![self.curve.clone()] })?;
        let name = self.curve.decoder.title();
        let mut plugins = offered.load().await?.into_iter();
        let plugin = plugins.find(|plugin| plugin.name() == name).expect("it is offered");
        let version = plugin.version();
        if let Some(call) = self.stored.plugin_call()
            && call.name == name
            && call.version != version
        {
            output::warn(&format!(
                "the counts are from version {} of {name}, but this is version {version}",
                call.version
            ));
        }
        let title = format!("{name} in version {version}");
        let mut answer = match self.curve.is_chain() {
            true => self.of_chain(plugin, &title)?,
            false => self.of_decoder(plugin, &title, isa)?,
        };
        answer.json["plugin_version"] = version.into();
        Ok(answer)
    }

    /// Only its two words are known.
    fn of_chain(&self, plugin: Arc<Plugin>, title: &str) -> anyhow::Result<Answer> {
        let Self { curve, experiment, point: (axis, value), frame, .. } = *self;
        let chain = Chain::new(plugin, experiment, axis, &curve.options);
        let [sent, decoded] = chain.words(frame).map_err(|fault| BadPlugin(fault.reason))?;
        let (wrong, length) = (distance(&sent, &decoded), sent.len());
        let [sent, decoded] = [sent, decoded].map(|bits| verdict::digits(&bits));
        let at = axis.describe(value);
        Ok(Answer {
            text: format!(
                "Frame {frame} at {at}, {title}: {wrong} of {length} bits wrong.\nsent    {sent}\ndecoded {decoded}\n"
            ),
            json: json!({
                "frame": frame, axis.key(): value, "chain": curve.decoder, "bit_errors": wrong,
                "verdict": if wrong == 0 { "correct" } else { "wrong" }, "sent": sent, "decoded": decoded,
            }),
        })
    }

    fn of_decoder(
        &self,
        plugin: Arc<Plugin>,
        title: &str,
        isa: InstructionSet,
    ) -> anyhow::Result<Answer> {
        let Self { curve, experiment, point, frame, .. } = *self;
        let decoded = Counter::new(plugin, experiment, &curve.options, isa)
            .decoded(frame, &|| false)
            .map_err(|fault| BadPlugin(fault.reason))?;

        // The stand-in decoder gives the frame. All that concerns its own word is replaced.
        let mut replay = Simulator::new(experiment, isa).replay(frame);
        replay.outcome.bit_errors = distance(&replay.frame.message, &decoded);
        replay.verdict =
            if replay.outcome.bit_errors == 0 { Verdict::Correct } else { Verdict::Wrong };
        replay.decoded_metric_nats =
            word_metric_nats(experiment.code(), &decoded, &replay.frame.llrs);
        replay.decoded = decoded;
        let mut json = verdict::json(experiment, point, frame, &replay);
        json["decoder"] = json!(curve.decoder);
        Ok(Answer { text: verdict::text_of(title, point, frame, &replay), json })
    }
}

fn distance(sent: &[u8], decoded: &[u8]) -> u32 {
    sent.iter().zip(decoded).filter(|(sent, bit)| sent != bit).count() as u32
}
