//! One Python process, and the messages to and from it.
//!
//! They go over a socket that it gets as its standard input, so nothing that it prints is among
//! them. A message is a tag byte, a length of eight bytes, and that many bytes. Each has one reply.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use common::runner::Fault;

use super::transcript::{Print, Printer, Transcript, wait_briefly};

const TICK: Duration = Duration::from_millis(50);
/// A call that nobody wants may go on for this long, since a new process is dear too.
const CANCELLED_GRACE: Duration = Duration::from_secs(1);
const MAX_REPLY_BYTES: u64 = 1 << 30;
/// The coordinator keeps 60 lines of a reason.
const KEPT_FIRST_LINES: usize = 18;
const KEPT_LAST_LINES: usize = 38;
/// SIGHUP, SIGINT, SIGKILL and SIGTERM: from Slurm, a user or a machine that is short of memory.
const OUTSIDE_SIGNALS: [i32; 4] = [1, 2, 9, 15];

/// The current folder is left out at first, since a file there could hide one of Python's own.
const START: &str = "\
import sys
sys.path[:] = filter(None, sys.path)
try:
    from dpolar._host import main
except ImportError as error:
    sys.exit(f'{sys.executable} lacks the dpolar package ({error}); install it with pip, or give --python')
main()";

/// Leads the process group, and sends the signals that it is told to. At an empty line, or when
/// the worker dies in any way, it kills the group, so no hung plugin is left behind. Those that
/// have left the group are known by a variable that they inherit, whose name is `$1`.
const WATCHDOG: &str = r#"
while read -r order && [ -n "$order" ]; do kill $order; done
for round in 1 2 3 4 5; do
    marked=$(grep -lsF "$1=" /proc/[0-9]*/environ)
    [ -n "$marked" ] || break
    for file in $marked; do file=${file#/proc/}; kill -KILL "${file%/*}"; done
done
kill -KILL 0"#;

/// Each process is given one core.
const DEFAULT_VARIABLES: [(&str, &str); 8] = [
    ("OMP_NUM_THREADS", "1"),
    ("OPENBLAS_NUM_THREADS", "1"),
    ("MKL_NUM_THREADS", "1"),
    ("NUMBA_NUM_THREADS", "1"),
    // glibc would give each batch's arrays back to the system, which costs a cheap chain a third of
    // its time in page faults. These are its greatest own settings: 32 and 64 MiB.
    ("MALLOC_MMAP_THRESHOLD_", "33554432"),
    ("MALLOC_TRIM_THRESHOLD_", "67108864"),
    ("PYTHONHASHSEED", "0"),
    ("PYTHONUNBUFFERED", "1"),
];

pub type IsCancelled<'a> = &'a dyn Fn() -> bool;

/// How plugins are run.
#[derive(Clone)]
pub struct Python {
    pub program: PathBuf,
    /// Where it starts.
    pub folder: PathBuf,
    /// Searched for modules before its own folders.
    pub module_folders: Vec<PathBuf>,
    /// Where the text of each plugin's files is kept, so that later edits change nothing.
    pub snapshot_folder: Option<PathBuf>,
    /// A call that takes longer is taken to hang.
    pub timeout: Duration,
    pub print: Print,
}

#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
pub enum Request {
    /// JSON that says where the class is. The reply is JSON with its version.
    Load = b'L',
    /// JSON with options, and for a decoder a code and its noise. The reply is empty.
    Construct = b'C',
    /// LLRs as `f32`. The reply has a byte for each bit.
    Decode = b'D',
    /// JSON with a chain's seed, noise and batches. The reply is of `u32`: its two lengths, a checksum
    /// of the first batch, and each frame's bit errors, in as many batches as took a moment.
    Simulate = b'S',
    /// The same, for one batch. The reply has a byte for each sent bit, then for each decoded one.
    Words = b'W',
}

const DONE: u8 = b'+';
/// With a traceback.
const RAISED: u8 = b'-';

/// Why a request has no answer. Its process is of no more use.
pub struct CallError {
    /// The last line is the cause.
    lines: String,
    is_plugins_fault: bool,
}

impl CallError {
    pub fn garbled() -> Self {
        Self { lines: "its process sent a garbled reply".into(), is_plugins_fault: true }
    }

    fn outside(lines: String) -> Self {
        Self { lines, is_plugins_fault: false }
    }

    pub fn into_fault(self, plugin: &str, doing: &str) -> Fault {
        let mut lines: Vec<&str> = self.lines.trim().lines().collect();
        if lines.len() > KEPT_FIRST_LINES + KEPT_LAST_LINES {
            lines.splice(KEPT_FIRST_LINES..lines.len() - KEPT_LAST_LINES, ["  ..."]);
        }
        let separator = if lines.len() > 1 { '\n' } else { ' ' };
        let reason = format!("the plugin {plugin} failed {doing}:{separator}{}", lines.join("\n"));
        Fault { reason, is_fatal: self.is_plugins_fault }
    }
}

enum Silence {
    Ended,
    TimedOut,
    Cancelled,
    Garbled,
}

/// Counts ticks of waiting, so that the time for which a whole job is suspended is left out.
struct Timeout<'a> {
    left: Duration,
    grace_left: Duration,
    is_cancelled: IsCancelled<'a>,
}

impl Timeout<'_> {
    fn tick(&mut self) -> Result<(), Silence> {
        if (self.is_cancelled)() {
            self.grace_left = self.grace_left.checked_sub(TICK).ok_or(Silence::Cancelled)?;
        }
        self.left = self.left.checked_sub(TICK).ok_or(Silence::TimedOut)?;
        Ok(())
    }
}

struct Warden {
    shell: Child,
    /// The name of a variable that only its own processes have.
    mark: String,
}

impl Warden {
    fn start() -> io::Result<Self> {
        let number = getrandom::u64().map_err(|error| io::Error::other(error.to_string()))?;
        let (mut shell, mark) = (Command::new("/bin/sh"), format!("DPOLAR_PROCESS_{number:016X}"));
        shell.args(["-c", WATCHDOG, "watchdog", &mark]).stdin(Stdio::piped()).stdout(Stdio::null());
        Ok(Self { shell: shell.stderr(Stdio::null()).process_group(0).spawn()?, mark })
    }

    fn guard(&self, command: &mut Command) {
        command.process_group(self.shell.id() as i32).env(&self.mark, "1");
    }

    fn send(&mut self, signal: &str, process: u32) {
        if let Some(orders) = &mut self.shell.stdin {
            let _ = orders.write_all(format!("-{signal} {process}\n").as_bytes());
        }
    }

    /// Closing its input would not do, since a forked process may have a copy of that.
    fn kill_all(&mut self) {
        if let Some(mut orders) = self.shell.stdin.take() {
            let _ = orders.write_all(b"\n");
        }
    }
}

impl Drop for Warden {
    fn drop(&mut self) {
        self.kill_all();
        let _ = self.shell.wait();
    }
}

/// Dropping it ends the process, and all that it started.
pub struct Process {
    child: Child,
    watchdog: Warden,
    socket: UnixStream,
    transcript: Transcript,
    /// What its object was made from.
    pub setup: Option<Arc<str>>,
    /// What that object has done, if anything.
    pub history: Option<History>,
}

pub struct History {
    pub questions: u64,
    pub first_body: Vec<u8>,
    pub first_reply: Vec<u8>,
}

impl Process {
    pub fn start(python: &Python, printer: Arc<Printer>) -> Result<Self, CallError> {
        Self::spawn(python, printer).map_err(|error| {
            CallError::outside(format!(
                "cannot start {}: {error}; --python names a Python that has the dpolar package",
                python.program.display()
            ))
        })
    }

    fn spawn(python: &Python, printer: Arc<Printer>) -> io::Result<Self> {
        let ((socket, theirs), (printed, output)) = (UnixStream::pair()?, io::pipe()?);
        socket.set_read_timeout(Some(TICK))?;
        socket.set_write_timeout(Some(TICK))?;
        let (watchdog, transcript) = (Warden::start()?, Transcript::follow(printed, printer)?);
        let mut command = Command::new(&python.program);
        watchdog.guard(command.args(["-c", START]).current_dir(&python.folder));
        command.stdin(OwnedFd::from(theirs)).stdout(output.try_clone()?).stderr(output);
        command
            .envs(DEFAULT_VARIABLES.into_iter().filter(|(name, _)| std::env::var(name).is_err()));
        if !python.module_folders.is_empty() {
            let folders = std::env::join_paths(&python.module_folders).map_err(io::Error::other)?;
            command.env("PYTHONPATH", folders);
        }
        Ok(Self {
            child: command.spawn()?,
            watchdog,
            socket,
            transcript,
            setup: None,
            history: None,
        })
    }

    pub fn is_alive(&mut self) -> bool {
        matches!(self.child.try_wait(), Ok(None))
    }

    /// Tells it to exit, which lets it close its files.
    pub fn dismiss(&mut self) {
        let _ = self.socket.shutdown(std::net::Shutdown::Both);
    }

    pub fn ask(
        &mut self,
        request: Request,
        body: &[u8],
        timeout: Duration,
        is_cancelled: IsCancelled,
    ) -> Result<Vec<u8>, CallError> {
        let patience = &mut Timeout { left: timeout, grace_left: CANCELLED_GRACE, is_cancelled };
        let cause = match self.exchange(request, body, patience) {
            Ok((DONE, reply)) => return Ok(reply),
            Ok((RAISED, text)) => {
                let lines = String::from_utf8_lossy(&text).into();
                return Err(CallError { lines, is_plugins_fault: true });
            }
            Ok(_) | Err(Silence::Garbled) => return Err(CallError::garbled()),
            Err(Silence::Cancelled) => {
                self.kill();
                return Err(CallError::outside("it was cancelled".into()));
            }
            Err(Silence::TimedOut) => {
                // On this it prints where it is, and exits.
                self.watchdog.send("USR1", self.child.id());
                self.await_exit();
                let lines = format!(
                    "it hung: no answer came in {} s. If it is only slow, raise --plugin-timeout, or lower its batch_size",
                    timeout.as_secs_f64()
                );
                CallError { lines, is_plugins_fault: true }
            }
            Err(Silence::Ended) => self.cause_of_death(),
        };
        self.kill();
        Err(CallError { lines: format!("{}\n{}", self.transcript.ending(), cause.lines), ..cause })
    }

    fn cause_of_death(&mut self) -> CallError {
        self.await_exit();
        let Ok(Some(status)) = self.child.try_wait() else { return CallError::garbled() };
        match status.signal() {
            Some(signal) if OUTSIDE_SIGNALS.contains(&signal) => CallError::outside(format!(
                "its process was killed ({status}); it may lack the memory"
            )),
            Some(_) => CallError {
                lines: format!("its process crashed ({status})"),
                is_plugins_fault: true,
            },
            None => {
                CallError { lines: format!("its process ended ({status})"), is_plugins_fault: true }
            }
        }
    }

    fn exchange(
        &mut self,
        request: Request,
        body: &[u8],
        patience: &mut Timeout,
    ) -> Result<(u8, Vec<u8>), Silence> {
        let mut head = [request as u8; 9];
        head[1..].copy_from_slice(&(body.len() as u64).to_le_bytes());
        for part in [&head[..], body] {
            self.transfer(part.len(), patience, |mut socket, done| socket.write(&part[done..]))?;
        }
        self.transfer(head.len(), patience, |mut socket, done| socket.read(&mut head[done..]))?;
        let [tag, length @ ..] = head;
        let length = Some(u64::from_le_bytes(length)).filter(|&bytes| bytes <= MAX_REPLY_BYTES);
        let mut reply = vec![0; length.ok_or(Silence::Garbled)? as usize];
        self.transfer(reply.len(), patience, |mut socket, done| socket.read(&mut reply[done..]))?;
        Ok((tag, reply))
    }

    /// Repeats `step`, which is told how many bytes are done, until all are.
    fn transfer(
        &mut self,
        bytes: usize,
        patience: &mut Timeout,
        mut step: impl FnMut(&UnixStream, usize) -> io::Result<usize>,
    ) -> Result<(), Silence> {
        let mut done = 0;
        while done < bytes {
            match step(&self.socket, done).map_err(|error| error.kind()) {
                Ok(count @ 1..) => done += count,
                Err(ErrorKind::Interrupted) => {}
                // A child of its own can keep the socket open after its death.
                Err(ErrorKind::WouldBlock) if self.is_alive() => patience.tick()?,
                _ => return Err(Silence::Ended),
            }
        }
        Ok(())
    }

    fn await_exit(&mut self) {
        wait_briefly(|| !self.is_alive());
    }

    fn kill(&mut self) {
        self.watchdog.kill_all();
        let _ = (self.child.kill(), self.child.wait());
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.dismiss();
        self.await_exit();
        self.kill();
        self.transcript.ending();
    }
}
