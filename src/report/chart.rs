//! What a chart holds. `dashboards/chart.js` draws it.

use maud::{Markup, Render, html};
use serde::Serialize;

/// Okabe and Ito's colours, which colour-blind readers can tell apart. Each has one meaning.
pub mod colour {
    pub const OWN: &str = "#009e73";
    pub const PEERS: &str = "#0072b2";
    pub const ORIGIN: &str = "#e69f00";
    pub const TROUBLE: &str = "#d55e00";
    pub const WATCHING: &str = "#56b4e9";
    pub const OFFLOAD: &str = "#cc79a7";
    pub const PLAIN: &str = "#3d4752";
}

/// The floor of a chart with a saving, which has no lower bound when little plays.
pub(super) const LEAST_SAVING_DRAWN: f64 = -1.0;

#[derive(Clone, Serialize)]
pub struct Chart {
    /// The question that it answers.
    pub title: String,
    pub note: String,
    pub form: ChartKind,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    pub marks: Vec<ChartMark>,
    /// Values of `y` to draw a line at.
    pub limits: Vec<f64>,
    /// Lower values of `y` are drawn at this one, so that they do not flatten the rest.
    pub floor: Option<f64>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ChartKind {
    Lines,
    /// Lines with a marker and an interval at each point.
    Curves,
    /// Areas on top of each other. The series share their values of `x`.
    Stack,
    /// A row for each tick of `x`, with a bar from zero.
    Bars,
    /// Likewise with a dot, so that the axis need not reach zero.
    Dots,
}

#[derive(Clone, Copy, Default, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Unit {
    #[default]
    Count,
    Share,
    Seconds,
    Milliseconds,
    Bytes,
    /// Bits a second.
    Rate,
}

#[derive(Clone, Default, Serialize)]
pub struct Axis {
    pub label: String,
    pub unit: Unit,
    pub log: bool,
    /// Values that it reaches whatever the data.
    pub reaches: Vec<f64>,
    /// Labels of its own, in place of round numbers.
    pub ticks: Vec<(f64, String)>,
}

#[derive(Clone, Serialize)]
pub struct Series {
    name: String,
    colour: &'static str,
    marker: usize,
    /// In a stack it is a line over the areas, and not one of them.
    dashed: bool,
    points: Vec<Point>,
}

/// `x`, `y`, and the interval of `y`. Without a `y` the line has a gap.
#[derive(Clone, Serialize)]
pub struct Point(pub f64, pub Option<f64>, pub Option<(f64, f64)>);

/// An instant or a stretch of `x`.
#[derive(Clone, Serialize)]
pub struct ChartMark {
    pub label: String,
    pub from: f64,
    pub to: f64,
    /// Events have a number, which stands for the label where there is no room.
    pub number: Option<usize>,
}

impl Chart {
    pub fn new(title: impl Into<String>, form: ChartKind, x: Axis, y: Axis, series: Vec<Series>) -> Self {
        let (note, marks, limits) = Default::default();
        Self { title: title.into(), note, form, x, y, series, marks, limits, floor: None }
    }

    pub fn noting(self, note: impl Into<String>) -> Self {
        Self { note: note.into(), ..self }
    }
}

impl Render for Chart {
    /// In an attribute the data is escaped like any other text, which it could not be in a script.
    fn render(&self) -> Markup {
        let data = serde_json::to_string(self).expect("a chart has no map with odd keys");
        html! { figure.card data-chart=(data) {} }
    }
}

impl Axis {
    pub fn new(label: impl Into<String>, unit: Unit) -> Self {
        Self { label: label.into(), unit, ..Self::default() }
    }

    pub fn reaching(self, values: &[f64]) -> Self {
        Self { reaches: values.to_vec(), ..self }
    }

    /// For [`ChartKind::Bars`] and [`ChartKind::Dots`]: the rows are at 0, 1, 2 and so on.
    pub fn rows(labels: impl IntoIterator<Item = String>) -> Self {
        Self { ticks: (0..).map(f64::from).zip(labels).collect(), ..Self::default() }
    }
}

impl Series {
    pub fn new(
        name: &str,
        colour: &'static str,
        points: impl IntoIterator<Item = (f64, Option<f64>)>,
    ) -> Self {
        let points = points.into_iter().map(|(x, y)| Point(x, y, None)).collect();
        Self { name: name.to_owned(), colour, marker: 0, dashed: false, points }
    }

    /// Markers with no line between them.
    pub fn unjoined(name: &str, marks: Vec<(f64, f64)>) -> Self {
        let with_gaps = marks.into_iter().flat_map(|(x, y)| [(x, Some(y)), (x, None)]);
        Self { marker: 3, ..Self::new(name, "#000000", with_gaps) }
    }

    pub(super) fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }

    pub(super) fn has_values(&self) -> bool {
        self.points.iter().any(|point| point.1.is_some())
    }

    /// One of several that differ only in their settings. Equal numbers look the same.
    pub fn numbered(name: String, number: usize, points: Vec<Point>) -> Self {
        use colour::*;
        const COLOURS: [&str; 7] = [PLAIN, PEERS, ORIGIN, OWN, OFFLOAD, WATCHING, TROUBLE];
        Self { name, colour: COLOURS[number % COLOURS.len()], marker: number, dashed: false, points }
    }
}
