//! Says what was assumed in making views, and asks where another guess is plausible.

use super::grouping::Grouping;
use super::ladder::FoundLadder;
use super::timing::SegmentSource;
use super::title_reading::USUAL_SEGMENT;
use super::view_requests::{SortedRuns, TrackKind};
use crate::formats::facts::{Facts, counted};
use crate::formats::trace::TitleExtent;
use crate::model::Time;

pub fn report(
    grouping: &Grouping,
    sorted: &SortedRuns<'_>,
    gap: Time,
    ladder: &FoundLadder,
    facts: &mut Facts,
) {
    report_views(grouping, gap, facts);
    if grouping.with_segments == 0 {
        if grouping.views.iter().all(|view| view.watch.is_none()) {
            let note = "the log has no segments, so it shows neither the video nor how long a view lasts";
            facts.assumed.push(note.to_owned());
        }
    } else {
        report_segment(grouping, facts);
    }
    if !ladder.nominal.is_empty() {
        let source = if ladder.is_stated { "CMCD states" } else { "the sizes of segments give" };
        facts.assumed.push(format!("the ladder is what {source} for the renditions that were fetched"));
    }
    if ladder.means != ladder.nominal {
        let means = Vec::from_iter(ladder.means.iter().map(|rate| rate.rounded().to_string())).join(" / ");
        facts.assumed.push(format!("CMCD's bitrates are nominal; a run uses the segments' means, {means}"));
    }
    let bytes_of = |kind| {
        let runs = sorted.log.runs.iter().filter(|run| sorted.tracks[run.stream as usize].0 == kind);
        runs.filter_map(|run| run.media.as_ref()).map(|media| media.bytes as f64).sum::<f64>()
    };
    let (audio, video) = (bytes_of(TrackKind::Audio), bytes_of(TrackKind::Video));
    if audio > 0.0 && video > 0.0 {
        let percent = 100.0 * audio / (audio + video);
        facts
            .assumed
            .push(format!("separate audio segments are {percent:.0}% of the bytes, and are left out"));
    }
    let live = grouping.extents.iter().filter(|&&extent| extent == TitleExtent::Live).count();
    if live > 0 {
        facts.assumed.push(format!("{}: read as live, which `live` can overrule", counted(live, "title")));
    }
    if grouping.extents.iter().any(|extent| matches!(extent, TitleExtent::Length(_))) {
        let note = "a title that is on demand ends with the last segment that anyone fetched";
        facts.assumed.push(note.to_owned());
    }
}

fn report_views(grouping: &Grouping, gap: Time, facts: &mut Facts) {
    let views = grouping.views.len();
    if grouping.with_sessions < views {
        let rest = if grouping.with_sessions > 0 { "without CMCD, " } else { "" };
        facts.assumed.push(format!(
            "{rest}a view is the requests of one client and user agent for one title, up to a `gap` of {}",
            gap.rounded()
        ));
    }
    let counts = [
        (grouping.with_sessions, "told apart by CMCD's session"),
        (
            grouping.behind_one_address,
            "told from another of the same client by segments that were fetched again",
        ),
        (grouping.with_gaps, "lacking some segments, as after a seek, and played straight through"),
        (grouping.never_played, "left out, with playlists and no segment"),
    ];
    let notes = counts.into_iter().filter(|&(count, _)| count > 0);
    facts.assumed.extend(notes.map(|(count, what)| format!("{}: {what}", counted(count, "view"))));
    if grouping.in_parts * 2 > views {
        facts.warnings.push(
            "most views have several requests for each segment, as in low-latency HLS, so the ladder and the \
             views' lengths may be too low; give the manifest, or `catalog.ladder`"
                .to_owned(),
        );
    }
    if grouping.single_segments > 5 && grouping.single_segments * 2 > views {
        facts.warnings.push(
            "most views have a single segment: if the log is sampled, or its clients are a CDN's servers, it shows \
             no real views; `columns.peer` names another field, and `title` says where paths name their title"
                .to_owned(),
        );
    } else if grouping.behind_one_address > 5 && grouping.behind_one_address * 2 > views {
        facts.warnings.push(
            "most views share their client and user agent with another, so their starts and lengths are averages; \
             if the client is a proxy, log X-Forwarded-For or have the players send CMCD"
                .to_owned(),
        );
    }
}

fn report_segment(grouping: &Grouping, facts: &mut Facts) {
    let remedy = "set `segment` to what the playlists say";
    let Some((seconds, source)) = grouping.segment else {
        let doubt = format!("the log does not show the segment duration, so {USUAL_SEGMENT} s is assumed");
        return facts.warnings.push(format!("{doubt}; {remedy}"));
    };
    let plays = format!("a segment plays for {}", Time::from_secs_f64(seconds).rounded());
    let reason = match source {
        None => return,
        Some(SegmentSource::UnsteadyPace) => {
            return facts
                .warnings
                .push(format!("{plays} or longer, but players fetched at no steady pace; {remedy}"));
        }
        Some(SegmentSource::Cmcd) => "CMCD states",
        Some(SegmentSource::Pace) => "the pace of requests shows",
        Some(SegmentSource::Polls) => "the time between requests for a live playlist shows",
        Some(SegmentSource::Names) => "its size and the bitrate in its path show",
    };
    facts.assumed.push(format!("{plays}, as {reason}; `segment` sets another length"));
}
