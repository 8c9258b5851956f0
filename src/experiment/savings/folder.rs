//! A folder with `savings.json` and its report.

use std::path::Path;

use super::findings::Savings;
use super::page::savings_page;
use crate::experiment::store::{FINDINGS, put};
use crate::model::InputError;
use crate::report;
use crate::run::{Error, Folder, write_json};

pub const SAVINGS: &str = "savings.json";

/// Finds out before the runs whether their results could be saved. Earlier savings may be replaced.
pub fn prepare_folder(folder: &Path) -> Result<(), InputError> {
    if let Some(name) = ["summary.json", FINDINGS].into_iter().find(|name| folder.join(name).exists()) {
        let message = format!("{} holds the results of another command ({name})", folder.display());
        return Err(InputError::new(message, "choose another folder"));
    }
    report::check_replaceable(folder)?;
    Folder::prepare(folder, true).map(drop)
}

impl Savings {
    /// `name` heads the report.
    pub fn save(&self, folder: &Path, name: &str) -> Result<(), Error> {
        put(&folder.join(SAVINGS), |out| write_json(out, self))?;
        report::save(folder, &savings_page(name, self))
    }
}
