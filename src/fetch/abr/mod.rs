//! Adaptive bitrate: the trait of bitrate rules, and how a view moves between the renditions of its title.

mod adaptation;
mod context;
mod factory;
mod loader_meter;
mod renditions;
mod rule;
mod set_aside;
mod survey;

pub use adaptation::Adaptation;
pub use context::RuleContext;
pub use factory::RuleFactory;
#[cfg(test)]
pub use loader_meter::BySource;
pub use rule::{BitrateRule, BlockDownload, DownloadVerdict, RungChoice};
