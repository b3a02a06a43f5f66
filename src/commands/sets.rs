use std::fmt::{self, Write};

use clap::Args;
use polar::weights::{self, LeastWeight};
use polar::{Code, IndexSet, RateMatching, construction};
use serde_json::json;

use crate::exit::bad_input;
use crate::options::SweepOptions;
use crate::output;

const EXAMPLES: &str = "\
Examples:
  dpolar sets examples/quickstart.toml
  dpolar sets --decoder scl --channel-length 128 --k 64 --ebn0-db 3 --json";

/// Print a sweep's index sets, and the least weights, which set the error floor
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Sets {
    /// Print JSON, not text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    sweep: SweepOptions,
}

impl Sets {
    pub fn run(self) -> anyhow::Result<()> {
        let (mut text, mut codes) = (String::new(), Vec::new());
        let mut last: Option<(Code, Weights)> = None;
        for curve in self.sweep.load()?.curves {
            curve.require_code()?;
            if curve.target().is_some() && !curve.has_fixed_code() {
                return Err(bad_input(format!(
                    "{}: each point that its target chooses has its own code; give --{} for the point that you mean",
                    curve.label,
                    curve.axis().key().replace('_', "-")
                )));
            }
            for points in curve.points_by_code() {
                let code = curve.code(points[0])?;
                let points = if curve.target().is_some() { &[] } else { points };
                // Neighbours often have one code, and a search for its words can take a second.
                let known = last.take().filter(|(other, _)| *other == code);
                let weights = known.map_or_else(|| Weights::of(&code), |(_, weights)| weights);
                codes.push(json!({
                    "label": curve.label,
                    curve.axis().key(): points,
                    "information_set": code.information_set().indices(),
                    "high_entropy_set": code.high_entropy_set().map(IndexSet::indices),
                    "precoder": code.precoder(),
                    "channel_length": code.channel_length(),
                    "crc": code.crc(),
                    "blocks": code.blocks(),
                    "sent_positions": is_matched(&code).then(|| code.sent_positions()),
                    "dynamic_frozen": code.dynamic_frozen(),
                    "least_row_weight": weights.rows.map(|(weight, _)| weight),
                    "rows_of_least_weight": weights.rows.map(|(_, rows)| rows),
                    "least_word_weight": weights.words,
                }));
                let place = curve.axis().describe(format_args!("{points:?}"));
                let place = if points.is_empty() { "every point" } else { &place };
                writeln!(text, "# {} at {place}", curve.label)?;
                write_rate_matching(&mut text, &code)?;
                write_keys(&mut text, &code)?;
                weights.write(&mut text, &code)?;
                text.push('\n');
                last = Some((code, weights));
            }
        }
        output::print(if self.json { output::json(&json!({"codes": codes}))? } else { text })
    }
}

fn is_matched(code: &Code) -> bool {
    code.rate_matching() != RateMatching::Shorten
}

fn write_rate_matching(text: &mut String, code: &Code) -> fmt::Result {
    if !is_matched(code) {
        return Ok(());
    }
    let (length, sent) = (code.channel_length(), code.sent_length() / code.blocks());
    let blocks = if code.blocks() > 1 { "in each of two blocks, " } else { "" };
    let crc = code.crc().map_or("no CRC".into(), |crc| format!("CRC {crc}"));
    let fate = match sent >= length {
        true => "repeated",
        false if code.pattern().is_punctured(0) => "punctured",
        false => "shortened",
    };
    let (k, count) = (code.k(), sent.abs_diff(length));
    writeln!(text, "# {blocks}{k} bits and {crc} in {length}, sent as {sent}: {count} are {fate}")
}

fn write_keys(text: &mut String, code: &Code) -> fmt::Result {
    writeln!(text, "information_set = {:?}", code.information_set().indices())?;
    if let Some(set) = code.high_entropy_set() {
        writeln!(text, "high_entropy_set = {:?}", set.indices())?;
    }
    if let Some(precoder) = code.precoder() {
        writeln!(text, "precoder = \"{precoder}\"")?;
    }
    match code.dynamic_frozen() {
        [] => Ok(()),
        constraints => writeln!(text, "dynamic_frozen = {constraints:?}"),
    }
}

struct Weights {
    /// The least weight of the rows that set the error floor, and how many have it.
    rows: Option<(usize, usize)>,
    words: Option<LeastWeight>,
}

impl Weights {
    fn of(code: &Code) -> Self {
        let rows = match code.high_entropy_set() {
            Some(set) => construction::least_unsent_row_weight(set),
            None => Some(weights::least_row_weight(code.information_set())),
        };
        Self { rows, words: weights::least_word_weight(code) }
    }

    fn write(&self, text: &mut String, code: &Code) -> fmt::Result {
        if let Some((weight, rows)) = self.rows {
            let place = match code.high_entropy_set() {
                Some(_) => "outside the high-entropy set",
                None => "in the information set",
            };
            writeln!(text, "# least row weight {place}: {weight} ({rows} rows)")?;
        }
        let Some(LeastWeight { weight, weight_is_exact, words, words_are_exact, .. }) = self.words
        else {
            return Ok(());
        };
        let found = match (weight_is_exact, words_are_exact) {
            (true, true) => format!("{weight} ({words} words); both are exact"),
            (true, false) => format!("{weight}, which is exact (at least {words} words)"),
            (false, _) => format!("at least {weight}; the search gave up before it found one"),
        };
        writeln!(text, "# least weight of a word: {found}")
    }
}
