//! `swarmlab replay`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::Ordering;

use super::Outcome;
use super::console;
use crate::formats::{CacheTraceSource, Column, Loaded, ReplayWarmup, Separator};
use crate::model::{Capacity, Size, Time, read_settings};
use crate::plugin::Plugins;
use crate::replay::{BELADY, Misses, Replay};
use crate::report::wording::{count, percent};
use crate::run::{Error, write_json};

#[derive(clap::Args)]
pub struct ReplayArguments {
    /// The trace: libCacheSim's oracleGeneral, CSV, an access log, or an id on each line; it may be compressed
    trace: PathBuf,
    /// Further files of an access log, in any order
    more: Vec<PathBuf>,
    /// Cache policies from `swarmlab list`, or belady
    #[arg(long, value_name = "P,Q", value_delimiter = ',', default_value = "lru")]
    policy: Vec<String>,
    /// Cache sizes, such as 128MiB; a number with no unit counts objects
    #[arg(long, value_name = "S,T", value_delimiter = ',', value_parser = size, required = true)]
    size: Vec<(String, Capacity)>,
    /// The name or number of a table's column of ids
    #[arg(long, value_name = "COLUMN")]
    id_column: Option<Column>,
    /// The name or number of a table's column of sizes in bytes
    #[arg(long, value_name = "COLUMN")]
    size_column: Option<Column>,
    /// The name or number of a table's column of how many consecutive ids a row requests
    #[arg(long, value_name = "COLUMN")]
    count_column: Option<Column>,
    /// Fill the caches without counting, for a time such as 10min or for a number of requests
    #[arg(long, value_name = "TIME_OR_COUNT", value_parser = warmup)]
    warmup: Option<ReplayWarmup>,
    /// The name or number of a table's column of times, for a warm-up by time
    #[arg(long, value_name = "COLUMN", requires = "warmup")]
    time_column: Option<Column>,
    /// The separator of a table's columns: one of , ; | tab space
    #[arg(long, value_parser = separator)]
    separator: Option<Separator>,
    /// The seed for policies that choose at random
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// A size, and how to show it.
fn size(text: &str) -> Result<(String, Capacity), String> {
    let text = text.trim();
    // A comma parts sizes, so `1,000` would be caches of 1 and of 0.
    if text.strip_prefix('0').is_some_and(|rest| rest.starts_with(|next: char| next.is_ascii_digit())) {
        return Err("write a size with nothing between thousands; commas stand between sizes".to_owned());
    }
    let objects = text.strip_suffix("objects").unwrap_or(text).trim_end();
    let counts = objects.parse::<f64>().is_ok();
    let parsed = if counts {
        Capacity::parse(&format!("{objects} blocks"))
    } else {
        Size::parse(text).map(Capacity::Bytes)
    };
    match parsed {
        Ok(capacity @ Capacity::Blocks(objects)) => Ok((count(objects), capacity)),
        Ok(capacity) => Ok((text.to_owned(), capacity)),
        Err(_) if counts => Err("count whole objects, from 0 to 10^12".to_owned()),
        Err(invalid) => Err(format!("{}; {}", invalid.message, invalid.remedy)),
    }
}

fn warmup(text: &str) -> Result<ReplayWarmup, String> {
    let requests = text.trim().trim_end_matches("requests").trim_end().replace('_', "").parse();
    let time = || Time::parse(text).map(ReplayWarmup::Time);
    requests.map(ReplayWarmup::Requests).or_else(|_| time()).map_err(|invalid| {
        format!("{}; give a time such as 10min, or a whole number of requests", invalid.message)
    })
}

fn separator(text: &str) -> Result<Separator, String> {
    read_settings(text.into()).map_err(|invalid| invalid.remedy)
}

pub fn replay(arguments: &ReplayArguments, plugins: &Plugins) -> Result<Outcome, Error> {
    let replay = Replay {
        trace: CacheTraceSource {
            file: arguments.trace.clone(),
            more: arguments.more.clone(),
            id: arguments.id_column.clone(),
            size: arguments.size_column.clone(),
            count: arguments.count_column.clone(),
            time: arguments.time_column.clone(),
            warmup: arguments.warmup,
            separator: arguments.separator,
        },
        policies: arguments.policy.iter().map(|name| name.trim().to_owned()).collect(),
        sizes: arguments.size.iter().map(|&(_, capacity)| capacity).collect(),
        seed: arguments.seed,
    };
    // On a terminal Ctrl-C just ends the program, since a part of a replay is of no use.
    let interrupted = console::capture().map(|capture| capture.interrupted).unwrap_or_default();
    let replayed = replay.run(plugins, &interrupted);
    if interrupted.load(Ordering::Relaxed) {
        return Ok(Outcome::Interrupted);
    }
    let Loaded { value: results, facts } = replayed?;
    for rule in &facts.assumed {
        console::note(format_args!("assumed: {rule}"));
    }
    console::warn(&facts.warnings);
    console::print(|out| {
        if arguments.json {
            return write_json(out, &results);
        }
        writeln!(out, "{facts}\n")?;
        table(out, &results, arguments.size.iter().map(|(shown, _)| shown.as_str()).cycle())?;
        conclusion(&results, &arguments.size).map_or(Ok(()), |sentence| writeln!(out, "\n{sentence}."))
    })?;
    Ok(Outcome::Done)
}

/// Which policy misses least at the last size, if there are several. Belady's is a bound, and no rival.
fn conclusion(results: &[Misses], sizes: &[(String, Capacity)]) -> Option<String> {
    let ranked_at = |size: usize| {
        let at_size = results.iter().skip(size).step_by(sizes.len());
        let mut ranked = Vec::from_iter(at_size.filter(|it| it.policy != BELADY));
        ranked.sort_by_key(|it| it.misses);
        ranked
    };
    let ranked = ranked_at(sizes.len() - 1);
    let [first, second, ..] = ranked[..] else { return None };
    let at = match &sizes[sizes.len() - 1] {
        (objects, Capacity::Blocks(_)) => format!("At {objects} objects"),
        (size, _) => format!("At {size}"),
    };
    if first.misses == second.misses {
        return Some(format!("{at}, {} and {} tie for the fewest misses", first.policy, second.policy));
    }
    let fewer = percent(Some(1.0 - first.misses as f64 / second.misses as f64));
    let leads_at = |size| {
        let ranked = ranked_at(size);
        ranked.iter().any(|it| it.policy == first.policy && it.misses == ranked[0].misses)
    };
    let elsewhere = if (0..sizes.len()).all(leads_at) { "" } else { ", but it does not win at every size" };
    Some(format!("{at}, {} wins with {fewer} fewer misses than {}{elsewhere}", first.policy, second.policy))
}

fn table<'a>(
    out: &mut dyn Write,
    results: &[Misses],
    sizes: impl Iterator<Item = &'a str>,
) -> io::Result<()> {
    let width = results.iter().map(|result| result.policy.len()).fold("policy".len(), usize::max);
    let mut row = |[policy, size, misses, ratio, bytes]: [&str; 5]| {
        writeln!(out, "  {policy:<width$}  {size:>10}  {misses:>12}  {ratio:>10}  {bytes:>15}")
    };
    row(["policy", "size", "misses", "miss ratio", "byte miss ratio"])?;
    let ratio = |part: u64, whole: u64| format!("{:.2}%", 100.0 * part as f64 / whole.max(1) as f64);
    results.iter().zip(sizes).try_for_each(|(result, size)| {
        let (requests, bytes) =
            (ratio(result.misses, result.requests), ratio(result.miss_bytes, result.request_bytes));
        row([&result.policy, size, &count(result.misses), &requests, &bytes])
    })
}
