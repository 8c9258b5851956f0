//! Tasks, mailboxes, timers and the two clocks. Nothing here knows of video, so it also serves a
//! protocol of your own. Write that as an `async fn` over the emulated links of a [`Testbed`]; or,
//! for speed and delays of your own, implement [`Node`] and give the nodes to an [`Engine`].
//!
//! ```
//! use swarmlab::runtime::{Clock, Context, Engine, Node};
//! use swarmlab::{NodeId, Time};
//!
//! /// Returns the ball, 10 ms later, until it has been hit five times.
//! struct Player {
//!     last_hit: Time,
//! }
//!
//! impl Node for Player {
//!     type Message = u32;
//!
//!     fn handle(&mut self, _from: Option<NodeId>, hits: u32, cx: &mut Context<'_, u32>) {
//!         self.last_hit = cx.now();
//!         if hits < 5 {
//!             cx.send(NodeId(1 - cx.me().0), Time::from_millis(10), hits + 1);
//!         }
//!     }
//! }
//!
//! let players = vec![Player { last_hit: Time::ZERO }, Player { last_hit: Time::ZERO }];
//! let mut engine = Engine::new(players, Time::from_millis(10), Clock::default())?;
//! engine.inject(Time::ZERO, NodeId(0), 1);
//! engine.run_until(Time::NEVER)?;
//! assert_eq!(engine.finish().nodes[0].last_hit, Time::from_millis(40));
//! # Ok::<(), swarmlab::runtime::Failure>(())
//! ```

mod actor;
mod bucket;
mod calendar;
mod clock;
mod dealing;
mod engine;
mod envelope;
mod failure;
mod host;
mod node;
mod real_clock;
mod router;
mod testbed;
mod virtual_clock;

pub(crate) use actor::panic_message;
pub use clock::{Clock, Threads};
pub use engine::{Engine, Finished};
pub use failure::Failure;
pub(crate) use failure::{TIMER_LOOP, in_part};
pub(crate) use host::{Delivery, Host, HostNet, Input, Interface, Protocol, ProtocolTypes, SiteLink};
pub use node::{Context, Node, now};
pub use real_clock::Lag;
pub use testbed::{Emulation, IncomingTransfer, Observations, OutgoingTransfer, Socket, Testbed};
