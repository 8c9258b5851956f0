//! The live page, before `dashboards/live.js` fills it.

use maud::{Markup, html};

use super::shown_run::{ROUND_SPEEDS, SPEEDS};
use crate::report::page::with_scripts;

const SCRIPTS: [&str; 4] = [
    include_str!("../../../dashboards/swarm.js"),
    include_str!("../../../dashboards/portrait.js"),
    include_str!("../../../dashboards/controls.js"),
    include_str!("../../../dashboards/live.js"),
];

pub fn page(name: &str) -> String {
    let tiles = [
        ("online", "peers online"),
        ("watching", "views under way"),
        ("stalled", "views stalled"),
        ("never-started", "never started"),
        ("failed", "failed so far"),
        ("saving", "saving now"),
        ("offload", "offload now"),
        ("origin", "origin egress"),
    ];
    let quality = [("bitrate", "bitrate now"), ("switches", "switches so far"), ("qoe", "QoE now")];
    let body = html! {
        header.live {
            div { p.brand { "swarmlab live" } h1 { (name) } }
            .time { p { b #clock { "0:00:00" } " " span #status.note {} } progress #progress value="0" aria-label="progress" {} }
            fieldset #pace disabled {
                button #pause { "Pause" }
                select #speed aria-label="speed" {
                    @for speed in ROUND_SPEEDS { option value=(speed) { (speed) "× speed" } }
                    option #flat-out value=(SPEEDS.end()) { "full speed" }
                }
            }
        }
        main {
            p #problem.notice role="alert" hidden {}
            p #ended.notice hidden { "The run has ended. " a href="report.html" { "Read its report." } }
            dl #tiles.tiles {
                @for (id, label) in tiles { .card { dt { (label) } dd.value #(id) { "-" } } }
                @for (id, label) in quality { .card.ladder hidden { dt { (label) } dd.value #(id) { "-" } } }
            }
            (faults())
            // Under the controls, which would move from under the pointer when it appears.
            p #trouble.notice hidden {}
            ol #events.events {}
            .stage {
                section.card.swarm {
                    .caption {
                        h3 { "Who is sending to whom?" }
                        input #peer type="number" min="0" placeholder="peer" aria-label="number of a peer to show";
                    }
                    p #sample.note {}
                    canvas #swarm role="img" aria-label="the peers and their transfers" {}
                    p #key.note {}
                }
                #charts.grid {}
            }
            section #portrait.card hidden {}
            fieldset #sites.card disabled hidden {}
            #more-charts.grid {}
        }
        footer {
            a href="scenario.toml" download { "scenario.toml" } " has every event so far, and repeats this run. "
            "Prometheus can scrape " a href="metrics" { "/metrics" } "."
        }
    };
    with_scripts(name, &body, &SCRIPTS)
}

fn faults() -> Markup {
    let buttons = [
        ("crash", "Crash", "This share of the online peers goes offline without notice"),
        ("join", "Rejoin", "This share of the offline peers comes online"),
        ("partition", "Partition", "This share of the peers hears only each other"),
        (
            "flash-crowd",
            "Flash crowd",
            "This share of the online peers begins the most popular title within a minute",
        ),
    ];
    html! {
        fieldset #faults.card disabled {
            label { input #share type="number" min="1" max="100" step="any" value="30" required; " % of peers:" }
            @for (action, label, meaning) in buttons { button data-action=(action) title=(meaning) { (label) } }
            span.gap {}
            button #heal title="Every partition ends" { "Heal" }
            button #rejoin-all title="Every offline peer comes online" { "Rejoin all" }
            div #servers {}
        }
    }
}
