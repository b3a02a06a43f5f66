//! Running, submitting and reading sweeps. Reports cross as JSON.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use common::report::{CurveReport, Report};
use dpolar::embedded::{self, Event, Failure, Request};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use serde_json::{Value, json};

use crate::codes::Sweep;
use crate::{Error, bad_input};

/// Python notices Ctrl-C only between calls.
const PATIENCE: Duration = Duration::from_millis(50);

/// The kind, the text or the report, and the progress bars.
type Told = (&'static str, String, Vec<(f64, String)>);

#[pyclass(frozen)]
pub struct Job(Mutex<embedded::Job>);

#[pymethods]
impl Job {
    #[staticmethod]
    fn run(sweep: &Sweep, flags: Vec<String>, shows_progress: bool) -> Self {
        Self::start(Request::Run(sweep.0.clone()), flags, shows_progress)
    }

    #[staticmethod]
    fn submit(sweep: &Sweep, wait: bool, flags: Vec<String>, shows_progress: bool) -> Self {
        Self::start(Request::Submit { sweep: sweep.0.clone(), wait }, flags, shows_progress)
    }

    #[staticmethod]
    fn status(name: Option<String>, wait: bool, flags: Vec<String>, shows_progress: bool) -> Self {
        Self::start(Request::Status { name, wait }, flags, shows_progress)
    }

    #[staticmethod]
    fn design(flags: Vec<String>, shows_progress: bool) -> Self {
        Self(Mutex::new(embedded::Job::design(flags, shows_progress)))
    }

    #[staticmethod]
    fn dry_run(sweep: &Sweep, flags: Vec<String>, _shows_progress: bool) -> Self {
        Self(Mutex::new(embedded::Job::dry_run(sweep.0.clone(), flags)))
    }

    #[staticmethod]
    fn replay(flags: Vec<String>, _shows_progress: bool) -> Self {
        Self(Mutex::new(embedded::Job::replay(flags)))
    }

    fn next_event(&self, python: Python) -> PyResult<Option<Told>> {
        python.detach(|| self.job().next_event(PATIENCE).map(told).transpose())
    }

    fn stop(&self) {
        self.job().stop();
    }

    fn is_over(&self) -> bool {
        self.job().is_over()
    }
}

impl Job {
    fn start(request: Request, flags: Vec<String>, shows_progress: bool) -> Self {
        Self(Mutex::new(embedded::Job::start(request, flags, shows_progress)))
    }

    fn job(&self) -> std::sync::MutexGuard<'_, embedded::Job> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn told(event: Event) -> PyResult<Told> {
    let write = |report: Report| serde_json::to_string(&report).expect("a report is JSON");
    match event {
        Event::Note(text) => Ok(("note", text, Vec::new())),
        Event::Progress(report, bars) => Ok(("progress", write(report), bars)),
        Event::Designed(report) => Ok(("ended", json!(report).to_string(), Vec::new())),
        Event::Answered(answer) => Ok(("ended", json!(answer).to_string(), Vec::new())),
        Event::Ended(Ok(report)) => Ok(("ended", write(report), Vec::new())),
        Event::Ended(Err(failure)) => Err(exception(failure)),
    }
}

fn exception(Failure { exit_status, message }: Failure) -> PyErr {
    match exit_status {
        2 => bad_input(message),
        130 => PyKeyboardInterrupt::new_err(message),
        _ => Error::new_err(message),
    }
}

/// What `ask` says of some curves, as JSON, and its warnings.
fn about_curves(
    curves: &str,
    ask: impl FnOnce(&[CurveReport], &mut dyn FnMut(String)) -> Result<Value, Failure>,
) -> PyResult<(String, Vec<String>)> {
    let curves: Vec<CurveReport> = serde_json::from_str(curves).map_err(bad_input)?;
    let mut warnings = Vec::new();
    let said = ask(&curves, &mut |warning| warnings.push(warning)).map_err(exception)?;
    Ok((said.to_string(), warnings))
}

#[pyfunction]
pub fn gain(curves: &str, flags: Vec<String>) -> PyResult<(String, Vec<String>)> {
    about_curves(curves, |curves, warn| Ok(json!(embedded::gain(curves, flags, warn)?)))
}

#[pyfunction]
pub fn figure(curves: &str, flags: Vec<String>) -> PyResult<(String, Vec<String>)> {
    about_curves(curves, |curves, warn| embedded::figure(curves, flags, warn))
}

fn read(report: &str) -> PyResult<Report> {
    serde_json::from_str(report).map_err(|error| bad_input(format!("not a report: {error}")))
}

#[pyfunction]
pub fn report_text(report: &str) -> PyResult<String> {
    Ok(embedded::text(&read(report)?))
}

#[pyfunction]
pub fn design_text(report: &str) -> PyResult<String> {
    let report = serde_json::from_str::<embedded::DesignReport>(report);
    Ok(report.map_err(|error| bad_input(format!("not a design: {error}")))?.text())
}

#[pyfunction]
pub fn report_rows(report: &str) -> PyResult<String> {
    Ok(json!(embedded::rows(&read(report)?)).to_string())
}
