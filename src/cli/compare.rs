//! `swarmlab compare`.

use std::path::PathBuf;

use super::execution::{Executed, Execution};
use super::scenario_arguments::{changes, key_and_value};
use super::{Outcome, cells, console, standings, verdicts};
use crate::experiment::{Experiment, ExperimentPlan, Seeds, SweepAxis};
use crate::model::InputError;
use crate::plugin::Plugins;
use crate::run::{Error, write_json};

#[derive(clap::Args)]
pub struct CompareArguments {
    /// A scenario or an experiment: a file, or the name of a built-in
    #[arg(value_name = "SCENARIO|EXPERIMENT")]
    source: PathBuf,
    /// Try each of these values, as in --vary cache.policy=lru,lfu; with several, every combination is run
    #[arg(long, value_name = "KEY=A,B,C", value_parser = key_and_value)]
    vary: Vec<(String, String)>,
    /// Change a key in every configuration; an empty value removes it
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    set: Vec<(String, String)>,
    /// How many seeds to run each configuration with [default: 5]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    seeds: Option<u64>,
    /// Show these metrics, such as bytes.origin or ranks.1-5.offload
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    metric: Vec<String>,
    /// Add a scenario of your own to the experiment's ranking, as a sweep named after its file
    #[arg(long, value_name = "SCENARIO")]
    add: Vec<PathBuf>,
    /// Run only these sweeps of the experiment, and none of its claims
    #[arg(long, value_name = "SWEEP", value_delimiter = ',')]
    only: Vec<String>,
    /// Apply the experiment file's `quick` table
    #[arg(long)]
    quick: bool,
    /// Print every metric as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    execution: Execution,
}

impl CompareArguments {
    fn experiment(&self) -> Result<Experiment, InputError> {
        let mut experiment = Experiment::load(&self.source, self.quick)?;
        for scenario in self.add.iter() {
            experiment.add(scenario)?;
        }
        if !self.only.is_empty() {
            experiment.keep_only(&self.only)?;
        }
        let axes = self
            .vary
            .iter()
            .map(|(key, values)| SweepAxis::typed(key, values))
            .collect::<Result<Vec<_>, _>>()?;
        experiment.amend(&changes(&self.set), &axes, self.seeds.map(Seeds))?;
        if !self.metric.is_empty() {
            experiment.show(&self.metric);
        }
        Ok(experiment)
    }
}

pub fn compare(arguments: &CompareArguments, plugins: &Plugins) -> Result<Outcome, Error> {
    let mut plan = ExperimentPlan::new(arguments.experiment()?, plugins)?;
    if arguments.quick && plan.shortcuts.is_empty() {
        console::warn(&["`--quick` changes nothing without a [quick] table".to_owned()]);
    }
    let Executed { findings, outcome } =
        arguments.execution.execute(&mut plan, arguments.execution.out.as_deref())?;
    if let Some(findings) = findings {
        console::print(|out| match arguments.json {
            true => write_json(out, &findings),
            false => {
                cells::write(out, &findings)?;
                standings::write(out, &findings)?;
                if !findings.claims.is_empty() {
                    verdicts::write(out, "Claims", &findings)?;
                    writeln!(out)?;
                }
                findings.conclusions().iter().try_for_each(|sentence| writeln!(out, "{sentence}."))
            }
        })?;
    }
    Ok(outcome)
}
