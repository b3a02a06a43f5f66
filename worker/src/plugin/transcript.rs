//! What a plugin prints. It is passed on, and its end explains a crash.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, PipeReader, Read};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// A forgotten `print` would otherwise fill a disk, or a notebook.
const MAX_PRINTED_LINES: u64 = 1000;
const MAX_LINE_BYTES: u64 = 2000;
const KEPT_LINES: usize = 40;
const EXIT_GRACE: Duration = Duration::from_secs(2);

/// Takes a line that a plugin printed.
pub type Print = Arc<dyn Fn(&str) + Send + Sync>;

/// Shared by a plugin's processes.
pub struct Printer {
    name: String,
    print: Print,
    lines: AtomicU64,
}

impl Printer {
    pub fn new(name: &str, print: Print) -> Self {
        Self { name: name.into(), print, lines: AtomicU64::new(0) }
    }

    fn print(&self, line: &str) {
        let line = match self.lines.fetch_add(1, Ordering::Relaxed) {
            ..MAX_PRINTED_LINES => line,
            MAX_PRINTED_LINES => "(the rest of what it prints is dropped)",
            _ => return,
        };
        (self.print)(&format!("{}: {line}", self.name));
    }
}

/// The output of one process.
pub struct Transcript {
    last_lines: Arc<Mutex<VecDeque<String>>>,
    reader: JoinHandle<()>,
}

impl Transcript {
    pub fn follow(pipe: PipeReader, printer: Arc<Printer>) -> std::io::Result<Self> {
        let last_lines = Arc::new(Mutex::new(VecDeque::new()));
        let (kept, mut pipe, mut bytes) = (last_lines.clone(), BufReader::new(pipe), Vec::new());
        let reader = std::thread::Builder::new().name("plugin-output".into()).spawn(move || {
            while let Ok(1..) = pipe.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes) {
                let line = common::printable(String::from_utf8_lossy(&bytes).trim_end());
                bytes.clear();
                printer.print(&line);
                let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
                kept.push_back(line);
                if kept.len() > KEPT_LINES {
                    kept.pop_front();
                }
            }
        })?;
        Ok(Self { last_lines, reader })
    }

    /// The last lines. Call it once the process has ended.
    pub fn ending(&self) -> String {
        wait_briefly(|| self.reader.is_finished());
        self.last_lines.lock().unwrap_or_else(PoisonError::into_inner).make_contiguous().join("\n")
    }
}

/// For a process that is ending.
pub fn wait_briefly(mut is_done: impl FnMut() -> bool) {
    let began = Instant::now();
    while !is_done() && began.elapsed() < EXIT_GRACE {
        std::thread::sleep(Duration::from_millis(2));
    }
}
