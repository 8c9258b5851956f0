//! A command's output, progress and interruption, for a program that calls it in the place of a terminal.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indicatif::{ProgressBar, WeakProgressBar};

/// Takes what a command would print. Its clones share everything, so another thread can watch it.
#[derive(Clone, Default)]
pub struct Capture {
    state: Arc<Mutex<CapturedState>>,
    pub(super) interrupted: Arc<AtomicBool>,
}

#[derive(Default)]
struct CapturedState {
    output: Vec<u8>,
    notes: Vec<String>,
    bar: WeakProgressBar,
}

impl Capture {
    /// What has gone to standard output since the last call.
    pub fn take_output(&self) -> Vec<u8> {
        std::mem::take(&mut self.state().output)
    }

    /// The warnings, errors and other notes that have gone to standard error since the last call.
    pub fn take_notes(&self) -> Vec<String> {
        std::mem::take(&mut self.state().notes)
    }

    /// The share of the current work that is done, and a few words on it.
    pub fn progress(&self) -> Option<(f64, String)> {
        let bar = self.state().bar.upgrade()?;
        Some((bar.position() as f64 / bar.length()?.max(1) as f64, bar.message()))
    }

    /// Does what Ctrl-C would.
    pub fn interrupt(&self) {
        self.interrupted.store(true, Ordering::Relaxed);
    }

    pub(super) fn print(&self, bytes: &[u8]) {
        self.state().output.extend_from_slice(bytes);
    }

    pub(super) fn note(&self, line: String) {
        self.state().notes.push(line);
    }

    pub(super) fn follow(&self, bar: &ProgressBar) {
        self.state().bar = bar.downgrade();
    }

    fn state(&self) -> MutexGuard<'_, CapturedState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
