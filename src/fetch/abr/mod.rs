//! Adaptive bitrate: the trait of bitrate rules, and how a view moves between the renditions of its title.

mod adaptation;
mod context;
mod factory;
mod loader_meter;
mod renditions;
mod rule;
mod set_aside;

pub use adaptation::Adaptation;
pub use context::RuleContext;
pub use factory::RuleFactory;
pub use rule::{BitrateRule, BlockDownload, DownloadVerdict, RungChoice};
