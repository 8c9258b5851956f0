//! The vocabulary of every other module: ids, time, units, distributions, titles and errors.

mod block_set;
mod catalog;
mod catalog_settings;
mod diagnostic;
mod distribution;
mod drawing;
mod ids;
mod numbers;
mod part;
mod prefetch;
mod quantity;
mod random;
mod settings;
mod stated;
mod time;
mod title;
mod units;
mod volume;

pub use block_set::BlockSet;
pub use catalog::{Catalog, MOST_TITLES};
pub use catalog_settings::{BlockLength, CatalogSettings, Live, LiveSchedule};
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
pub use stated::{StatedRung, StatedTitle};
pub use time::{Period, Time, TimeOrNever};
pub use title::Title;
pub use units::{Capacity, Frequency, Rate, Size};
pub use volume::Volume;
