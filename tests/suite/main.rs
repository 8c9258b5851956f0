//! The integration tests, in one binary. Those that are `#[ignore]`d need more than Rust, or real
//! time; `.ci/run` runs them too.

mod bad_input;
mod balanced;
mod bill;
#[cfg(unix)]
mod browser;
#[cfg(unix)]
mod browser_driver;
mod choices;
mod claims;
mod cli;
mod closed_forms;
mod compare;
mod conclusions;
#[cfg(unix)]
mod dashboard;
#[cfg(unix)]
mod dashboard_harness;
mod edge_validation;
mod edges;
mod effects;
mod events;
mod examples;
mod failing;
mod faulty_parts;
mod fixtures;
mod harness;
mod interface;
mod invariants;
mod ladder_accuracy;
mod ladders;
mod library;
mod limits;
mod locality;
mod logs;
mod manifests;
#[cfg(unix)]
mod manual;
#[cfg(target_os = "linux")]
mod memory_limits;
mod nginx;
mod parts;
#[cfg(unix)]
mod perfetto;
mod places;
mod plan;
#[cfg(unix)]
mod prometheus;
mod protocols;
mod ranking;
mod real_data;
mod real_loader;
mod real_tcp;
mod reference;
mod relations;
mod released;
mod replay;
mod report;
mod runtime;
mod saved_files;
mod savings;
mod schema_keys;
mod schema_offers;
mod site_events;
mod site_figures;
mod sites;
mod slow_links;
mod slurm;
#[cfg(unix)]
mod slurm_mock;
mod structure;
mod systems;
mod town_hall;
mod transport;
mod trouble;
mod unplayable;
mod viewers;
mod windows;
mod workloads;
mod world_cup;
