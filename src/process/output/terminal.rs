//! The terminal that progress bars are drawn on.

use std::sync::{Mutex, MutexGuard, PoisonError};

use console::Term;
use indicatif::TermLike;

/// Standard error, with its failures hidden: indicatif panics on them, and a sweep must outlive its
/// user's login. It is buffered, so only `flush` can fail.
#[derive(Debug)]
pub struct BestEffortTerminal(Mutex<Term>);

impl Default for BestEffortTerminal {
    fn default() -> Self {
        Self(Mutex::new(Term::buffered_stderr()))
    }
}

impl BestEffortTerminal {
    fn term(&self) -> MutexGuard<'_, Term> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl TermLike for BestEffortTerminal {
    fn width(&self) -> u16 {
        self.term().width()
    }

    fn height(&self) -> u16 {
        self.term().height()
    }

    fn move_cursor_up(&self, lines: usize) -> std::io::Result<()> {
        self.term().move_cursor_up(lines)
    }

    fn move_cursor_down(&self, lines: usize) -> std::io::Result<()> {
        self.term().move_cursor_down(lines)
    }

    fn move_cursor_right(&self, columns: usize) -> std::io::Result<()> {
        self.term().move_cursor_right(columns)
    }

    fn move_cursor_left(&self, columns: usize) -> std::io::Result<()> {
        self.term().move_cursor_left(columns)
    }

    fn write_line(&self, text: &str) -> std::io::Result<()> {
        self.term().write_line(text)
    }

    fn write_str(&self, text: &str) -> std::io::Result<()> {
        self.term().write_str(text)
    }

    fn clear_line(&self) -> std::io::Result<()> {
        self.term().clear_line()
    }

    fn flush(&self) -> std::io::Result<()> {
        let mut term = self.term();
        if term.flush().is_err() {
            // The old one would keep all that it could not write.
            *term = Term::buffered_stderr();
        }
        Ok(())
    }
}
