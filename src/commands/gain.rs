use clap::Args;
use common::statistics::{Estimate, crossing};
use serde_json::{Value, json};

use crate::connection::Target;
use crate::exit::bad_input;
use crate::output;
use crate::render::table::Table;
use crate::render::{labelled_curves, scientific};

const EXAMPLES: &str = "\
Examples:
  dpolar gain fig3 --ber 1e-4
  dpolar gain fig3 fig4 --ber 1e-3 --json";

/// Give the Eb/N0 at which each curve crosses a BER, and the gains between curves
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Gain {
    /// The sweeps whose curves to compare
    #[arg(required = true)]
    names: Vec<String>,
    /// The bit error rate to cross
    #[arg(long)]
    ber: f64,
    /// Print JSON, not a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Gain {
    pub async fn run(self) -> anyhow::Result<()> {
        if !(self.ber > 0.0 && self.ber < 1.0) {
            return Err(bad_input(format!("--ber: {} is not strictly between 0 and 1", self.ber)));
        }
        let report = self.target.report(&self.names).await?;
        let crossings: Vec<(String, Option<Estimate>)> = labelled_curves(&report.sweeps)
            .map(|(label, curve)| (label, crossing(&curve.points, self.ber)))
            .collect();
        let mut ranked: Vec<(&str, Estimate)> = crossings
            .iter()
            .filter_map(|(label, estimate)| Some((label.as_str(), (*estimate)?)))
            .collect();
        ranked.sort_by(|a, b| a.1.db.total_cmp(&b.1.db));
        let gains = ranked.iter().enumerate().flat_map(|(rank, &(better, left))| {
            ranked[rank + 1..].iter().map(move |&(worse, right)| (better, worse, right.minus(left)))
        });

        if self.json {
            let crossings: Vec<Value> = crossings
                .iter()
                .map(|(label, estimate)| json!({"label": label, "ebn0": estimate}))
                .collect();
            let gains: Vec<Value> = gains
                .map(|(better, worse, gain)| json!({"label": better, "over": worse, "gain": gain}))
                .collect();
            return output::print(output::json(
                &json!({"ber": self.ber, "crossings": crossings, "gains": gains}),
            )?);
        }
        let show =
            |estimate: Estimate| format!("{:.2} \u{b1} {:.2}", estimate.db, estimate.plus_minus_db);
        let rows = crossings.iter().map(|(label, estimate)| {
            vec![label.clone(), estimate.map_or("not between two points".into(), show)]
        });
        let crossings = Table::new(&["<curve", "Eb/N0 (dB)"], rows).to_text();
        let gains = Table::new(
            &["<curve", "<over", "gain (dB)"],
            gains.map(|(better, worse, gain)| vec![better.into(), worse.into(), show(gain)]),
        )
        .to_text();
        output::print(format!(
            "At BER {}, with 95 % intervals:\n\n{crossings}\n{gains}",
            scientific(self.ber)
        ))
    }
}
