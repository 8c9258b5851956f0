//! `swarmlab schema`.

use super::{Outcome, console};
use crate::cache::Policies;
use crate::run::{Error, write_json};
use crate::scenario;

pub fn schema(policies: &Policies) -> Result<Outcome, Error> {
    console::print(|out| write_json(out, &scenario::schema(policies)))?;
    Ok(Outcome::Done)
}
