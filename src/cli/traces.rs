//! `--log` and `--trace`.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, IsTerminal};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use tracing::Dispatch;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::time::FormatTime;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::{EnvFilter, Layer};

use crate::metrics::{ChromeTrace, Excerpt, JsonLines};
use crate::model::{InputError, Time};
use crate::run::Error;

#[derive(clap::Args)]
pub struct TraceArguments {
    /// Print what happens: a level (info, debug, trace), one peer (peer=17), or any `tracing` filter
    #[arg(long, value_name = "FILTER", value_parser = directives)]
    log: Option<String>,
    /// Save spans and events in a .json file for Perfetto, or in a .jsonl file
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// What --trace saves, written like the filter of --log
    #[arg(long, value_name = "FILTER", value_parser = directives, default_value = "debug", requires = "trace")]
    trace_filter: String,
    /// Keep only these peers in a .json trace, as in 3,10-20
    #[arg(long, value_name = "LIST", value_parser = peers, value_delimiter = ',', requires = "trace")]
    trace_peers: Vec<RangeInclusive<u64>>,
    /// Begin a .json trace at this emulated time, as in "30 min"
    #[arg(long, value_name = "TIME", value_parser = time, requires = "trace")]
    trace_from: Option<Time>,
    /// End a .json trace at this emulated time
    #[arg(long, value_name = "TIME", value_parser = time, requires = "trace")]
    trace_until: Option<Time>,
}

impl TraceArguments {
    pub fn any(&self) -> bool {
        self.log.is_some() || self.trace.is_some()
    }

    pub fn prints(&self) -> bool {
        self.log.is_some()
    }

    fn excerpt(&self) -> Result<Excerpt, InputError> {
        let window = self.trace_from.unwrap_or_default()..=self.trace_until.unwrap_or(Time::NEVER);
        if window.is_empty() {
            return Err(InputError::new("`--trace-until` is before `--trace-from`", "swap them"));
        }
        Ok(Excerpt { nodes: self.trace_peers.clone(), window })
    }
}

fn peers(text: &str) -> Result<RangeInclusive<u64>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let range = first.trim().parse().and_then(|first| Ok(first..=last.trim().parse()?));
    range.ok().filter(|range| !range.is_empty()).ok_or("give numbers and rising ranges, such as 3,10-20")
}

fn time(text: &str) -> Result<Time, String> {
    Time::parse(text).map_err(|invalid| format!("{}; {}", invalid.message, invalid.remedy))
}

/// Spells `peer=17` and `peer=17=trace` out, and refuses a filter that could match nothing.
fn directives(text: &str) -> Result<String, String> {
    const REMEDY: &str = "give a level (info, debug, trace), peer=N, peer=N=LEVEL, or swarmlab::MODULE=LEVEL";
    let spell_out = |directive: &str| match directive.trim().split('=').collect::<Vec<_>>()[..] {
        ["peer", id, ref level @ ..] if level.len() <= 1 && id.parse::<u32>().is_ok() => {
            Ok(format!("[peer{{id={id}}}]={}", level.first().unwrap_or(&"debug")))
        }
        [level] if !level.is_empty() && level.parse::<tracing::level_filters::LevelFilter>().is_ok() => {
            Ok(level.to_owned())
        }
        // To `tracing` any other word is the name of a module, so a slip would silently show nothing.
        [target, ..] if target.starts_with("swarmlab") || target.contains(['[', ']', '}']) => {
            Ok(directive.to_owned())
        }
        _ => Err(REMEDY.to_owned()),
    };
    let text = text.split(',').map(spell_out).collect::<Result<Vec<_>, _>>()?.join(",");
    EnvFilter::try_new(&text).map(|_| text).map_err(|error| format!("{error}; {REMEDY}"))
}

struct EmulatedTime;

impl FormatTime for EmulatedTime {
    fn format_time(&self, out: &mut Writer<'_>) -> std::fmt::Result {
        out.write_str(&crate::runtime::now().clock())
    }
}

pub struct Traces {
    /// `None` leaves the calling thread's subscriber in place.
    subscriber: Option<Dispatch>,
    file: Option<(PathBuf, Format)>,
}

enum Format {
    Lines(JsonLines),
    Chrome(ChromeTrace),
}

impl Traces {
    pub fn open(arguments: &TraceArguments, replace: bool) -> Result<Self, InputError> {
        let log = arguments.log.as_ref().map(|filter| {
            let layer = tracing_subscriber::fmt::layer().with_timer(EmulatedTime).with_target(false);
            let layer = layer
                .with_writer(io::stderr)
                .with_ansi(io::stderr().is_terminal())
                .log_internal_errors(false);
            layer.with_filter(EnvFilter::new(filter))
        });
        let file = arguments
            .trace
            .as_ref()
            .map(|path| format(path, arguments, replace).map(|layer| (path.clone(), layer)))
            .transpose()?;
        let saved = file.as_ref().map(|(_, format)| {
            let layer = match format {
                Format::Lines(layer) => layer.clone().boxed(),
                Format::Chrome(layer) => layer.clone().boxed(),
            };
            layer.with_filter(EnvFilter::new(&arguments.trace_filter))
        });
        let subscriber = arguments.any().then(|| tracing_subscriber::registry().with(log).with(saved).into());
        Ok(Self { subscriber, file })
    }

    pub fn during<R>(&self, work: impl FnOnce() -> R) -> R {
        let _in_place = self.subscriber.as_ref().map(tracing::dispatcher::set_default);
        work()
    }

    pub fn close(self) -> Result<(), Error> {
        let Some((path, format)) = self.file else { return Ok(()) };
        let finished = match format {
            Format::Lines(layer) => layer.finish(),
            Format::Chrome(layer) => layer.finish(),
        };
        finished.map_err(Error::writing(path))
    }
}

fn format(path: &Path, arguments: &TraceArguments, replace: bool) -> Result<Format, InputError> {
    let excerpt = arguments.excerpt()?;
    let is_whole = excerpt.nodes.is_empty() && excerpt.window == (Time::ZERO..=Time::NEVER);
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("json") => Ok(Format::Chrome(ChromeTrace::new(create(path, replace)?, excerpt))),
        Some("jsonl") if is_whole => Ok(Format::Lines(JsonLines::new(create(path, replace)?))),
        Some("jsonl") => Err(InputError::new(
            "`--trace-peers`, `--trace-from` and `--trace-until` are for a .json trace",
            "end its name in `.json`, or narrow it with `--trace-filter`",
        )),
        _ => Err(InputError::new(
            format!("the format of the trace {} is unknown", path.display()),
            "end its name in `.json` for Perfetto, or in `.jsonl`",
        )),
    }
}

fn create(path: &Path, replace: bool) -> Result<BufWriter<File>, InputError> {
    let name = path.display();
    match if replace { File::create(path) } else { File::create_new(path) } {
        Ok(file) => Ok(BufWriter::new(file)),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Err(InputError::new(
            format!("{name} exists already"),
            "choose another name, or add `--force` to replace it",
        )),
        Err(error) => Err(InputError::new(
            format!("cannot write {name}: {error}"),
            "give a path in a folder that you may write to",
        )),
    }
}
