//! The command line. A program that registers parts of its own can offer all of it:
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     swarmlab::cli::main_with(swarmlab::Plugins::default())
//! }
//! ```

mod capture;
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
mod outcome;
mod plan;
mod replay;
mod report;
mod reproduce;
mod run;
mod savings;
mod scenario_arguments;
mod schema;
mod serve;
mod standings;
mod summary;
mod traces;
mod verdicts;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

pub use self::capture::Capture;
use self::outcome::Outcome;
pub use crate::experiment::declare_program;
use crate::plugin::{Plugins, Policies};
use crate::run::Error;

const BAD_INPUT: u8 = 2;

/// An emulator for peer-to-peer video delivery and cooperative caching.
#[derive(Parser)]
#[command(name = "swarmlab", version, after_help = "Start with `swarmlab run evening`, or `swarmlab list`.")]
struct CommandLine {
    #[command(subcommand)]
    command: CliCommand,
}

#[derive(Subcommand)]
enum CliCommand {
    /// Run a scenario and print what it measured; with --serve, watch it live in a browser
    Run(run::RunArguments),
    /// Show what a scenario resolves to and what its files hold, without running it
    Check(check::CheckArguments),
    /// List the built-in scenarios, experiments, cache policies, discoveries, selections and ABR rules
    List(list::ListArguments),
    /// Write a commented scenario file to edit, from a built-in or from your logs
    New(new::NewArguments),
    /// Run a scenario with several settings and seeds, and tell which differences are real
    Compare(compare::CompareArguments),
    /// Measure what peers save in CDN traffic, peak rate and bill, against a player without P2P
    Savings(savings::SavingsArguments),
    /// Test the claims of the published systems
    Reproduce(reproduce::ReproduceArguments),
    /// Find the least value of a key that meets some conditions
    Plan(plan::PlanArguments),
    /// Carry out one run that `--print-commands` or `--on slurm` prepared
    #[command(hide = true)]
    Job(job::JobArguments),
    /// Run a request trace through one cache, for each policy and size
    Replay(replay::ReplayArguments),
    /// Write report.html again, from a folder of results
    Report(report::ReportArguments),
    /// Print a JSON Schema of scenario files, for editors
    Schema,
    /// Print a script that completes commands and options in a shell
    Completions(completions::CompletionsArguments),
}

/// Does what the program's arguments say. The status is 0 if done, 2 for bad input, 1 for a
/// failed run, and 130 if interrupted.
pub fn main(policies: Policies) -> ExitCode {
    main_with(policies.into())
}

/// Likewise, with discoveries and selections of your own as well as cache policies.
pub fn main_with(plugins: Plugins) -> ExitCode {
    ExitCode::from(carry_out(CommandLine::parse(), plugins))
}

/// Likewise for these arguments, without the program's name, and gives the status.
/// With a `capture`, the command leaves the terminal and its signals alone.
pub fn call(arguments: Vec<OsString>, plugins: Plugins, capture: Option<Capture>) -> u8 {
    let line = CommandLine::try_parse_from([OsString::from("swarmlab")].into_iter().chain(arguments));
    console::captured(capture.clone(), || match line {
        Ok(line) => carry_out(line, plugins),
        Err(error) => {
            match capture {
                Some(capture) => capture.note(error.to_string()),
                None => drop(error.print()),
            }
            if error.use_stderr() { BAD_INPUT } else { Outcome::Done as u8 }
        }
    })
}

fn carry_out(line: CommandLine, plugins: Plugins) -> u8 {
    let outcome = match line.command {
        CliCommand::Run(arguments) => run::run(&arguments, plugins),
        CliCommand::Check(arguments) => check::check(&arguments, plugins),
        CliCommand::List(arguments) => list::list(&arguments, &plugins),
        CliCommand::New(arguments) => new::new(&arguments, &plugins),
        CliCommand::Schema => schema::schema(&plugins),
        CliCommand::Compare(arguments) => compare::compare(&arguments, &plugins),
        CliCommand::Savings(arguments) => savings::savings(&arguments, plugins),
        CliCommand::Reproduce(arguments) => reproduce::reproduce(&arguments, &plugins),
        CliCommand::Plan(arguments) => plan::plan(&arguments, &plugins),
        CliCommand::Job(arguments) => job::job(&arguments, plugins),
        CliCommand::Report(arguments) => report::report(&arguments),
        CliCommand::Completions(arguments) => completions::completions(&arguments, CommandLine::command()),
        CliCommand::Replay(arguments) => replay::replay(&arguments, &plugins),
    };
    match outcome {
        Ok(outcome) => outcome as u8,
        Err(error) => {
            console::note(format_args!("error: {error}"));
            if matches!(error, Error::Input(_)) { BAD_INPUT } else { Outcome::Failed as u8 }
        }
    }
}
