//! Who watches what and when, and who is online.

mod churn;
mod demand;
mod life_cycle;
mod popularity;
pub mod prefill;
mod ranking;
mod viewer;

pub use churn::{Churn, ChurnSettings, Exit, Start};
pub use demand::{Demand, DemandSettings, Pace, Playlists, Wish};
pub use popularity::{Popularity, PopularitySettings};
pub use ranking::Ranking;
pub use viewer::Viewer;
