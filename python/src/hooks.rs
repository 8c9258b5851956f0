//! A Python class that stands for a part, and the instances that peers make of it.

use std::sync::Arc;

use pyo3::intern;
use pyo3::prelude::*;
use swarmlab::PolicyContext;

use crate::failure::Failure;

/// As `swarmlab.parts` describes it.
#[derive(FromPyObject)]
pub struct PartClass {
    pub name: String,
    /// Makes an instance from the seed of its random numbers, if it has any.
    make: Py<PyAny>,
    /// The methods that the class defines. No time is spent on the others.
    hooks: Vec<String>,
}

pub struct PartInstance {
    class: Arc<PartClass>,
    failure: Failure,
    /// Made at the first call, when the peer's random stream is at hand.
    object: Option<Py<PyAny>>,
}

impl PartInstance {
    pub fn new(class: Arc<PartClass>, failure: Failure) -> Self {
        Self { class, failure, object: None }
    }

    /// `None` if the class does not define `hook`. A policy also has the time and random numbers.
    pub fn call<T>(
        &mut self,
        hook: &str,
        mut policy: Option<&mut PolicyContext<'_>>,
        call: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>,
    ) -> Option<T> {
        if !self.class.hooks.iter().any(|defined| defined == hook) {
            return None;
        }
        Some(self.failure.attempt(|py| {
            let object = match &mut self.object {
                Some(object) => object,
                empty => {
                    empty.insert(self.class.make.call1(py, (policy.as_mut().map(|cx| cx.random().unit()),))?)
                }
            };
            let object = object.bind(py);
            if let Some(cx) = policy {
                object.setattr(intern!(py, "now"), cx.now().as_secs_f64())?;
            }
            call(&object.getattr(hook)?)
        }))
    }
}
