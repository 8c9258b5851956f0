//! `swarmlab._native`: the command line as a library, so that Python gets the same bytes from the same code.

mod command;
mod failure;
mod hooks;
mod policy;
mod rule;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use swarmlab::{Draft, Plugins};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Carries out a command on the terminal, and gives its exit status.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| swarmlab::cli::call(arguments, Plugins::default(), None))
}

/// Tells sweeps which file holds the code, and how to start it in another process.
#[pyfunction]
fn declare_program(library: PathBuf, program: OsString, arguments: Vec<OsString>) {
    swarmlab::cli::declare_program(library, program, arguments);
}

/// A scenario's text with absolute paths, so that it can be saved anywhere.
#[pyfunction]
fn anchored(text: &str) -> PyResult<String> {
    Draft::from_toml(text)
        .map(|draft| draft.to_toml())
        .map_err(|error| PyValueError::new_err(error.to_string()))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(declare_program, module)?)?;
    module.add_function(wrap_pyfunction!(anchored, module)?)?;
    module.add_class::<command::Command>()?;
    module.add_class::<policy::Block>()?;
    module.add_class::<rule::View>()?;
    module.add_class::<rule::Download>()
}
