//! Sweeps, codes and their frames. Python makes the arrays, and these fill them.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use common::sweep::{self, Flag, find_key};
use numpy::{PyReadonlyArray2, PyReadwriteArray1, PyReadwriteArray2};
use polar::{Experiment, IndexSet, InstructionSet};
use pyo3::prelude::*;
use serde_json::json;

use crate::bad_input;

/// Python notices Ctrl-C only while it holds the GIL.
const TIME_BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(100);

#[pyclass(frozen, module = "dpolar._native")]
pub struct Sweep(pub sweep::Sweep);

fn checked(flags: Vec<(String, String)>) -> PyResult<Vec<Flag>> {
    let check = |(key, value): (String, String)| match find_key(&key) {
        Ok(key) => Ok((key, value)),
        Err(reason) => Err(bad_input(format!("{key}: {reason}"))),
    };
    flags.into_iter().map(check).collect()
}

#[pymethods]
impl Sweep {
    /// With `__getnewargs__`, it lets a sweep be pickled.
    #[new]
    fn new(file: &str) -> PyResult<Self> {
        sweep::Sweep::parse(file, &[]).map(Self).map_err(bad_input)
    }

    fn __getnewargs__(&self) -> (String,) {
        (self.0.to_file(),)
    }

    #[staticmethod]
    fn load(path: PathBuf, flags: Vec<(String, String)>) -> PyResult<(Self, Vec<String>)> {
        let loaded = sweep::Sweep::load_with_warnings(Some(&path), &checked(flags)?);
        loaded.map(|(sweep, warnings)| (Self(sweep), warnings)).map_err(bad_input)
    }

    #[staticmethod]
    fn parse(text: &str, flags: Vec<(String, String)>) -> PyResult<(Self, Vec<String>)> {
        let parsed = sweep::Sweep::parse_with_warnings(text, Some(Path::new("")), &checked(flags)?);
        parsed.map(|(sweep, warnings)| (Self(sweep), warnings)).map_err(bad_input)
    }

    fn curves(&self) -> String {
        json!(self.0.curves).to_string()
    }

    fn has_fixed_code(&self, curve: usize) -> bool {
        self.0.curves[curve].has_fixed_code()
    }

    fn code(&self, python: Python, curve: usize, point: usize) -> PyResult<Code> {
        let curve = &self.0.curves[curve];
        python.detach(|| curve.code(curve.axis_values()[point])).map(Code).map_err(bad_input)
    }

    fn simulator(&self, code: &Code) -> PyResult<Simulator> {
        let curve = &self.0.curves[0];
        let experiment = curve.experiment_with(code.0.clone(), curve.axis_values()[0]);
        Ok(Simulator { experiment: experiment.map_err(bad_input)?, idle: Mutex::default() })
    }
}

#[pyclass(frozen)]
pub struct Code(polar::Code);

#[pymethods]
impl Code {
    #[new]
    fn new(json: &str) -> PyResult<Self> {
        serde_json::from_str(json).map(Self).map_err(bad_input)
    }

    fn to_json(&self) -> String {
        json!(self.0).to_string()
    }

    fn keys(&self) -> String {
        let (code, set) = (&self.0, self.0.high_entropy_set());
        let keys = json!({
            "source_length": set.map(IndexSet::length),
            "channel_length": code.channel_length(),
            "k": code.standard().map_or(code.k(), |_| code.message_length()),
            "p": code.p(),
            "systematic": code.is_systematic(),
            "crc": code.crc(),
            "sent_length": code.sent_length(),
            "rate_matching": code.rate_matching(),
            "standard": code.standard(),
            "rnti": code.rnti(),
            "precoder": code.precoder(),
            "dynamic_frozen": code.dynamic_frozen(),
            "information_set": code.information_set().indices(),
            "high_entropy_set": set.map(IndexSet::indices),
        });
        keys.to_string()
    }

    /// What follows from the keys, about where a frame's bits stand.
    fn layout(&self) -> String {
        let (code, pattern) = (&self.0, self.0.pattern());
        let is_shortened =
            |position: &usize| pattern.is_shortened(position % code.channel_length());
        let layout = json!({
            "blocks": code.blocks(),
            "frame_length": code.frame_length(),
            "bit_positions": code.bit_positions(),
            "sent_positions": code.sent_positions(),
            "shortened_positions": Vec::from_iter((0..code.encoded_length()).filter(is_shortened)),
        });
        layout.to_string()
    }
}

#[pyclass(frozen)]
pub struct Simulator {
    experiment: Experiment,
    /// Each thread that calls takes one for itself.
    idle: Mutex<Vec<polar::Simulator>>,
}

#[pymethods]
impl Simulator {
    fn encode(
        &self,
        python: Python,
        messages: PyReadonlyArray2<u8>,
        mut codewords: PyReadwriteArray2<u8>,
    ) -> PyResult<()> {
        let (messages, codewords) = (messages.as_slice()?, codewords.as_slice_mut()?);
        let (message_length, length) = self.lengths();
        self.in_blocks(python, codewords.len() / length, |simulator, block| {
            let encoded = simulator.encode_batch(&messages[rows(&block, message_length)]);
            codewords[rows(&block, length)].copy_from_slice(&encoded);
        })
    }

    fn decode(
        &self,
        python: Python,
        llrs: PyReadonlyArray2<f32>,
        priors: Option<PyReadonlyArray2<f32>>,
        mut messages: PyReadwriteArray2<u8>,
    ) -> PyResult<()> {
        let (llrs, messages) = (llrs.as_slice()?, messages.as_slice_mut()?);
        let (priors, (message_length, length)) = (self.priors(&priors)?, self.lengths());
        self.in_blocks(python, llrs.len() / length, |simulator, block| {
            let llrs = &llrs[rows(&block, length)];
            let decoded = match priors.map(|all| priors_of(all, &block, message_length)) {
                Some(priors) => simulator.decode_with_priors(llrs, priors),
                None => simulator.decode_batch(llrs),
            };
            messages[rows(&block, message_length)].copy_from_slice(&decoded);
        })
    }

    /// The most words in a frame's final list.
    fn list_size(&self) -> usize {
        let decoder = self.experiment.decoder();
        if decoder.kind.has_list() { decoder.list_size } else { 1 }
    }

    /// The places of a list that hold no word are left as they are.
    fn decode_lists(
        &self,
        python: Python,
        llrs: PyReadonlyArray2<f32>,
        priors: Option<PyReadonlyArray2<f32>>,
        mut winners: (PyReadwriteArray2<u8>, PyReadwriteArray1<bool>),
        mut lists: (PyReadwriteArray2<u8>, PyReadwriteArray2<f32>, PyReadwriteArray2<bool>),
    ) -> PyResult<()> {
        let (llrs, priors) = (llrs.as_slice()?, self.priors(&priors)?);
        let (messages, crc_passed) = (winners.0.as_slice_mut()?, winners.1.as_slice_mut()?);
        let (words, metrics) = (lists.0.as_slice_mut()?, lists.1.as_slice_mut()?);
        let (words_passed, (bits, length)) = (lists.2.as_slice_mut()?, self.lengths());
        self.in_blocks(python, llrs.len() / length, |simulator, block| {
            let priors = priors.map(|all| priors_of(all, &block, bits));
            let found = simulator.decode_lists(&llrs[rows(&block, length)], priors);
            messages[rows(&block, bits)].copy_from_slice(&found.messages);
            crc_passed[block.clone()].copy_from_slice(&found.crc_passed);
            let mut from = 0..0;
            for (frame, &size) in block.zip(&found.list_sizes) {
                from = from.end..from.end + size as usize;
                let to = frame * self.list_size()..frame * self.list_size() + from.len();
                words[rows(&to, bits)].copy_from_slice(&found.words[rows(&from, bits)]);
                metrics[to.clone()].copy_from_slice(&found.metrics_nats[from.clone()]);
                words_passed[to].copy_from_slice(&found.words_passed[from.clone()]);
            }
        })
    }

    fn frames(
        &self,
        python: Python,
        first: u64,
        mut messages: PyReadwriteArray2<u8>,
        mut codewords: PyReadwriteArray2<u8>,
        mut llrs: PyReadwriteArray2<f32>,
    ) -> PyResult<()> {
        let (messages, codewords) = (messages.as_slice_mut()?, codewords.as_slice_mut()?);
        let (llrs, (message_length, length)) = (llrs.as_slice_mut()?, self.lengths());
        self.in_blocks(python, llrs.len() / length, |simulator, block| {
            let frames = simulator.frames(first + block.start as u64..first + block.end as u64);
            messages[rows(&block, message_length)].copy_from_slice(&frames.messages);
            codewords[rows(&block, length)].copy_from_slice(&frames.codewords);
            llrs[rows(&block, length)].copy_from_slice(&frames.llrs);
        })
    }
}

impl Simulator {
    /// Of a message and of a frame.
    fn lengths(&self) -> (usize, usize) {
        (self.experiment.code().message_length(), self.experiment.code().frame_length())
    }

    fn priors<'a>(&self, given: &'a Option<PyReadonlyArray2<f32>>) -> PyResult<Option<&'a [f32]>> {
        let kind = self.experiment.decoder().kind;
        if given.is_some() && !kind.takes_priors() {
            return Err(bad_input(format!("prior_llrs: the decoder {} takes none", kind.name())));
        }
        Ok(given.as_ref().map(PyReadonlyArray2::as_slice).transpose()?)
    }

    /// Calls `work` on each block of `frames` in turn, without the GIL.
    fn in_blocks(
        &self,
        python: Python,
        frames: usize,
        mut work: impl FnMut(&mut polar::Simulator, Range<usize>) + Send,
    ) -> PyResult<()> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut simulator, mut done) = (idle().pop(), 0);
        while done < frames {
            python.detach(|| {
                let began = Instant::now();
                let simulator = simulator.get_or_insert_with(|| {
                    polar::Simulator::new(&self.experiment, InstructionSet::best())
                });
                while done < frames && began.elapsed() < TIME_BETWEEN_SIGNAL_CHECKS {
                    let end = frames.min(done + simulator.block_frames() as usize);
                    work(simulator, done..end);
                    done = end;
                }
            });
            python.check_signals()?;
        }
        idle().extend(simulator);
        Ok(())
    }
}

/// `all` has a row for each frame, or one row for all.
fn priors_of<'a>(all: &'a [f32], frames: &Range<usize>, message_length: usize) -> &'a [f32] {
    if all.len() == message_length { all } else { &all[rows(frames, message_length)] }
}

/// Where these frames lie in an array whose rows have this length.
fn rows(frames: &Range<usize>, length: usize) -> Range<usize> {
    frames.start * length..frames.end * length
}
