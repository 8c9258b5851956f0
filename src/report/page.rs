//! The frame of every page: one file, which asks for nothing else.

use std::io::{self, Read};
use std::path::Path;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::model::InputError;
use crate::run::{Error, draft};

const FILE: &str = "report.html";
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; connect-src 'self'";
const CHART_SCRIPTS: [&str; 7] = [
    include_str!("../../dashboards/dom.js"),
    include_str!("../../dashboards/units.js"),
    include_str!("../../dashboards/scale.js"),
    include_str!("../../dashboards/labels.js"),
    include_str!("../../dashboards/chart.js"),
    include_str!("../../dashboards/figure.js"),
    include_str!("../../dashboards/sites.js"),
];

/// A report.
pub fn document(title: &str, body: &Markup) -> String {
    with_scripts(title, body, &[include_str!("../../dashboards/report.js")])
}

pub(super) fn with_scripts(title: &str, body: &Markup, scripts: &[&str]) -> String {
    // The modules become one, so each import is on a line of its own and no two share a name.
    let lines = CHART_SCRIPTS.iter().chain(scripts).flat_map(|script| script.lines());
    let script = lines.filter(|line| !line.starts_with("import ")).collect::<Vec<_>>().join("\n");
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="generator" content="swarmlab";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta name="referrer" content="no-referrer";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                link rel="icon" href="data:,";
                title { (title) " · swarmlab" }
                style { (PreEscaped(include_str!("../../dashboards/page.css"))) }
            }
            body {
                noscript { p.notice { "The charts need JavaScript." } }
                (body)
                script type="module" { (PreEscaped(script)) }
            }
        }
    };
    page.into_string()
}

/// The top of a report: which command made it, the answer, and what the figures are of.
pub fn answer(source: &str, headline: &str, basis: &str) -> Markup {
    html! {
        header.answer {
            p.brand { "swarmlab " (source) }
            h1 { (with_code(&unbroken(headline))) }
            p.lead { (basis) }
        }
    }
}

/// A figure stays on one line with its interval.
pub fn unbroken(text: &str) -> String {
    text.replace(" ± ", "\u{a0}±\u{a0}")
}

/// What a reader should know before trusting the figures. Of a long notice, two lines show until it is opened.
pub fn notices(texts: impl IntoIterator<Item = impl AsRef<str>>) -> Markup {
    html! {
        @for text in texts {
            @let lines = Vec::from_iter(text.as_ref().lines().map(str::trim));
            @if lines.len() > 2 {
                details.notice {
                    summary { (with_code(&lines[..2].join(" "))) }
                    @for line in &lines[2..] { p { (with_code(line)) } }
                }
            } @else {
                p.notice { (with_code(&lines.join(" "))) }
            }
        }
    }
}

/// A message, with what stands between backticks set as code.
pub fn with_code(text: &str) -> Markup {
    let parts: Vec<&str> = text.split('`').collect();
    if parts.len().is_multiple_of(2) {
        return html! { (text) };
    }
    html! {
        @for pair in parts.chunks(2) {
            (pair[0])
            @if let Some(code) = pair.get(1) { code { (code) } }
        }
    }
}

/// Our own report can be made again from the results beside it. Anyone else's cannot.
pub fn check_replaceable(folder: &Path) -> Result<(), InputError> {
    let (path, mut start) = (folder.join(FILE), Vec::new());
    let read = std::fs::File::open(&path).and_then(|file| file.take(256).read_to_end(&mut start));
    let ours = String::from_utf8_lossy(&start).contains(r#"name="generator" content="swarmlab""#);
    if read.is_ok_and(|length| length > 0 && !ours) {
        let message = format!("{} was not written by swarmlab", path.display());
        return Err(InputError::new(message, "move or remove that file"));
    }
    Ok(())
}

/// Writes a folder's report, whole or not at all.
pub fn save(folder: &Path, page: &str) -> Result<(), Error> {
    check_replaceable(folder)?;
    let path = folder.join(FILE);
    let written = draft(folder, |out| out.write_all(page.as_bytes()));
    written.and_then(|file| file.persist(&path).map_err(io::Error::from)).map_err(Error::writing(path))
}
