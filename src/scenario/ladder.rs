//! What in a scenario depends on whether its titles have ladders.

use super::config::ScenarioConfig;
use crate::fetch::PlayerSettings;
use crate::model::{Catalog, Invalid};

/// `written` is the file's `[player]`, with its defaults, and `table` the whole scenario without them.
pub fn resolve(
    written: &mut PlayerSettings,
    table: &toml::Table,
    config: &mut ScenarioConfig,
    catalog: &Catalog,
    warnings: &mut Vec<String>,
) -> Result<(), Invalid> {
    let is_given = |key| table.get("player").is_some_and(|player| player.get(key).is_some());
    let lowest = catalog.lowest_bitrate();
    for group in &config.groups {
        let Some(cap) = group.max_bitrate.as_ref().map(|cap| cap.typical()) else { continue };
        if cap < lowest {
            let (name, lowest) = (&group.name, lowest.rounded());
            warnings.push(format!(
                "`peers.{name}.max_bitrate` is under the lowest bitrate, so they play {lowest}"
            ));
        }
    }
    if !catalog.has_ladders() {
        if is_given("abr") {
            warnings.push(
                "`player.abr` is not used: each title has one bitrate. Give `catalog.ladder`".to_owned(),
            );
        } else {
            written.abr = None;
        }
        return Ok(());
    }
    written.is_buffer_open = !is_given("buffer") && catalog.schedule().is_none();
    config.player.is_buffer_open = written.is_buffer_open;
    // A player must know how much of a block has come.
    config.network.paths.reports_progress = true;
    let rungs = catalog.mean_ladder().len();
    match (config.parts.rule.named_rung, &written.abr) {
        (Some((key, rung)), Some(rule)) if rung >= rungs => {
            let remedy = format!("give 0 to {}, from the lowest bitrate up", rungs - 1);
            let invalid = Invalid::new(format!("the ladder has no rung {rung}"), remedy);
            Err(invalid.under(key).under(rule).under("player"))
        }
        _ => Ok(()),
    }
}
