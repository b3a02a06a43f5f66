//! Options that several commands share.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use common::sweep::{BadInput, Flag, KEYS, Kind, Sweep};
use polar::InstructionSet;
use proto::Token;
use worker::plugin::Plugin;

use crate::exit::bad_input;
use crate::limits;

pub const DEFAULT_STORE: &str = "dpolar-store";
pub const DEFAULT_ADDRESS: &str = "127.0.0.1:7420";

#[derive(Args)]
pub struct SweepOptions {
    /// The sweep file. Flags override its keys, or stand in for it
    sweep: Option<PathBuf>,
    #[command(flatten)]
    flags: KeyFlags,
}

impl SweepOptions {
    pub fn is_given(&self) -> bool {
        self.sweep.is_some() || !self.flags.0.is_empty()
    }

    /// Reads the sweep, and prints its warnings.
    pub fn load(&self) -> Result<Sweep, BadInput> {
        if !self.is_given() {
            return Err(BadInput(
                "give a sweep file, such as examples/quickstart.toml, or its keys as flags".into(),
            ));
        }
        let (sweep, warnings) = Sweep::load_with_warnings(self.sweep.as_deref(), &self.flags.0)?;
        warnings.iter().for_each(|warning| crate::output::note(&format!("warning: {warning}")));
        Ok(sweep)
    }
}

/// A flag for each key of the sweep file.
pub struct KeyFlags(pub Vec<Flag>);

impl Args for KeyFlags {
    fn augment_args(command: Command) -> Command {
        command.args(KEYS.iter().map(|key| {
            let flag = Arg::new(key.name)
                .long(key.flag())
                .help(key.help_with_default())
                .value_name("VALUE");
            let flag = flag.help_heading("Sweep keys (commas make a list)");
            match key.kind {
                Kind::Switch => {
                    flag.num_args(0..=1).default_missing_value("true").value_parser(not_a_file)
                }
                _ => flag.allow_hyphen_values(true),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for KeyFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(
            KEYS.iter()
                .filter_map(|key| Some((key.name, matches.get_one::<String>(key.name)?.clone())))
                .collect(),
        ))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

fn not_a_file(text: &str) -> Result<String, &'static str> {
    if text.contains(['.', '/']) {
        Err("expected true or false; put the sweep file before this flag")
    } else {
        Ok(text.into())
    }
}

#[derive(Args, Clone, Default)]
pub struct TokenOptions {
    /// A file that holds the token. It overrides the variable DPOLAR_TOKEN
    #[arg(long, env = "DPOLAR_TOKEN_FILE", value_name = "FILE")]
    pub token_file: Option<PathBuf>,
}

impl TokenOptions {
    /// The token, unless it is in a file. There is no flag for it, since other users can see flags.
    pub fn variable(&self) -> anyhow::Result<Option<Token>> {
        let text = std::env::var_os("DPOLAR_TOKEN")
            .filter(|text| !text.is_empty() && self.token_file.is_none());
        text.map(|text| Token::new(&text.to_string_lossy()))
            .transpose()
            .map_err(|reason| bad_input(format!("DPOLAR_TOKEN: {reason}")))
    }

    pub fn read(&self) -> anyhow::Result<Option<Token>> {
        let Some(path) = &self.token_file else { return self.variable() };
        Token::new(&String::from_utf8_lossy(&read_file(path)?))
            .map(Some)
            .map_err(|reason| bad_input(format!("{}: {reason}", path.display())))
    }
}

pub fn read_file(path: &Path) -> anyhow::Result<Vec<u8>> {
    std::fs::read(path)
        .map_err(|error| bad_input(format!("cannot read {}: {error}", path.display())))
}

#[derive(Args)]
pub struct InstructionSetOption {
    /// portable, avx2, avx512 or neon. All give the same counts [default: the widest here]
    #[arg(long, env = "DPOLAR_INSTRUCTION_SET", value_name = "NAME", value_parser = instruction_set)]
    instruction_set: Option<InstructionSet>,
}

impl InstructionSetOption {
    pub fn get(&self) -> InstructionSet {
        self.instruction_set.unwrap_or_else(InstructionSet::best)
    }
}

fn instruction_set(name: &str) -> Result<InstructionSet, String> {
    let available = InstructionSet::available();
    let names: Vec<&str> = available.iter().map(|isa| isa.name()).collect();
    available
        .into_iter()
        .find(|isa| isa.name().eq_ignore_ascii_case(name))
        .ok_or_else(|| format!("this processor has only: {}", names.join(", ")))
}

#[derive(Args)]
pub struct ComputeOptions {
    /// Threads that run trials [default: all cores that this process may use]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    #[command(flatten)]
    instruction_set: InstructionSetOption,
}

impl ComputeOptions {
    pub fn threads(&self) -> usize {
        let all_cores = || std::thread::available_parallelism().map_or(1, usize::from);
        self.threads.map_or_else(all_cores, usize::from)
    }

    pub fn instruction_set(&self) -> InstructionSet {
        self.instruction_set.get()
    }

    pub fn worker(
        &self,
        plugins: Vec<Arc<Plugin>>,
        name: Option<String>,
        exit_when_idle: bool,
    ) -> anyhow::Result<worker::Worker> {
        let own_name =
            || format!("{}-{}", gethostname::gethostname().to_string_lossy(), std::process::id());
        let threads = self.threads();
        // A plugin has as many threads again, and for each one a process, the shell that watches
        // it and a thread that reads its output.
        limits::require_room_for_threads(threads * (1 + 4 * plugins.len()) + 1)?;
        worker::Worker::new(worker::Options {
            name: name.unwrap_or_else(own_name),
            threads,
            instruction_set: self.instruction_set(),
            exit_when_idle,
            plugins,
        })
        .map_err(limits::no_room)
    }
}

/// Seconds, a time with units, or one of Slurm's.
pub fn duration(text: &str) -> Result<Duration, String> {
    let duration = match text.parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok().or_else(|| slurm_duration(text)),
    };
    duration.ok_or_else(|| "expected seconds, or a time such as 90s, 30m, 2h or 12:00:00".into())
}

/// `[hours:]minutes:seconds`, or `days-hours[:minutes[:seconds]]`.
fn slurm_duration(text: &str) -> Option<Duration> {
    let (days, clock) =
        text.split_once('-').map_or((None, text), |(days, rest)| (Some(days), rest));
    let fields: Vec<&str> = days.into_iter().chain(clock.split(':')).collect();
    let seconds_in: &[u64] = match (days, fields.len()) {
        (Some(_), 2..=4) => &[86400, 3600, 60, 1],
        (None, 3) => &[3600, 60, 1],
        (None, 2) => &[60, 1],
        _ => return None,
    };
    let seconds = |(field, unit): (&&str, &u64)| Some(u64::from(field.parse::<u32>().ok()?) * unit);
    fields.iter().zip(seconds_in).map(seconds).sum::<Option<u64>>().map(Duration::from_secs)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_time_may_be_written_as_for_slurm() {
        let seconds = |text| super::duration(text).ok().map(|time| time.as_secs());
        let read = ["12:00:00", "30:15", "2-12", "1-00:30", "1-01:01:01"].map(seconds);
        assert_eq!(read, [43200, 1815, 216_000, 88200, 90061].map(Some));
        assert_eq!(["1:2:3:4", "-1:00", "1-", ":30", "-5"].map(seconds), [None; 5]);
    }
}
