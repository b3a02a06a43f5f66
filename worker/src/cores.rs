//! The right to use one of the worker's cores, given in the order asked.

use std::sync::{Condvar, Mutex, PoisonError};

pub(crate) struct Cores {
    tickets: Mutex<Tickets>,
    freed: Condvar,
}

struct Tickets {
    next: u64,
    /// Those below this may run.
    admitted: u64,
}

/// Dropping it lets the next in.
pub(crate) struct Core<'a>(&'a Cores);

impl Cores {
    pub fn new(count: usize) -> Self {
        let tickets = Tickets { next: 0, admitted: count as u64 };
        Self { tickets: Mutex::new(tickets), freed: Condvar::new() }
    }

    pub fn take(&self) -> Core<'_> {
        let mut tickets = self.tickets.lock().unwrap_or_else(PoisonError::into_inner);
        let own = tickets.next;
        tickets.next += 1;
        drop(self.freed.wait_while(tickets, |tickets| own >= tickets.admitted));
        Core(self)
    }
}

impl Drop for Core<'_> {
    fn drop(&mut self) {
        self.0.tickets.lock().unwrap_or_else(PoisonError::into_inner).admitted += 1;
        self.0.freed.notify_all();
    }
}
