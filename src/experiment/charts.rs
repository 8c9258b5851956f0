//! Charts of some of an experiment's figures: curves along a numeric axis, or else a row for each.

use indexmap::{IndexMap, IndexSet};

use super::findings::{Estimate, Figure, FigureAxis, Findings, Term};
use super::metric::{bounds, is_bytes, is_milliseconds, is_share};
use super::rounding::rounded_mean;
use super::ticks::numeric_ticks;
use super::wording::{labelled, listed};
use crate::report::{Axis, Chart, ChartKind, Point, Series, Unit};

/// What one chart can hold and still be read. The rest go into further charts.
const MOST_CURVES: usize = 7;
const MOST_ROWS: usize = 24;

/// No axis can have these names, since a key has no spaces.
const SWEEP: &str = "the sweep";
const METRIC: &str = "the metric";

/// An estimate, and where it stands in each dimension in which the chart's estimates differ.
struct PlottedEstimate<'a> {
    place: IndexMap<&'a str, &'a str>,
    metric: &'a str,
    estimate: Estimate,
}

/// Draws the charts of one page, on which a setting keeps its colour.
pub struct Charts<'a> {
    findings: &'a Findings,
    curves: IndexSet<String>,
}

impl<'a> Charts<'a> {
    pub fn new(findings: &'a Findings) -> Self {
        Self { findings, curves: IndexSet::new() }
    }

    /// `rows` is the form to use if no axis is numeric.
    pub fn of(&mut self, title: &str, terms: &[Term], rows: ChartKind) -> Vec<Chart> {
        let mut by_unit: IndexMap<_, Vec<_>> = IndexMap::new();
        for term in terms {
            by_unit.entry(unit(&term.metric) as u8).or_default().push(term);
        }
        by_unit.values().flat_map(|terms| self.of_one_unit(title, terms, rows)).collect()
    }

    /// A paper's figure, with the numbers that its text quotes.
    pub fn of_figure(&mut self, figure: &Figure) -> Chart {
        let mut series = Vec::new();
        for line in &figure.lines {
            let mut points = Vec::new();
            for point in &line.points {
                let cell = self.findings.cells.get(point.term.cell);
                let estimate = cell.and_then(|cell| cell.metrics.get(&point.term.metric));
                points.push(drawn(point.x, &point.term.metric, &estimate.copied().unwrap_or_default()));
            }
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            let name = if line.name.is_empty() { "our runs" } else { &line.name };
            series.push(self.curve(name.to_owned(), points));
        }
        let marks: Vec<_> = figure.quoted.iter().filter_map(|it| it.at).collect();
        if !marks.is_empty() {
            series.push(Series::unjoined("the paper's text", marks));
        }
        let axis = |it: &FigureAxis, unit| Axis {
            log: it.log,
            ticks: it.ticks.clone(),
            ..Axis::new(&it.label, unit)
        };
        let metric =
            figure.lines.iter().flat_map(|line| &line.points).next().map_or("", |it| &it.term.metric);
        let title = format!("{}: {}", figure.name, figure.caption);
        let chart = Chart::new(
            title,
            ChartKind::Curves,
            axis(&figure.x, Unit::Count),
            axis(&figure.y, unit(metric)),
            series,
        );
        let quoted: Vec<_> = figure.quoted.iter().map(|it| it.text.as_str()).collect();
        if quoted.is_empty() {
            chart
        } else {
            chart.noting(format!("The paper's text: {}.", quoted.join("; ")))
        }
    }

    fn curve(&mut self, name: String, points: Vec<Point>) -> Series {
        Series::numbered(name.clone(), 1 + self.curves.insert_full(name).0, points)
    }

    fn of_one_unit(&mut self, title: &str, terms: &[&Term], rows: ChartKind) -> Vec<Chart> {
        let figures = figures(self.findings, terms);
        let metric = &terms[0].metric;
        let one_metric = terms.iter().all(|term| term.metric == *metric);
        let money =
            self.findings.sweeps.iter().map(|sweep| sweep.currency_of(metric)).find(|it| !it.is_empty());
        let label = if one_metric { metric } else { "value" };
        let y = Axis::new(
            money.map_or_else(|| label.to_owned(), |money| format!("{label}, in{money}")),
            unit(metric),
        );
        let Some(x) = numeric_axis(&figures) else {
            let chart = |figures: &[PlottedEstimate<'_>]| {
                let points = (0..).zip(figures).map(|(row, figure)| figure.in_row(row)).collect();
                let x = Axis::rows(figures.iter().map(|figure| figure.name(None)));
                Chart::new(title, rows, x, y.clone(), vec![Series::numbered(y.label.clone(), 0, points)])
            };
            return figures.chunks(MOST_ROWS).map(chart).collect();
        };
        let mut curves: IndexMap<String, Vec<Point>> = IndexMap::new();
        for figure in &figures {
            let at = x.ticks.iter().find(|(_, label)| figure.place.get(&*x.label) == Some(&&**label));
            curves.entry(figure.name(Some(&x.label))).or_default().extend(at.map(|(at, _)| figure.at(*at)));
        }
        let series = curves.into_iter().map(|(name, mut points)| {
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            match name.is_empty() {
                true => Series::numbered(y.label.clone(), 0, points),
                false => self.curve(name, points),
            }
        });
        let series: Vec<_> = series.collect();
        let chart =
            |series: &[Series]| Chart::new(title, ChartKind::Curves, x.clone(), y.clone(), series.to_vec());
        series.chunks(MOST_CURVES).map(chart).collect()
    }
}

impl PlottedEstimate<'_> {
    fn at(&self, x: f64) -> Point {
        drawn(x, self.metric, &self.estimate)
    }

    fn in_row(&self, row: u32) -> Point {
        drawn_in_row(row, self.metric, &self.estimate)
    }

    fn name(&self, without: Option<&str>) -> String {
        listed(
            self.place
                .iter()
                .filter(|(key, _)| Some(**key) != without)
                .map(|(key, label)| labelled(key, label)),
        )
    }
}

/// The interval ends where the metric does, as a share does at 0 and 100%.
pub fn drawn(x: f64, metric: &str, estimate: &Estimate) -> Point {
    let (least, most) = bounds(metric);
    Point(x, estimate.mean, estimate.interval().map(|(low, high)| (low.max(least), high.min(most))))
}

/// A row has its mean printed beside it.
pub fn drawn_in_row(row: u32, metric: &str, estimate: &Estimate) -> Point {
    let Point(x, _, interval) = drawn(row.into(), metric, estimate);
    Point(x, rounded_mean(metric, estimate), interval)
}

fn figures<'a>(findings: &'a Findings, terms: &[&'a Term]) -> Vec<PlottedEstimate<'a>> {
    let figure = |term: &&'a Term| {
        let cell = findings.cells.get(term.cell)?;
        let labels = cell.labels.iter().map(|(axis, label)| (axis.as_str(), label.as_str()));
        let place = [(SWEEP, &*cell.sweep)].into_iter().chain(labels).chain([(METRIC, &*term.metric)]);
        let estimate = *cell.metrics.get(&term.metric)?;
        Some(PlottedEstimate { place: place.collect(), metric: &term.metric, estimate })
    };
    let mut figures: Vec<_> = terms.iter().filter_map(figure).collect();
    let mut shared = figures.first().map(|first| first.place.clone()).unwrap_or_default();
    shared.retain(|key, label| figures.iter().all(|figure| figure.place.get(key) == Some(label)));
    // A lone figure differs from nothing, but still needs a name.
    let lone = figures.len() == 1;
    for figure in &mut figures {
        figure.place.retain(|key, _| !shared.contains_key(key) || (lone && *key != SWEEP));
    }
    figures
}

/// The dimension with the most values, of those in which every figure has a quantity of one kind.
fn numeric_axis(figures: &[PlottedEstimate<'_>]) -> Option<Axis> {
    let axis = |key: &&str| {
        let labels: IndexSet<&str> =
            figures.iter().map(|it| it.place.get(key).copied()).collect::<Option<_>>()?;
        let ticks = numeric_ticks(labels).filter(|ticks| ticks.len() > 2)?;
        let least = ticks[0].0;
        let next = ticks[1].0;
        let most = ticks[ticks.len() - 1].0;
        let log = least > 0.0 && most - least > 2.0 * (ticks.len() - 1) as f64 * (next - least);
        Some(Axis { log, ticks, ..Axis::new(*key, Unit::Count) })
    };
    figures.first()?.place.keys().filter_map(axis).max_by_key(|axis| axis.ticks.len())
}

fn unit(metric: &str) -> Unit {
    match metric {
        _ if is_share(metric) => Unit::Share,
        _ if is_milliseconds(metric) => Unit::Milliseconds,
        _ if metric.ends_with("_s") => Unit::Seconds,
        _ if is_bytes(metric) => Unit::Bytes,
        _ if metric.ends_with("_bps") => Unit::Rate,
        _ => Unit::Count,
    }
}
