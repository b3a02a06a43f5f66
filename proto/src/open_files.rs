//! Keeping connections within the process's limit on open files.

use std::sync::{LazyLock, Once};

use rlimit::Resource;
use tokio::sync::{Semaphore, SemaphorePermit};

/// Descriptors that connections leave free, since a store that cannot open a file stops the
/// coordinator. It needs about 20, and each process of a plugin 3. A low limit is split in half.
const RESERVED_FILES: u64 = 128;

static LIMIT: LazyLock<u64> =
    LazyLock::new(|| Resource::NOFILE.get_soft().unwrap_or(u64::MAX).min(u32::MAX.into()));
static MAX_CONNECTIONS: LazyLock<u64> = LazyLock::new(|| *LIMIT - RESERVED_FILES.min(*LIMIT / 2));
static ROOM: LazyLock<Semaphore> =
    LazyLock::new(|| Semaphore::new((*MAX_CONNECTIONS as usize).min(Semaphore::MAX_PERMITS)));

/// Waits until there is room for one more connection. Callers queue at the socket meanwhile.
pub(crate) async fn room_for_connection() -> SemaphorePermit<'static> {
    if ROOM.available_permits() == 0 {
        warn_of_limit();
    }
    ROOM.acquire().await.expect("the semaphore is never closed")
}

/// Warns the first time that it is called.
pub(crate) fn warn_of_limit() {
    static WARNING: Once = Once::new();
    WARNING.call_once(|| {
        tracing::warn!(
            "the limit of {} open files (ulimit -n) allows no more connections, so further workers and commands wait until there is room. Raise the hard limit, or use fewer workers with more --threads",
            *LIMIT
        );
    });
}
