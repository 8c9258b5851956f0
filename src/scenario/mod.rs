//! From a scenario file to a checked [`Scenario`].

mod baseline;
mod bill;
mod builtin;
mod checked;
mod churn;
mod config;
mod demand;
mod draft;
mod edge_load;
mod edges;
mod event_config;
mod event_target;
mod events;
mod file;
mod footprint;
mod inputs;
mod ladder;
mod load;
mod locations;
mod logged_latency;
mod manifest;
mod network;
mod overrides;
mod peers;
mod places;
mod price;
mod resolve;
mod schema;
mod serving;
mod sites;
mod source;
mod traced_titles;
mod unplayable;
mod warnings;
mod writing;

#[cfg(test)]
mod fuzz;

pub use builtin::{BUILTINS, Builtin, builtin};
pub use checked::Scenario;
pub use config::{OverlayGraph, ScenarioConfig};
pub use draft::Draft;
pub use edge_load::EdgeLoad;
pub use event_config::EventConfig;
pub use event_target::EventTarget;
pub use events::{Action, Event};
pub use file::{FORMAT, Warmup};
pub use footprint::Footprint;
pub use load::Load;
pub use locations::Location;
pub use overrides::is_path;
pub use peers::LinkConfig;
pub use price::Price;
pub use resolve::check_format;
pub use schema::schema;
pub use sites::SiteConfig;
