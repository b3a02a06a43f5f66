//! Results go to standard output, and all else to standard error.

mod terminal;

use std::cell::OnceCell;
use std::io::{ErrorKind, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;
use std::sync::{Arc, LazyLock};

use anyhow::Context;
use console::Term;
use indicatif::{MultiProgress, ProgressDrawTarget};
use tracing::{Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use self::terminal::BestEffortTerminal;
use crate::wrapping::wrap;

const LEAST_WIDTH: usize = 20;
const MOST_REDRAWS_PER_SECOND: u8 = 20;
/// What a write to a terminal gives once its user has logged out.
const EIO: i32 = 5;

/// Progress bars, which other writers to the terminal must step around.
pub static BARS: LazyLock<MultiProgress> = LazyLock::new(|| {
    MultiProgress::with_draw_target(match is_interactive() {
        true => {
            let terminal = Box::new(BestEffortTerminal::default());
            ProgressDrawTarget::term_like_with_hz(terminal, MOST_REDRAWS_PER_SECOND)
        }
        false => ProgressDrawTarget::hidden(),
    })
});

/// Takes text in place of standard error.
pub type Sink = Arc<dyn Fn(&str) + Send + Sync>;

thread_local! {
    static DIVERSION: OnceCell<Sink> = const { OnceCell::new() };
}

/// Sends all that this thread has for standard error to a program that embeds the command.
pub fn divert(sink: Sink) {
    DIVERSION.with(|diversion| drop(diversion.set(sink)));
}

fn diversion() -> Option<Sink> {
    DIVERSION.with(|diversion| diversion.get().cloned())
}

/// This thread's [`note`], for other threads.
pub fn notes() -> Sink {
    match diversion() {
        Some(sink) => Arc::new(move |line| sink(&format!("{line}\n"))),
        None => Arc::new(note),
    }
}

/// A reader that has gone, as `head` does or a user who logs out, is no failure.
pub fn print(text: impl AsRef<[u8]>) -> anyhow::Result<()> {
    let mut stdout = std::io::stdout().lock();
    match stdout.write_all(text.as_ref()).and_then(|()| stdout.flush()) {
        Err(error) if !has_lost_reader(&error) => {
            Err(error).context("cannot write to standard output")
        }
        _ => Ok(()),
    }
}

fn has_lost_reader(error: &std::io::Error) -> bool {
    // A lost terminal no longer answers as one. On a file, the same error means a failing disk.
    let is_device = || {
        let stdout = std::io::stdout().as_fd().try_clone_to_owned().map(std::fs::File::from);
        stdout.and_then(|file| file.metadata()).is_ok_and(|it| it.file_type().is_char_device())
    };
    error.kind() == ErrorKind::BrokenPipe || (error.raw_os_error() == Some(EIO) && is_device())
}

pub fn json(value: &impl serde::Serialize) -> anyhow::Result<String> {
    Ok(serde_json::to_string_pretty(value)? + "\n")
}

/// Whether it is `-`, which stands for standard output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Also through links.
pub fn is_same_file(first: &Path, second: &Path) -> bool {
    let identity = |path: &Path| path.metadata().ok().map(|about| (about.dev(), about.ino()));
    identity(first).is_some_and(|first| identity(second) == Some(first))
}

pub fn write_file(path: &Path, contents: impl AsRef<[u8]>) -> anyhow::Result<()> {
    if is_standard(path) {
        return print(contents);
    }
    std::fs::write(path, contents).with_context(|| format!("cannot write {}", path.display()))?;
    note(&format!("wrote {}", path.display()));
    Ok(())
}

pub fn note(line: &str) {
    let _ = Stderr.write_all(format!("{line}\n").as_bytes());
}

pub fn is_interactive() -> bool {
    std::io::stderr().is_terminal() && std::env::var_os("TERM").is_some_and(|term| term != "dumb")
}

/// The columns that results may take, or `None` in a file or a pipe, unless COLUMNS is set.
pub fn width() -> Option<usize> {
    width_of(&Term::stdout())
}

/// Prose for standard output, in lines that fit.
pub fn paragraph(text: &str) -> String {
    wrap(text, width().unwrap_or(usize::MAX)).join("\n") + "\n"
}

/// The columns that progress and logs may take.
pub fn error_width() -> Option<usize> {
    width_of(&Term::stderr())
}

fn width_of(terminal: &Term) -> Option<usize> {
    let given = || std::env::var("COLUMNS").ok()?.parse().ok();
    let measured = terminal.size_checked().map(|(_, columns)| usize::from(columns));
    let usual = terminal.is_term().then_some(80);
    measured.or_else(given).or(usual).map(|columns: usize| columns.max(LEAST_WIDTH))
}

/// Wraps at spaces on a terminal, which would otherwise break in the middle of a number.
pub fn warn(text: &str) {
    let text = common::printable(&format!("warning: {text}"));
    let room = error_width().filter(|_| is_interactive()).unwrap_or(usize::MAX);
    note(&wrap(&text, room).join("\n"));
}

struct Stderr;

impl Write for Stderr {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        match diversion() {
            Some(sink) => sink(&String::from_utf8_lossy(bytes)),
            // A log that cannot be written must not stop a sweep.
            None => drop(BARS.suspend(|| std::io::stderr().write_all(bytes))),
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

pub fn logger(cluster_events: bool) -> impl Subscriber + Send + Sync {
    let level = if cluster_events { Level::INFO } else { Level::WARN };
    let ours = Targets::new()
        .with_targets(["coordinator", "proto", "worker"].map(|name| (name, level)))
        .with_target("dpolar", Level::INFO);
    tracing_subscriber::registry()
        .with(tracing_subscriber::fmt::layer().with_writer(|| Stderr).with_target(false))
        .with(ours)
}
