//! The `[discovery]` table.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::network::Locality;

/// How viewers find holders.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct DiscoverySettings {
    /// The mechanism. Each one's settings sit under its name.
    pub kind: String,
    /// How far peers keep to their own site. `super-peers` takes only `any`.
    pub locality: Locality,
    #[serde(flatten)]
    #[schemars(skip)]
    pub parts: toml::Table,
}

impl Default for DiscoverySettings {
    fn default() -> Self {
        Self { kind: "tracker".to_owned(), locality: Locality::Any, parts: toml::Table::new() }
    }
}
