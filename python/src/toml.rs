//! Python's plain values as TOML, for the reader of sweep files.

use std::collections::BTreeMap;
use std::fmt;

use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList};
use toml_writer::{ToTomlValue, TomlStringBuilder, TomlWrite, WriteTomlValue};

enum Value {
    Boolean(bool),
    /// Its digits, since Python's integers have no limit.
    Integer(String),
    Float(f64),
    Text(String),
    List(Vec<Self>),
    Table(BTreeMap<String, Self>),
}

impl Value {
    fn of(value: &Bound<PyAny>) -> PyResult<Self> {
        Ok(if let Ok(list) = value.cast::<PyList>() {
            Self::List(list.iter().map(|item| Self::of(&item)).collect::<PyResult<_>>()?)
        } else if let Ok(table) = value.cast::<PyDict>() {
            let entries = table.iter().map(|(key, item)| Ok((key.extract()?, Self::of(&item)?)));
            Self::Table(entries.collect::<PyResult<_>>()?)
        } else if value.is_instance_of::<PyBool>() {
            Self::Boolean(value.extract()?)
        } else if value.is_instance_of::<PyInt>() {
            Self::Integer(value.str()?.extract()?)
        } else if value.is_instance_of::<PyFloat>() {
            Self::Float(value.extract()?)
        } else {
            Self::Text(value.extract()?)
        })
    }
}

impl WriteTomlValue for Value {
    fn write_toml_value<W: TomlWrite + ?Sized>(&self, writer: &mut W) -> fmt::Result {
        match self {
            Self::Boolean(boolean) => writer.value(boolean),
            Self::Integer(digits) => writer.write_str(digits),
            Self::Float(float) => writer.value(float),
            Self::Text(text) => writer.value(TomlStringBuilder::new(text).as_basic()),
            Self::List(items) => writer.value(items),
            Self::Table(table) => writer.value(table),
        }
    }
}

/// On one line.
#[pyfunction]
pub fn to_toml(value: &Bound<PyAny>) -> PyResult<String> {
    Ok(Value::of(value)?.to_toml_value())
}
