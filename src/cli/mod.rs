//! The command line. A program that registers policies of its own can offer all of it:
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     swarmlab::cli::main(swarmlab::Policies::default())
//! }
//! ```

mod cells;
mod check;
mod compare;
mod completions;
mod console;
mod execution;
mod job;
mod list;
mod memory;
mod new;
mod plan;
mod replay;
mod report;
mod reproduce;
mod run;
mod scenario_arguments;
mod schema;
mod serve;
mod standings;
mod summary;
mod traces;
mod verdicts;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::cache::Policies;
use crate::run::Error;

/// An emulator for peer-to-peer video delivery and cooperative caching.
#[derive(Parser)]
#[command(name = "swarmlab", version, after_help = "Start with `swarmlab run evening`, or `swarmlab list`.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a scenario and print what it measured
    Run(run::Arguments),
    /// Show what a scenario resolves to and what its files hold, without running it
    Check(check::Arguments),
    /// List the built-in scenarios, experiments, cache policies, discoveries and selections
    List,
    /// Write a commented scenario file to edit
    New(new::Arguments),
    /// Run a scenario with several settings and seeds, and tell which differences are real
    Compare(compare::Arguments),
    /// Test the claims of the published systems
    Reproduce(reproduce::Arguments),
    /// Find the least value of a key that meets some conditions
    Plan(plan::Arguments),
    /// Carry out one run that `--print-commands` or `--on slurm` prepared
    #[command(hide = true)]
    Job(job::Arguments),
    /// Run a request trace through one cache, for each policy and size
    Replay(replay::Arguments),
    /// Write report.html again, from a folder of results
    Report(report::Arguments),
    /// Print a JSON Schema of scenario files, for editors
    Schema,
    /// Print a script that completes commands and options in a shell
    Completions(completions::Arguments),
}

/// How a command ended, other than with an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Done = 0,
    Failed = 1,
    Interrupted = 130,
}

/// Does what the program's arguments say. The status is 0 if done, 2 for bad input, 1 for a
/// failed run, and 130 if interrupted.
pub fn main(policies: Policies) -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Run(arguments) => run::run(&arguments, policies),
        Command::Check(arguments) => check::check(&arguments, policies),
        Command::List => list::list(&policies),
        Command::New(arguments) => new::new(&arguments, &policies),
        Command::Schema => schema::schema(&policies),
        Command::Compare(arguments) => compare::compare(&arguments, &policies),
        Command::Reproduce(arguments) => reproduce::reproduce(&arguments, &policies),
        Command::Plan(arguments) => plan::plan(&arguments, &policies),
        Command::Job(arguments) => job::job(&arguments, policies),
        Command::Report(arguments) => report::report(&arguments),
        Command::Completions(arguments) => completions::completions(&arguments, Arguments::command()),
        Command::Replay(arguments) => replay::replay(&arguments, &policies),
    };
    ExitCode::from(match outcome {
        Ok(outcome) => outcome as u8,
        Err(error) => {
            console::note(format_args!("error: {error}"));
            if matches!(error, Error::Input(_)) { 2 } else { 1 }
        }
    })
}
