//! Standard output, standard error and Ctrl-C. Unlike `println!`, nothing here panics.

use std::cell::RefCell;
use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use comfy_table::{CellAlignment, Row, Table, presets};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use super::Outcome;
use super::capture::Capture;
use crate::run::Error;

thread_local! {
    /// What stands for the terminal, for the command that this thread carries out.
    static CAPTURE: RefCell<Option<Capture>> = const { RefCell::new(None) };
}

/// Has `capture` take what `work` prints on this thread.
pub fn captured<R>(capture: Option<Capture>, work: impl FnOnce() -> R) -> R {
    let earlier = CAPTURE.replace(capture);
    let result = work();
    CAPTURE.set(earlier);
    result
}

pub fn capture() -> Option<Capture> {
    CAPTURE.with_borrow(Clone::clone)
}

/// Prints results. A reader that has gone away, such as `head`, is no error.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    let written = if let Some(capture) = capture() {
        let mut bytes = Vec::new();
        write(&mut bytes).map(|()| capture.print(&bytes))
    } else {
        let mut out = BufWriter::new(io::stdout().lock());
        write(&mut out).and_then(|()| out.flush())
    };
    match written {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Error::writing("standard output")(error)),
        _ => Ok(()),
    }
}

/// Writes a line to standard error, if that is still possible.
pub fn note(line: impl Display) {
    match capture() {
        Some(capture) => capture.note(line.to_string()),
        None => drop(writeln!(io::stderr(), "{line}")),
    }
}

pub fn warn(warnings: &[String]) {
    for warning in warnings {
        note(format_args!("warning: {warning}"));
    }
}

/// A bar with the time left. It shows only on a terminal.
pub fn progress(length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {bar:30} {percent:>3}%  {msg}  {eta} left")
        .expect("the template is valid");
    let bar = ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear);
    if let Some(capture) = capture() {
        bar.set_draw_target(ProgressDrawTarget::hidden());
        capture.follow(&bar);
    }
    bar
}

/// From now on, the first Ctrl-C or termination signal sets the flag, and a second ends the program.
pub fn interruption() -> Arc<AtomicBool> {
    static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
    if let Some(capture) = capture() {
        return capture.interrupted;
    }
    // If the embedding program has a handler of its own, that one stays in charge.
    let _ = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(Outcome::Interrupted as i32);
        }
    });
    Arc::clone(&INTERRUPTED)
}

/// Columns that line up, with no lines between them.
pub fn table(header: impl Into<Row>, rows: impl IntoIterator<Item = impl Into<Row>>) -> String {
    columns(header, rows).trim_fmt()
}

/// Likewise for a name and its figures, which line up on the right.
pub fn figures(header: impl Into<Row>, rows: impl IntoIterator<Item = impl Into<Row>>) -> String {
    let mut table = columns(header, rows);
    for column in table.column_iter_mut().skip(1) {
        column.set_cell_alignment(CellAlignment::Right);
    }
    table.trim_fmt()
}

fn columns(header: impl Into<Row>, rows: impl IntoIterator<Item = impl Into<Row>>) -> Table {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(header).add_rows(rows);
    for column in table.column_iter_mut() {
        column.set_padding((2, 1));
    }
    table
}
