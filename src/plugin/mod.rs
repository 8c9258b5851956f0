//! All that a cache policy, a discovery, a selection or a bitrate rule of your own needs. The built-in ones use
//! nothing else. `docs/extending.md` goes from `cargo new` to a comparison.
//!
//! | part | decides | implement | make it with | a scenario chooses it by |
//! |---|---|---|---|---|
//! | cache policy | what to keep | [`Policy`] | [`PolicyFactory`] | `cache.policy` |
//! | discovery | who holds a block | [`Discovery`] | [`DiscoveryFactory`] | `discovery.kind` |
//! | selection | whom to ask | [`Selection`] or [`Scheduler`], and [`HolderHalf`] | [`SelectionFactory`] | `fetch.select` |
//! | bitrate rule | which rung of a ladder to play | [`BitrateRule`] | [`RuleFactory`] | `player.abr` |
//!
//! ```
//! use swarmlab::plugin::{BlockNeed, Choice, NoSettings, Plugins, Selection, SelectionContext, SelectionFactory};
//!
//! /// Asks the holder that has been known for longest.
//! struct Oldest;
//!
//! impl Selection for Oldest {
//!     fn choose(&mut self, need: &BlockNeed, cx: &mut SelectionContext<'_>) -> Choice {
//!         match cx.holders().holding(need.index).find(|holder| holder.busy_until <= cx.now()) {
//!             Some(holder) => Choice::Ask { holder: holder.address, give_up_at: need.latest },
//!             None => Choice::Nobody,
//!         }
//!     }
//! }
//!
//! let configure = |_: NoSettings| Ok(SelectionFactory::new(|| Oldest));
//! let plugins = Plugins::default().with_selection("oldest", "the holder known for longest", configure)?;
//! let draft = swarmlab::Draft::load("evening")?.plugins(plugins).set("peers.home.count", "50")?;
//! let results = swarmlab::run(&draft.set("fetch.select", "oldest")?.check()?)?;
//! assert!(results.summary().blocks.peers > 0);
//! # Ok::<(), swarmlab::Error>(())
//! ```

mod plugins;
mod policies;
mod registry;
mod unread_keys;

pub(crate) use plugins::ChosenParts;
pub use plugins::Plugins;
pub use policies::Policies;
pub(crate) use registry::Menu;
pub use registry::{NoSettings, Settings};

pub use crate::cache::{
    Entry, PlannerSetup, Policy, PolicyContext, PolicyFactory, Store, Supply, SwarmNews, TitleCounts,
    TitleRequests, Use,
};
pub use crate::discovery::{
    Change, Discovery, DiscoveryContext, DiscoveryFactory, DiscoverySetup, EvictionOrder, Holdings, Need,
    Offer, Search, TrackerSetup, ViewId,
};
pub use crate::fetch::{
    Attempts, BitrateRule, BlockDownload, BlockNeed, Choice, DownloadVerdict, Holder, HolderContext,
    HolderHalf, HolderStatus, Holders, MOST_HOLDERS, RemoteView, RuleContext, RuleFactory, RungChoice,
    Scheduler, Selection, SelectionContext, SelectionFactory, Transfer,
};
pub use crate::model::{
    Address, BlockId, BlockSet, Catalog, Count, InputError, Invalid, NodeId, Period, Positive, Random, Rate,
    Share, SiteId, Size, Time, Title, TitleId, Weight, prefetch,
};
pub use crate::network::{Locality, PartMessage, Payload, Port, Service, SiteMap};
