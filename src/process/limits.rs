//! Limits on processes and on address space, as login nodes set them.
//!
//! Where a thread cannot be started, tokio panics or waits for ever, and so does sled. So each part
//! of the program first makes sure that there is room for its threads.

use std::io::ErrorKind;
use std::os::unix::process::CommandExt;
use std::sync::RwLock;

use anyhow::anyhow;
use coordinator::StoreError;
use rlimit::Resource;

/// The threads of tokio's runtime.
pub const RUNTIME_THREADS: usize = 2;
/// sled's pool of seven and its flusher, the engine, and one each to construct a code, to check a
/// worker and to write a report.
pub const STORE_THREADS: usize = 12;
/// Rust's stack of 2 MiB, with its guard pages and its stack for signals.
const THREAD_BYTES: usize = (2 << 20) + (64 << 10);
/// Room for what is allocated besides the threads' stacks. A larger decoder checks for its own.
const SPARE_BYTES: usize = 48 << 20;

/// Fails unless this many more threads can run at once, with some memory to spare.
pub fn require_room_for_threads(count: usize) -> anyhow::Result<()> {
    // Memory is tried first and apart, since a thread that runs out as it starts aborts the process.
    let mut memory = Vec::<u8>::new();
    memory
        .try_reserve_exact(count * THREAD_BYTES + SPARE_BYTES)
        .map_err(|_| no_room("out of memory"))?;
    drop(std::hint::black_box(memory));

    let gate = RwLock::new(());
    let outcome = std::thread::scope(|scope| {
        let closed = gate.write();
        let hold_a_place = || {
            drop(gate.read());
            std::fs::canonicalize("/proc/thread-self")
        };
        let start = |_| std::thread::Builder::new().spawn_scoped(scope, hold_a_place);
        let threads: std::io::Result<Vec<_>> = (0..count).map(start).collect();
        drop(closed);
        // The scope alone would not wait until the system has their stacks back.
        threads.map(|threads| Vec::from_iter(threads.into_iter().map(|thread| thread.join())))
    });
    // Linux counts a thread against the limit for a moment after it is joined: until its entry goes.
    for entry in outcome.map_err(no_room)?.into_iter().flatten().flatten() {
        while entry.exists() {
            std::thread::yield_now();
        }
    }
    Ok(())
}

/// Names the limits if the store's thread could not start. Another process of the same user can
/// take the room after it was checked.
pub fn explain_store_error(error: StoreError) -> anyhow::Error {
    match error {
        StoreError::Io(_, cause) if cause.kind() == ErrorKind::WouldBlock => no_room(cause),
        error => error.into(),
    }
}

/// The error for threads that could not be started. It names the limits that are in force.
pub fn no_room(cause: impl std::fmt::Display) -> anyhow::Error {
    let soft = |resource: Resource| resource.get_soft().ok().filter(|&it| it != rlimit::INFINITY);
    let limits = [
        soft(Resource::AS).map(|bytes| format!("address space (ulimit -v {})", bytes >> 10)),
        soft(Resource::DATA).map(|bytes| format!("data (ulimit -d {})", bytes >> 10)),
        soft(Resource::NPROC).map(|count| format!("processes and threads (ulimit -u {count})")),
        Some("tasks in a container or login session (its cgroup's pids.max)".into()),
    ];
    let limits: Vec<String> = limits.into_iter().flatten().collect();
    anyhow!(
        "there is no room to start threads: {cause}. Raise the limit on {}, or give fewer --threads",
        limits.join(", or on ")
    )
}

/// Under a limit on address space, starts this program afresh with one heap for all its threads.
///
/// glibc otherwise sets aside 64 MiB of addresses for each thread until none are left, so that
/// even a generous limit can leave no room. It reads this setting only as a program starts.
pub fn restart_with_one_heap() {
    const SETTING: &str = "MALLOC_ARENA_MAX";
    let is_limited = Resource::AS.get_soft().is_ok_and(|bytes| bytes != rlimit::INFINITY);
    if cfg!(target_env = "gnu")
        && is_limited
        && std::env::var_os(SETTING).is_none()
        && let Ok(program) = std::env::current_exe()
    {
        let mut command = std::process::Command::new(program);
        // It returns only if it fails, and then this process goes on as it is.
        let _ = command.args(std::env::args_os().skip(1)).env(SETTING, "1").exec();
    }
}
