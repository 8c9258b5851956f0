//! The vocabulary of every other module: ids, time, units, distributions, titles and errors.

mod block_set;
mod catalog;
mod diagnostic;
mod distribution;
mod ids;
mod numbers;
mod part;
mod prefetch;
mod quantity;
mod random;
mod settings;
mod time;
mod units;

pub use block_set::BlockSet;
pub use catalog::{Catalog, CatalogSettings, LiveSchedule, MOST_TITLES, Title};
pub use diagnostic::{InputError, Invalid, nearest, one_of};
pub use distribution::Distribution;
pub use ids::{Address, BlockId, NodeId, SiteId, TitleId};
pub use numbers::{Count, Positive, Share, Weight};
pub use part::Part;
pub use prefetch::{prefetch, prefetch_line};
pub use quantity::Quantity;
pub(crate) use quantity::quoted;
pub use random::{Purpose, Random};
pub use settings::{read_settings, reread};
pub use time::{Period, Time, TimeOrNever};
pub use units::{Capacity, Frequency, Rate, Size};
