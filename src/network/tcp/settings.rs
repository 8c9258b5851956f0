//! The `network.tcp` table.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::{Count, Invalid, Time};

/// How connections behave under the transport `tcp`. The defaults are those of Linux and plain HTTP.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TcpSettings {
    /// The packets that a new connection sends before it waits for an acknowledgement.
    pub initial_window: Count,
    /// Whether an unused connection falls back to its initial window, as under CUBIC. Under BBR it does not.
    pub restart_after_idle: bool,
    /// The round trips that a new connection takes before its first request: 1 for TCP or QUIC, 2 with TLS 1.3.
    pub setup_round_trips: u32,
    /// How long an unused connection stays open.
    pub keep_alive: Time,
}

impl TcpSettings {
    pub const MOST_SETUP_ROUND_TRIPS: u32 = 10;

    pub fn check(&self) -> Result<(), Invalid> {
        if self.setup_round_trips > Self::MOST_SETUP_ROUND_TRIPS {
            let message = format!("no connection takes {} round trips to set up", self.setup_round_trips);
            let remedy = format!("give at most {}", Self::MOST_SETUP_ROUND_TRIPS);
            return Err(Invalid::new(message, remedy).under("setup_round_trips"));
        }
        Ok(())
    }
}

impl Default for TcpSettings {
    fn default() -> Self {
        Self {
            initial_window: Count(10),
            restart_after_idle: true,
            setup_round_trips: 1,
            keep_alive: Time::from_secs(60),
        }
    }
}
