//! Asking a plugin about some frames, and checking now and then that it would say the same again.

use std::ops::Range;
use std::sync::Arc;

use common::runner::Fault;

use super::loaded::Plugin;
use super::process::{History, IsCancelled, Process, Request};

/// A process gets its first question again after this many, and whenever that number has doubled.
const QUESTIONS_BEFORE_RECHECK: u64 = 4;

pub(super) struct Question<'a> {
    pub plugin: &'a Plugin,
    /// What the plugin's object is made from.
    pub setup: &'a Arc<str>,
    pub request: Request,
    pub body: &'a [u8],
    /// The same about the first batch alone. Its reply is the start of the other.
    pub short_body: &'a [u8],
    /// Those of the first batch.
    pub frames: Range<u64>,
    pub is_cancelled: IsCancelled<'a>,
}

impl Question<'_> {
    pub fn ask(&self) -> Result<Vec<u8>, Fault> {
        let mut process = self.plugin.borrow(self.setup, self.is_cancelled)?;
        let reply = self.ask_of(&mut process, self.body)?;
        if self.frames.start == 0 {
            // The coordinator's checks may all land in one process, and so miss random numbers that
            // were drawn once, as an untrained network's weights are.
            let mut other = self.plugin.borrow(self.setup, self.is_cancelled)?;
            let frames = &self.frames;
            if !reply.starts_with(&self.ask_of(&mut other, self.short_body)?) {
                return Err(self.differs(&format!("frames {frames:?}, in two processes"), ""));
            }
            // A chain with a seeded generator of its own starts alike in both, and then moves on.
            if self.request != Request::Decode
                && !reply.starts_with(&self.ask_of(&mut other, self.short_body)?)
            {
                return Err(self.differs(&format!("frames {frames:?}, in two calls"), ""));
            }
            self.plugin.give_back(other);
        }
        self.plugin.give_back(process);
        Ok(reply)
    }

    /// Also looks for a memory of earlier calls, which would make counts depend on resumes.
    fn ask_of(&self, process: &mut Process, body: &[u8]) -> Result<Vec<u8>, Fault> {
        let (name, timeout) = (self.plugin.name(), self.plugin.timeout());
        let reply = (process.ask(self.request, body, timeout, self.is_cancelled))
            .map_err(|trouble| trouble.into_fault(name, &self.doing()))?;
        let mut history = process.history.take().unwrap_or_else(|| History {
            questions: 0,
            first_body: self.short_body.to_vec(),
            first_reply: reply.clone(),
        });
        history.questions += 1;
        if history.questions >= QUESTIONS_BEFORE_RECHECK && history.questions.is_power_of_two() {
            let again =
                (process.ask(self.request, &history.first_body, timeout, self.is_cancelled))
                    .map_err(|trouble| {
                        trouble.into_fault(name, "on a batch that it had decoded")
                    })?;
            if !history.first_reply.starts_with(&again) {
                let what = format!("one batch, before and after {} others", history.questions - 1);
                return Err(self.differs(&what, ", and not on earlier calls"));
            }
        }
        process.history = Some(history);
        Ok(reply)
    }

    fn doing(&self) -> String {
        match self.request == Request::Decode {
            true => format!("on frames {:?}", self.frames),
            false => format!("on a batch from frame {} on", self.frames.start),
        }
    }

    fn differs(&self, what: &str, advice: &str) -> Fault {
        let cause = if self.request == Request::Decode { "the LLRs" } else { "rng and noise" };
        let reason = format!(
            "the plugin {} gave two different results for {what}; its result must depend on {cause} alone{advice}",
            self.plugin.name()
        );
        Fault { reason, is_fatal: true }
    }
}
