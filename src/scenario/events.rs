//! The `[[events]]` tables.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::{Count, Distribution, Frequency, Invalid, Rate, Share, Time};
use crate::workload::PopularitySettings;

/// What events call the nodes that are not peers.
pub const SERVERS: [&str; 3] = ["origin", "tracker", "planner"];

/// Something that happens to some nodes at a given time.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Event {
    /// When.
    pub at: Time,
    /// What.
    pub action: Action,
    /// To whom: a peer group, an edge, "origin", "tracker" or "planner". By default, all peers.
    pub group: Option<String>,
    /// Only the peers of this site, or of all the sites of its table. Without a `group`, `partition`
    /// cuts whole sites off, and `uplink` and `downlink` are those of their shared links.
    pub site: Option<String>,
    /// The share of those that the action can apply to; or give `count`. By default, all.
    pub share: Option<Share>,
    /// How many of those that the action can apply to; or give `share`.
    pub count: Option<Count>,
    /// How long until it is undone. By default it lasts.
    #[serde(rename = "for")]
    pub lasts: Option<Time>,
    /// For `set`: the new uplink.
    pub uplink: Option<Rate>,
    /// For `set`: the new downlink.
    pub downlink: Option<Rate>,
    /// For `set`: Poisson views at this rate, over the chosen peers together.
    pub rate: Option<Frequency>,
    /// For `set`: the new think time between views.
    pub idle: Option<Distribution<Time>>,
    /// For `set`: the new popularity.
    pub popularity: Option<PopularitySettings>,
    /// For `flash-crowd`: the rank of the title, from 1, which is the default.
    pub title: Option<Count>,
    /// For `flash-crowd`, `crash`, `leave` and `join`: each node's turn comes at random within this
    /// time. By default a crowd takes 1 min, and the others no time.
    pub within: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Action {
    /// Online nodes go offline without notice.
    Crash,
    /// Online nodes sign off.
    Leave,
    /// Offline nodes come online.
    Join,
    /// The chosen nodes hear only each other.
    Partition,
    /// Nodes that are cut off hear everyone again.
    Heal,
    /// Links or the demand change.
    Set,
    /// Online peers begin one title.
    FlashCrowd,
}

impl Event {
    /// The time within which it reaches all its nodes.
    pub fn spread(&self) -> Time {
        self.within.unwrap_or(if self.action == Action::FlashCrowd {
            Time::from_secs(60)
        } else {
            Time::ZERO
        })
    }

    /// Whether it cuts sites off or sets their shared links, and so chooses among sites and not peers.
    pub fn is_for_whole_sites(&self) -> bool {
        let is_about_links = self.action == Action::Partition || self.uplink.or(self.downlink).is_some();
        self.site.is_some() && self.group.is_none() && is_about_links
    }

    pub fn sets_demand(&self) -> bool {
        self.rate.is_some() || self.idle.is_some() || self.popularity.is_some()
    }

    pub(super) fn check_keys_fit_action(&self) -> Result<(), Invalid> {
        let keys = [
            ("uplink", self.uplink.is_some(), Action::Set),
            ("downlink", self.downlink.is_some(), Action::Set),
            ("rate", self.rate.is_some(), Action::Set),
            ("idle", self.idle.is_some(), Action::Set),
            ("popularity", self.popularity.is_some(), Action::Set),
            ("title", self.title.is_some(), Action::FlashCrowd),
            (
                "within",
                self.within.is_some() && !matches!(self.action, Action::Crash | Action::Leave | Action::Join),
                Action::FlashCrowd,
            ),
        ];
        let mut given = keys.iter().filter(|(_, given, _)| *given);
        if self.action == Action::Set && given.clone().next().is_none() {
            let remedy = "add `uplink`, `downlink`, `rate`, `idle` or `popularity`";
            return Err(Invalid::new("this event sets nothing", remedy).under("action"));
        }
        given.find(|(.., action)| *action != self.action).map_or(Ok(()), |(key, _, action)| {
            let owner = if *action == Action::Set { "set" } else { "flash-crowd" };
            let remedy = format!("remove it, or write action = \"{owner}\"");
            Err(Invalid::new(format!("`{key}` means nothing to this action"), remedy).under(key))
        })
    }
}
