//! What peers save: a scenario against a plain player with no peers and no cache, seed by seed.

mod amounts;
mod answer;
mod assumptions;
mod caveats;
mod findings;
mod folder;
mod page;
mod pairs;

mod side;

pub use answer::ComparedFigure;
pub use findings::Savings;
pub use folder::{SAVINGS, prepare_folder};
pub use page::savings_page;
pub use pairs::SavingsPlan;
