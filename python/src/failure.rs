//! The way back to Python for an exception that one of its classes raised inside a run.

use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;
use swarmlab::cli::Capture;

#[derive(Clone)]
pub struct Failure {
    first: Arc<Mutex<Option<PyErr>>>,
    capture: Capture,
}

impl Failure {
    pub fn new(capture: Capture) -> Self {
        Self { first: Arc::default(), capture }
    }

    /// Calls Python. An exception is kept, stops the command, and ends the run as a part's panic would.
    pub fn attempt<T>(&self, call: impl FnOnce(Python<'_>) -> PyResult<T>) -> T {
        Python::attach(call).unwrap_or_else(|error| {
            self.first.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
            self.capture.interrupt();
            // Unlike `panic!`, this prints nothing.
            std::panic::resume_unwind(Box::new("it raised an exception"))
        })
    }

    pub fn take(&self) -> Option<PyErr> {
        self.first.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}
