//! A command that runs on a thread of its own, while Python watches it without holding the GIL.

use std::ffi::OsString;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use swarmlab::cli::{Capture, call};
use swarmlab::plugin::{InputError, NoSettings, Plugins, PolicyFactory, RuleFactory};

use crate::failure::Failure;
use crate::hooks::{PartClass, PartInstance};
use crate::policy::PythonPolicy;
use crate::rule::PythonRule;

/// As much as a main thread usually has.
const STACK_BYTES: usize = 8 << 20;
const FAILED: u8 = 1;
const ABOUT: &str = "a Python class";

#[pyclass(frozen, module = "swarmlab._native")]
pub struct Command {
    capture: Capture,
    failure: Failure,
    status: Mutex<Receiver<u8>>,
}

#[pymethods]
impl Command {
    /// Starts it.
    #[new]
    fn new(arguments: Vec<OsString>, policies: Vec<PartClass>, rules: Vec<PartClass>) -> PyResult<Self> {
        let capture = Capture::default();
        let failure = Failure::new(capture.clone());
        let plugins =
            plugins(policies, rules, &failure).map_err(|error| PyValueError::new_err(error.to_string()))?;
        let (sender, status) = channel();
        let its_capture = Some(capture.clone());
        let work = move || sender.send(call(arguments, plugins, its_capture));
        thread::Builder::new().name("swarmlab".to_owned()).stack_size(STACK_BYTES).spawn(work)?;
        Ok(Self { capture, failure, status: Mutex::new(status) })
    }

    /// Its exit status, if it ends within so many seconds.
    fn wait(&self, py: Python<'_>, seconds: f64) -> Option<u8> {
        py.detach(|| {
            let status = self.status.lock().unwrap_or_else(PoisonError::into_inner);
            match status.recv_timeout(Duration::from_secs_f64(seconds)) {
                Ok(status) => Some(status),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => Some(FAILED),
            }
        })
    }

    /// Raises what a part's method raised, if any did.
    fn raise_failure(&self) -> PyResult<()> {
        self.failure.take().map_or(Ok(()), Err)
    }

    fn progress(&self) -> Option<(f64, String)> {
        self.capture.progress()
    }

    fn take_notes(&self) -> Vec<String> {
        self.capture.take_notes()
    }

    fn take_output(&self) -> Vec<u8> {
        self.capture.take_output()
    }

    fn interrupt(&self) {
        self.capture.interrupt();
    }
}

fn plugins(
    policies: Vec<PartClass>,
    rules: Vec<PartClass>,
    failure: &Failure,
) -> Result<Plugins, InputError> {
    let instances = |class: PartClass| {
        let (class, failure) = (Arc::new(class), failure.clone());
        move || PartInstance::new(Arc::clone(&class), failure.clone())
    };
    let mut plugins = Plugins::default();
    for class in policies {
        let name = class.name.clone();
        let instance = instances(class);
        let factory = PolicyFactory::new(move || PythonPolicy(instance()));
        plugins = plugins.local().with_policy(&name, ABOUT, move |_: NoSettings| Ok(factory.clone()))?;
    }
    for class in rules {
        let name = class.name.clone();
        let instance = instances(class);
        let factory = RuleFactory::new(move || PythonRule(instance()));
        plugins = plugins.local().with_rule(&name, ABOUT, move |_: NoSettings| Ok(factory.clone()))?;
    }
    Ok(plugins)
}
