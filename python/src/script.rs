//! Offers a `Definition` of `_scripts.py` to the registry.

use crate::application::PythonApplication;
use crate::interpreter::{enter, explain};
use crate::protocol::PythonProtocol;
use crate::session::PythonSession;
use crate::values::intern;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString};
use roadcast::cli::embed::{Checked, Description, Script};
use roadcast::routing::Registry;
use roadcast::{SettingError, Time};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use toml::{Table, Value};

struct PythonScript {
    description: Description,
    definition: Arc<Py<PyAny>>,
}

/// `load` gives the definitions in a file.
pub fn load(load: &Py<PyAny>, file: &Path) -> Result<Registry, String> {
    enter(|py| {
        let mut registry = Registry::empty();
        let definitions = load.bind(py).call1((file,)).and_then(|list| list.extract::<Vec<_>>());
        for definition in definitions.map_err(|error| explain(py, error))? {
            add(&mut registry, &definition).map_err(|error| explain(py, error))??;
        }
        Ok(registry)
    })
}

/// The inner error is the registry's refusal.
pub fn add(registry: &mut Registry, definition: &Bound<'_, PyAny>) -> PyResult<Result<(), String>> {
    let text = |name| intern(&definition.getattr(name)?.extract::<String>()?);
    let flag = |name| definition.getattr(name)?.is_truthy();
    let description = Description {
        name: text("name")?,
        about: text("about")?,
        needs_roads: flag("needs_roads")?,
        needs_wifi_timing: flag("needs_wifi_timing")?,
        keys: definition.getattr("keys")?.extract()?,
    };
    let script = PythonScript { description, definition: Arc::new(definition.clone().unbind()) };
    Ok(match flag("is_protocol")? {
        true => registry.add_script::<PythonProtocol>(script),
        false => registry.add_application_script::<PythonApplication>(script),
    })
}

impl Script for PythonScript {
    type Session = PythonSession;

    fn description(&self) -> &Description {
        &self.description
    }

    fn check(&self, table: &Table) -> Result<Checked, SettingError> {
        about_settings(|py| {
            let checked = self.definition.call_method1(py, "check", (to_dict(py, table)?,))?;
            let (table, inputs, steers): (Bound<'_, PyDict>, Vec<PathBuf>, bool) =
                checked.extract(py)?;
            Ok(Checked { table: to_table(&table)?, inputs, steers })
        })
    }

    fn check_access_delay(&self, table: &Table, delay: Time) -> Result<(), SettingError> {
        about_settings(|py| {
            let arguments = (to_dict(py, table)?, delay.secs());
            self.definition.call_method1(py, "check_access_delay", arguments).map(drop)
        })
    }

    fn session(&self, table: &Table) -> PythonSession {
        PythonSession::new(self.description.name, self.definition.clone(), table.clone())
    }
}

/// Python's `SettingError` becomes Rust's, which the scenario's reader gives a file and a line.
fn about_settings<R>(work: impl FnOnce(Python<'_>) -> PyResult<R>) -> Result<R, SettingError> {
    enter(|py| {
        work(py).map_err(|error| {
            let part = |name| error.value(py).getattr(name).ok()?.extract::<String>().ok();
            match part("key").zip(part("problem")) {
                Some((key, problem)) => SettingError::new(&key, problem),
                None => SettingError::new("Settings", format!("failed:\n{}", explain(py, error))),
            }
        })
    })
}

pub fn to_dict<'py>(py: Python<'py>, table: &Table) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    table.iter().try_for_each(|(key, value)| dict.set_item(key, to_object(py, value)?))?;
    Ok(dict)
}

fn to_object<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::String(text) => text.into_bound_py_any(py),
        Value::Integer(number) => number.into_bound_py_any(py),
        Value::Float(number) => number.into_bound_py_any(py),
        Value::Boolean(flag) => flag.into_bound_py_any(py),
        Value::Datetime(moment) => moment.to_string().into_bound_py_any(py),
        Value::Array(items) => {
            let items = items.iter().map(|item| to_object(py, item));
            items.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        Value::Table(table) => Ok(to_dict(py, table)?.into_any()),
    }
}

fn to_table(dict: &Bound<'_, PyDict>) -> PyResult<Table> {
    dict.iter().map(|(key, value)| Ok((key.extract()?, to_value(&value)?))).collect()
}

fn to_value(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    Ok(if object.is_instance_of::<PyBool>() {
        object.extract::<bool>()?.into()
    } else if object.is_instance_of::<PyInt>() {
        object.extract::<i64>()?.into()
    } else if object.is_instance_of::<PyFloat>() {
        object.extract::<f64>()?.into()
    } else if object.is_instance_of::<PyString>() {
        object.extract::<String>()?.into()
    } else {
        let items = object.cast::<PyList>()?.iter().map(|item| to_value(&item));
        items.collect::<PyResult<Vec<_>>>()?.into()
    })
}
