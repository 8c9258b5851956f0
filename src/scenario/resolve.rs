//! Turns the file as parsed into a [`ScenarioConfig`], checking it as a whole.
//!
//! Defaults that depend on other keys are also written into the file, which a run saves beside its results.

use indexmap::IndexMap;

use super::config::{OverlayGraph, ScenarioConfig};
use super::edges::{self, EdgeConfig};
use super::event_config::EventConfig;
use super::events::SERVERS;
use super::file::{FORMAT, ScenarioFile, Warmup};
use super::inputs::{InputReader, ResolveError};
use super::ladder;
use super::load::Load;
use super::logged_latency;
use super::network::OriginSettings;
use super::peers::{GroupConfig, GroupSettings};
use super::serving::Serving;
use super::sites::Sites;
use super::{manifest, traced_titles, warnings};
use crate::formats;
use crate::model::{BlockLength, Catalog, Count, Invalid, LiveSchedule, StatedTitle, Time, read_settings};
use crate::network::{OverlaySettings, Placement, ServerRole};
use crate::plugin::{ChosenParts, Plugins};
use crate::workload::{ChurnModel, MOST_LIVE_TITLES, Popularity, Ranking, ViewSource};

pub const MOST_PEERS: usize = 5_000_000;
const MOST_INTERVALS: u64 = 100_000;

#[derive(Clone)]
pub struct Resolved {
    /// With every default filled in. It is kept only to be written out.
    pub file: ScenarioFile,
    pub config: ScenarioConfig,
    pub events: Vec<EventConfig>,
    pub warnings: Vec<String>,
}

/// Adds to the `warnings` that there are already.
pub fn resolve(
    table: &toml::Table,
    plugins: &Plugins,
    mut warnings: Vec<String>,
) -> Result<Resolved, ResolveError> {
    check_format(table)?;
    let mut file: ScenarioFile = read_settings(table.clone().into())?;
    file.demand.drop_traced_keys(&mut file.catalog, &mut warnings);
    let gives_latency = file.network.latency.is_some() || file.network.rtt.is_some();
    let mut config = resolve_tables(&mut file, table, plugins)?;
    logged_latency::adopt(gives_latency, &mut file.network, &mut config);
    if config.has_price() {
        file.bill.get_or_insert_default();
    } else if file.bill.is_some() {
        warnings.push("`[bill]` is not used: no server has a `price`".to_owned());
    }
    check_arrivals(&config)?;
    let catalog = config.draw_catalog(file.seed)?;
    ladder::resolve(&mut file.player, table, &mut config, &catalog, &mut warnings)?;
    check_workload(&config, &catalog).map_err(|invalid| invalid.under("demand"))?;
    let mut events = Vec::new();
    for (position, event) in file.events.iter().enumerate() {
        let event = EventConfig::resolve(event.clone(), &config, &catalog);
        events.push(event.map_err(|invalid| invalid.under(&format!("events.{position}")))?);
    }
    warnings.extend(warnings::about(&config, &file.events, &catalog, file.seed));
    Ok(Resolved { file, config, events, warnings })
}

/// This comes first, since a later format may have keys that are unknown here.
pub fn check_format(table: &toml::Table) -> Result<(), Invalid> {
    match table.get("format").and_then(toml::Value::as_integer) {
        Some(format) if format != i64::from(FORMAT) => {
            let remedy = if format > FORMAT.into() { "upgrade swarmlab" } else { "write format = 1" };
            Err(Invalid::new(
                format!("this is format {format}, and this swarmlab reads format {FORMAT}"),
                remedy,
            )
            .under("format"))
        }
        _ => Ok(()),
    }
}

fn resolve_tables(
    file: &mut ScenarioFile,
    written: &toml::Table,
    plugins: &Plugins,
) -> Result<ScenarioConfig, ResolveError> {
    let origin = file.origin.as_ref().map(OriginSettings::resolve).transpose();
    let origin = origin.map_err(|invalid| invalid.under("origin"))?;
    file.fetch.check().map_err(|invalid| invalid.under("fetch"))?;
    let parts = plugins.choose(&mut file.cache, &mut file.discovery, &mut file.fetch, &mut file.player)?;
    let mut reader = InputReader::default();
    let stated = manifest::resolve(file, written, &mut reader).map_err(|error| error.under("catalog"))?;
    let stated = Vec::from_iter(stated);
    let live = resolve_live(file, stated.first())?;
    resolve_live_start(file, written, &parts)?;
    let resumes = *file.fetch.resume.get_or_insert(parts.selection.resumes);

    let mut network =
        file.network.resolve(file.fetch.timeout, &mut reader).map_err(|error| error.under("network"))?;
    network.paths.reports_progress |= resumes || parts.selection.resumes;
    let demand = file.demand.resolve(live, &mut reader).map_err(|error| error.under("demand"))?;
    let mut sites = Sites::resolve(&file.sites, &network).map_err(|error| error.under("sites"))?;
    let groups =
        resolve_groups(&mut file.peers, &sites, &mut reader).map_err(|error| error.under("peers"))?;
    let edges = edges::resolve(&file.edges, origin.is_some(), &network, &mut file.cache, plugins)?;
    let serving = Serving::resolve(&edges, &groups, &sites)?;
    let mut nodes = place_nodes(&groups, origin.is_some(), &parts, &edges);
    sites.fill(&mut nodes, groups.iter().map(|group| group.sites.clone()).collect());
    if let Some(at) = file.origin.as_ref().and_then(|origin| origin.at.as_ref()) {
        let place = network.place(at).map_err(|invalid| invalid.under("origin"))?;
        for role in [ServerRole::Origin, ServerRole::Tracker, ServerRole::Planner] {
            if let Some(server) = nodes.server(role) {
                nodes.pin(server, place);
            }
        }
    }
    let overlay = resolve_overlay(&mut file.overlay, nodes.peer_count(), &mut reader)
        .map_err(|error| error.under("overlay"))?;
    let (duration, interval) = resolve_times(file, &demand.source)?;
    let stated = match demand.source.trace() {
        Some(trace) => traced_titles::resolve(&mut file.catalog, written, stated, trace, duration),
        None => stated,
    };
    Ok(ScenarioConfig {
        duration,
        warmup: file.warmup,
        interval,
        catalog: file.catalog.clone(),
        stated,
        titles: count_titles(file.catalog.titles, live, &demand.source, duration)?,
        demand,
        network,
        overlay,
        heartbeat: file.overlay.heartbeat.0,
        origin,
        edges,
        serving,
        bill: file.bill.clone().unwrap_or_default(),
        fetch: file.fetch.clone(),
        player: file.player.clone(),
        parts,
        finds_holders: file.discovery.kind != "none",
        locality: file.discovery.locality,
        sites,
        groups,
        nodes,
        inputs: reader.facts,
    })
}

/// The schedule, if the catalog is a live channel.
fn resolve_live(file: &ScenarioFile, stated: Option<&StatedTitle>) -> Result<Option<LiveSchedule>, Invalid> {
    if file.demand.trace.is_some() {
        // Each of a trace's live titles is a channel of its own.
        return Ok(None);
    }
    let live = file.catalog.schedule(stated).map_err(|invalid| invalid.under("catalog"))?;
    if live.is_some() && file.demand.life_cycle.is_some() {
        let remedy = "use `idle`, `rate`, `slot` or `trace` as the demand, or remove `live`";
        return Err(Invalid::new("viewers can choose only among live titles that exist by then", remedy)
            .under("catalog.live"));
    }
    if live.is_some() && file.catalog.titles.is_some() {
        return Err(Invalid::new("a live channel has as many titles as it has time for", "remove `titles`")
            .under("catalog.titles"));
    }
    Ok(live)
}

/// A player starts no further back than the second segment of its playlist, since the first is about to go.
fn resolve_live_start(
    file: &mut ScenarioFile,
    written: &toml::Table,
    parts: &ChosenParts,
) -> Result<(), Invalid> {
    let Some(window) = file.catalog.live.and_then(|live| live.window) else { return Ok(()) };
    let block = match file.catalog.block.typical() {
        BlockLength::Playing(time) => time,
        BlockLength::Bytes(_) => Time::ZERO,
    };
    window.at_least(block.max(Time::from_secs(1)), "catalog.live.window")?;
    if written.get("player").and_then(|player| player.get("buffer")).is_none() {
        let furthest = parts.selection.live_start.unwrap_or(file.player.buffer);
        file.player.buffer = (window - block).min(furthest);
    }
    Ok(())
}

fn resolve_groups(
    settings: &mut IndexMap<String, GroupSettings>,
    sites: &Sites,
    reader: &mut InputReader,
) -> Result<Vec<GroupConfig>, ResolveError> {
    let mut groups = Vec::new();
    let mut first = 0;
    for (name, group) in settings {
        let peers = first as usize + group.count.get();
        let resolved = if SERVERS.contains(&name.as_str()) {
            Err(Invalid::new(
                format!("events use the name `{name}` for a server"),
                "give the group another name",
            )
            .into())
        } else if peers > MOST_PEERS {
            let remedy = format!("use at most {MOST_PEERS} in all");
            Err(Invalid::new(format!("{peers} peers are too many"), remedy).under("count").into())
        } else {
            group.resolve(name, first, sites, reader)
        };
        groups.push(resolved.map_err(|error| error.under(name))?);
        first += group.count.0;
    }
    if groups.is_empty() {
        return Err(
            Invalid::new("there are no peers", "add a group, such as [peers.home] with count = 100").into()
        );
    }
    if !groups.iter().any(|group| group.watches) {
        return Err(Invalid::new("no peer watches anything", "remove `watches = false` from a group").into());
    }
    Ok(groups)
}

fn place_nodes(
    groups: &[GroupConfig],
    has_origin: bool,
    parts: &ChosenParts,
    edges: &[EdgeConfig],
) -> Placement {
    let mut servers = Vec::new();
    if has_origin {
        servers.push(ServerRole::Origin);
    }
    if parts.discovery.service.is_some() {
        servers.push(ServerRole::Tracker);
    }
    if parts.policy.planner.is_some() {
        servers.push(ServerRole::Planner);
    }
    servers.extend((0..edges.len() as u32).map(ServerRole::Edge));
    let mut nodes = Placement::new(groups.iter().map(|group| group.peers.len() as u32), servers);
    for (position, edge) in (0..).zip(edges) {
        if let Some((node, place)) = nodes.server(ServerRole::Edge(position)).zip(edge.place) {
            nodes.pin(node, place);
        }
    }
    nodes
}

fn resolve_overlay(
    settings: &mut OverlaySettings,
    peers: usize,
    reader: &mut InputReader,
) -> Result<OverlayGraph, ResolveError> {
    let model = settings.resolve(peers)?;
    match &settings.file {
        Some(path) => Ok(OverlayGraph::Listed(reader.read("file", path, || formats::read_edges(path))?)),
        None => Ok(OverlayGraph::Drawn(model)),
    }
}

/// The duration and the interval.
fn resolve_times(file: &mut ScenarioFile, source: &ViewSource) -> Result<(Time, Time), Invalid> {
    const SHORTEST: Time = Time::from_millis(1);
    let span = source.trace().map(|trace| trace.end.max(SHORTEST));
    let duration = *file.duration.get_or_insert(span.unwrap_or(Time::from_secs(3_600)));
    duration.at_least(SHORTEST, "duration")?;
    if matches!(file.warmup, Warmup::After(warmup) if warmup >= duration) {
        let remedy = format!("shorten `warmup`, or lengthen `duration`, which is {}", duration.rounded());
        return Err(Invalid::new("the warm-up leaves nothing to measure", remedy).under("warmup"));
    }
    let interval = *file.interval.get_or_insert_with(|| round_interval(duration));
    interval.at_least(Time::from_nanos(duration.as_nanos().div_ceil(MOST_INTERVALS)), "interval")?;
    Ok((duration, interval))
}

/// The longest round time that cuts `duration` into at least 100 parts.
fn round_interval(duration: Time) -> Time {
    let millis = [1, 2, 5, 10, 20, 50, 100, 200, 500].map(Time::from_millis);
    let minutes = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1_440].map(|minutes| 60 * minutes);
    let days = [2, 5, 10, 20, 50, 100, 200].map(|days| 86_400 * days);
    let seconds = [1, 2, 5, 10, 15, 30].into_iter().chain(minutes).chain(days).map(Time::from_secs);
    millis.into_iter().chain(seconds).take_while(|&step| step * 100 <= duration).last().unwrap_or(millis[0])
}

fn count_titles(
    written: Option<Count>,
    live: Option<LiveSchedule>,
    source: &ViewSource,
    duration: Time,
) -> Result<usize, Invalid> {
    if let Some(trace) = source.trace() {
        return Ok(trace.titles.len());
    }
    if let Some(schedule) = live {
        let titles = schedule.complete_at(duration) + 1;
        if titles > MOST_LIVE_TITLES {
            let remedy = format!("keep it to {MOST_LIVE_TITLES}: lengthen the titles, or shorten the run");
            return Err(
                Invalid::new(format!("the channel would have {titles} titles"), remedy).under("catalog.live")
            );
        }
        return Ok(titles as usize);
    }
    let remedy = "say how many titles there are, such as titles = 200";
    written.map(Count::get).ok_or_else(|| Invalid::new("`titles` is missing", remedy).under("catalog"))
}

fn check_arrivals(config: &ScenarioConfig) -> Result<(), ResolveError> {
    for group in &config.groups {
        if matches!((&group.churn, &config.demand.source), (ChurnModel::Watching, ViewSource::Idle(_))) {
            let remedy = "use `rate` or `trace` as the demand, or `churn.arrivals`";
            let invalid =
                Invalid::new("with `demand.idle`, only a peer that is online begins a view", remedy);
            return Err(ResolveError::from(invalid.under("churn")).under(&group.name).under("peers"));
        }
        if let Some(arrivals) = group.churn.arrivals()
            && let Err(invalid) = arrivals.check(group.peers.len() as u32, config.duration)
        {
            return Err(ResolveError::from(invalid.under("churn.arrivals"))
                .under(&group.name)
                .under("peers"));
        }
    }
    Ok(())
}

/// The checks of the demand that need the titles.
fn check_workload(config: &ScenarioConfig, catalog: &Catalog) -> Result<(), Invalid> {
    let demand = &config.demand;
    if let Some((period, _)) = demand.drift(config.viewer_count(), catalog.mean_length()) {
        Ranking::check_drift(period, config.titles, config.duration)
            .map_err(|invalid| invalid.under("popularity.drift"))?;
    }
    if let ViewSource::LifeCycle(cycle) = &demand.source {
        let popularity = Popularity::new(&demand.popularity, config.titles);
        cycle.check_total(&popularity).map_err(|invalid| invalid.under("life_cycle"))?;
    }
    Load::of_demand(config, catalog).check()
}
