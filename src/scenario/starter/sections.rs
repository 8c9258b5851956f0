//! What a first scenario says. Of a log it takes only figures, so no address or token gets into it.

use toml::Value;

use super::text::{ScenarioText, quoted_list};
use crate::formats::{Facts, Manifest, ObservedVideo, RequestTrace, TitleExtent};
use crate::model::{Rate, Time};

const USUAL_LENGTH: Time = Time::from_secs(600);
const USUAL_BITRATE: Rate = Rate::from_bits_per_sec(3e6);
const USUAL_BLOCK: Time = Time::from_secs(6);
const USUAL_BUFFER: Time = Time::from_secs(30);
/// For the last views to start up, and to stall a little.
const LAST_VIEWS: Time = Time::from_secs(10);
const DAY: Time = Time::from_secs(86_400);

/// A log that has been read.
pub struct ReadLog {
    /// The value of `demand.trace`.
    pub key: Value,
    pub trace: RequestTrace,
    pub facts: Facts,
    /// Why a part of it was picked, if that was not the user's choice.
    pub picked: Option<String>,
}

pub struct Measurements<'a> {
    pub log: Option<&'a ReadLog>,
    /// With the value of `catalog.manifest`.
    pub manifest: Option<(&'a Manifest, Value)>,
}

impl Measurements<'_> {
    pub fn write(&self) -> String {
        let text = &mut ScenarioText::default();
        text.line(match self.log {
            Some(_) => "# The views of a log, in browsers that fetch from each other",
            None => "# An audience for a manifest's video, in browsers that fetch from each other",
        });
        text.line("#\n# What is \"measured\" comes from your files. What is \"assumed\" is a guess: correct it where you can.");
        text.line("# `swarmlab check` says how the files were read, and shows the keys that are left at their defaults.");
        text.line("format = 1");
        match self.log {
            Some(log) => text
                .measured(format!("duration = \"{}\"", self.duration(log)), "until the last view has ended"),
            None => text.assumed("duration = \"15 min\"", "as is the whole audience, which a log would show"),
        }
        self.catalog(text);
        self.demand(text);
        self.servers(text);
        self.player(text);
        self.viewers(text);
        std::mem::take(&mut text.0)
    }

    fn video(&self) -> Option<&ObservedVideo> {
        self.log?.trace.video.as_ref()
    }

    fn stated(&self) -> Option<&Manifest> {
        self.manifest.as_ref().map(|&(manifest, _)| manifest)
    }

    fn extents(&self) -> &[TitleExtent] {
        self.video().map_or(&[], |video| &video.extents)
    }

    /// Whether every title is live, by the log if that shows it and else by the manifest.
    fn is_live(&self) -> bool {
        self.log.and_then(|log| log.facts.live).or(self.stated().map(|manifest| manifest.is_live))
            == Some(true)
    }

    fn block(&self) -> Time {
        self.stated()
            .and_then(Manifest::block)
            .or(self.video().and_then(|video| video.segment))
            .unwrap_or(USUAL_BLOCK)
    }

    fn duration(&self, log: &ReadLog) -> Time {
        let stated = self.stated().and_then(|manifest| manifest.length);
        let top = self
            .stated()
            .and_then(|manifest| manifest.rungs.last())
            .map_or(USUAL_BITRATE, |rung| rung.bitrate);
        let ends = log.trace.rows.iter().map(|view| {
            let length = match self.extents().get(view.title.index()) {
                Some(TitleExtent::Length(_) | TitleExtent::Live) if view.watch.is_some() => {
                    return log.trace.end;
                }
                Some(&TitleExtent::Bytes(size)) => top.time_for(size).max(stated.unwrap_or_default()),
                _ => stated.unwrap_or(USUAL_LENGTH),
            };
            view.time + length.scaled(view.watch.map_or(1.0, |watched| watched.share_of(length)).into())
        });
        Time::from_secs((ends.max().unwrap_or_default() + LAST_VIEWS).as_secs_f64().ceil() as u64)
    }

    fn catalog(&self, text: &mut ScenarioText) {
        text.section("catalog");
        if let Some((_, path)) = &self.manifest {
            text.measured(format!("manifest = {path}"), "the renditions and segments of every title");
        }
        if self.stated().is_none_or(|manifest| manifest.rungs.is_empty()) {
            match self.video().map_or(&[][..], |video| &video.ladder) {
                [] => text
                    .assumed(format!("bitrate = \"{USUAL_BITRATE}\""), "or give a `ladder`, or a `manifest`"),
                [rate] => {
                    text.measured(format!("bitrate = \"{rate}\""), "the only rendition that was fetched")
                }
                ladder => {
                    let rates = quoted_list(ladder.iter());
                    text.measured(format!("ladder = {rates}"), "the renditions that were fetched");
                }
            }
        }
        if self.stated().and_then(Manifest::block).is_none() {
            let setting = format!("block = \"{}\"", self.block());
            match self.video().and_then(|video| video.segment) {
                Some(_) => text.measured(setting, "a segment"),
                None => text.assumed(setting, "a segment"),
            }
        }
        let has_lengths = self.extents().iter().any(|&extent| extent != TitleExtent::Unknown);
        if self.is_live() {
            if self.log.is_some() {
                text.measured(
                    "live = { past = \"10 min\" }",
                    "that it is live; how long it has been on is assumed",
                );
            }
        } else if self.stated().is_some_and(|manifest| manifest.length.is_some()) {
            // The manifest gives it.
        } else if has_lengths {
            text.line("# measured: each title is as long as anyone fetched it, or is live. `length` would overrule that.");
        } else {
            text.assumed(format!("length = \"{USUAL_LENGTH}\""), "of every title");
        }
    }

    fn demand(&self, text: &mut ScenarioText) {
        text.section("demand");
        let Some(log) = self.log else {
            return text.assumed("idle = \"0 s\"", "each viewer begins at once, and watches to the end");
        };
        if let Some(picked) = &log.picked {
            text.line(format_args!("# assumed: {picked}"));
        }
        text.measured(format!("trace = {}", log.key), log.facts.audience());
        if log.trace.rows.iter().any(|view| view.logged.as_ref().is_some_and(|it| it.bitrate.is_some())) {
            text.line(
                "# measured: where each view began, and its bitrate, which caps it here. `trace.as_logged` turns that off.",
            );
        }
        if log.key.get("span").is_none() {
            text.line("# For a part of it, run with --set demand.trace.span.busiest='1 h'");
        }
        if log.trace.rows.iter().any(|view| view.watch.is_none()) {
            text.assumed(
                "watch = 1.0",
                "the share of its title that a view plays, where the log does not say",
            );
        }
    }

    fn servers(&self, text: &mut ScenarioText) {
        text.section("network");
        text.assumed("transport = \"tcp\"", "slow start and round trips count");
        text.assumed("latency = { uniform = [\"5 ms\", \"80 ms\"] }", "one way, between two viewers");
        text.line("");
        text.commented("[origin]", "your CDN");
        text.assumed("latency = \"15 ms\"", "one way, to a viewer");
        text.assumed("uplink = \"unlimited\"", "it keeps up with any audience");
        if let Some(sent) = self.log.and_then(|log| log.trace.sent()) {
            text.line(format_args!("# measured: the log has {} of video for these views", sent.rounded()));
        }
        text.line(
            "# A log shows no prices. For a bill, enter yours in place of this example, and remove the `#`.",
        );
        text.commented("# price = { per_gb = 0.02 }", "or per_mbps, on the 95th percentile");
        text.line("\n# [bill]\n# currency = \"USD\"");
        let duration = self.log.map_or(Time::ZERO, |log| self.duration(log));
        if duration < DAY.scaled(0.9) {
            text.commented(
                "# runs_a_month = 30",
                "once a day; without this key, the run repeats all month long",
            );
        }
    }

    fn player(&self, text: &mut ScenarioText) {
        let block = self.block();
        // Where a live log shows no burst as viewers join, it does not show how far behind they play.
        let lead =
            self.video().and_then(|video| video.buffer).filter(|&lead| !self.is_live() || lead >= block);
        // A buffer also holds the segment that is playing.
        let blocks = lead.map(|lead| (lead.as_secs_f64() / block.as_secs_f64()).round() as u32 + 1);
        let buffer = blocks.map_or(USUAL_BUFFER.max(block * 5), |blocks| block * blocks.max(3));
        text.section("player");
        let setting = format!("buffer = \"{buffer}\"");
        let meaning = if self.is_live() {
            "how far behind the live edge play starts"
        } else {
            "how far ahead a player fetches"
        };
        match blocks {
            Some(3..) => text.measured(setting, meaning),
            Some(_) => {
                text.assumed(setting, "three segments; the log shows players that fetch less far ahead")
            }
            None => text.assumed(setting, meaning),
        }
        text.section("discovery");
        text.assumed("kind = \"tracker\"", "a server tells viewers of each other");
        text.section("fetch");
        text.assumed(
            "select = \"fastest\"",
            "each segment in turn, from the best peer; \"windows\" is p2p-media-loader",
        );
        text.assumed(
            format!("urgent = \"{}\"", block.min(buffer.scaled(0.25))),
            "what is due this soon comes from the CDN",
        );
        text.assumed("origin_first = 1", "the first segment comes from the CDN, so that play starts at once");
        text.assumed("look_again = \"10 s\"", "between two queries to the tracker");
    }

    fn viewers(&self, text: &mut ScenarioText) {
        text.section("peers.viewers");
        match self.log {
            Some(log) => {
                text.measured(format!("count = {}", log.trace.peers), "different viewers");
                text.assumed(
                    "churn = \"watching\"",
                    "a viewer leaves when it stops watching, as a browser's tab does",
                );
            }
            None => {
                text.assumed("count = 1000", "the most at once");
                let churn = "churn = { arrivals = { rate = \"1/s\", leave = 1.0 }, exit = \"leave\" }";
                text.assumed(churn, "a viewer comes each second, and leaves when it stops watching");
            }
        }
        let uplink =
            "uplink = { choice = [\"2 Mbit/s\", \"10 Mbit/s\", \"40 Mbit/s\"], weights = [3, 6, 1] }";
        text.assumed(uplink, "home connections. The saving depends much on this");
        text.assumed("downlink = \"50 Mbit/s\"", "a home connection");
        text.assumed("cache = \"2 GB\"", "what a tab may keep");
        text.assumed("nat = 0.3", "the share that cannot reach each other");
        text.assumed("free_riders = 0.1", "the share that uploads nothing, as on a mobile network");
    }
}
