//! Many runs: sweeps, intervals and claims, on this machine or on a cluster.
//!
//! An [`Experiment`] is what the user asked for, an [`ExperimentPlan`] is that checked and cut
//! into jobs, an executor gives each job a [`JobResult`], and [`Findings`]
//! are what the results add up to.

mod analysis;
mod builtin;
mod cell;
mod charts;
mod choice;
mod claim;
mod claim_pages;
mod claim_tables;
mod conclusion;
mod dependence;
mod figure;
mod file;
mod findings;
mod grid;
mod job;
mod judging;
mod key;
mod local;
mod location;
mod lock;
mod looks;
mod metric;
mod metric_names;
mod output;
mod pages;
mod plan;
mod prepared;
mod process;
mod program;
mod ranking;
mod ranking_tables;
mod record;
mod rounding;
mod rows;
mod samples;
pub mod savings;
pub mod search;
mod sentence;
pub mod slurm;
mod statistics;
mod store;
mod sweep;
mod ticks;
mod trouble;
mod version;
mod wording;

#[cfg(test)]
mod fuzz;

pub use analysis::analyse;
pub use builtin::{EXPERIMENTS, SYSTEMS};
pub use claim_pages::reproduction_page;
pub use conclusion::tally;
pub use file::Experiment;
pub use findings::{CellFindings, ClaimFindings, Findings, SweepFindings, Verdict};
pub use job::{Job, JobResult, Monitor};
pub use judging::seeds_wanted;
pub use local::LocalRunner;
pub use location::SourceLocation;
pub use metric::higher_is_better;
pub use output::save_findings;
pub use pages::experiment_page;
pub use plan::ExperimentPlan;
pub use prepared::PreparedJob;
pub use program::declare_program;
pub use rounding::{difference, estimate};
pub use samples::Samples;
pub use store::{FINDINGS, RunStore};
pub use sweep::{KeyChange, Seeds, SweepAxis};
pub use wording::{counted, shown};
