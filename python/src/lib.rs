//! `dpolar._native`. The modules beside it in `python/dpolar` make it pleasant to use, and
//! `_native.pyi` describes it.

mod codes;
mod jobs;
mod toml;

use std::ffi::OsString;

use common::sweep::KEYS;
use pyo3::prelude::*;

pyo3::import_exception!(dpolar._errors, Error);
pyo3::import_exception!(dpolar._errors, BadInput);

fn bad_input(cause: impl ToString) -> PyErr {
    BadInput::new_err(cause.to_string())
}

/// The `dpolar` command.
#[pyfunction]
fn command(python: Python, arguments: Vec<OsString>) -> u8 {
    python.detach(|| dpolar::main(arguments))
}

/// The name, kind and effect of each key of a sweep.
#[pyfunction]
fn keys() -> Vec<(&'static str, String, String)> {
    KEYS.iter()
        .map(|key| (key.name, format!("{:?}", key.kind), format!("{:?}", key.effect)))
        .collect()
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::codes::{Code, Simulator, Sweep};
    #[pymodule_export]
    use super::jobs::{Job, design_text, figure, gain, report_rows, report_text};
    #[pymodule_export]
    use super::toml::to_toml;
    #[pymodule_export]
    use super::{command, keys};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const CERTAIN_LLR: f64 = polar::CERTAIN_LLR;
}
