//! A figure of a paper, as a claims file describes it: which estimates lie on which line.

use indexmap::IndexMap;
use serde::Deserialize;
use toml::{Table, Value};

use super::claim::ClaimScope;
use super::findings::{Figure, FigureAxis, FigureLine, FigurePoint, Quotation, Term};
use super::location::SourceLocation;
use super::sweep::label;
use super::ticks::{Ticks, numeric_ticks, quantity};
use super::wording::{labelled, listed};
use crate::model::{InputError, one_of};

const MOST_STEPS: f64 = 1_000.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WrittenFigure {
    name: String,
    caption: String,
    sweep: Option<String>,
    #[serde(default, rename = "where")]
    only: Table,
    x: Option<String>,
    #[serde(default)]
    metrics: Vec<String>,
    #[serde(default)]
    points: Vec<WrittenPoint>,
    x_label: Option<String>,
    y_label: Option<String>,
    #[serde(default)]
    log_x: bool,
    #[serde(default)]
    log_y: bool,
    #[serde(default)]
    quoted: Vec<WrittenQuotation>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenPoint {
    x: f64,
    /// A point at each step of 1 from `x` to this, with its own number for `{x}` in the metric.
    to: Option<f64>,
    metric: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenQuotation {
    text: String,
    x: Option<Value>,
    y: Option<f64>,
}

/// A point, with the settings that name its line.
struct PlacedPoint {
    line: Vec<String>,
    point: FigurePoint,
}

impl WrittenFigure {
    pub fn check(self, location: &SourceLocation, scope: &mut ClaimScope<'_>) -> Result<Figure, InputError> {
        let sweep = scope.sweep(self.sweep.as_deref(), location)?;
        let only = scope.selector(&self.only, sweep, &[], location.at("where"))?;
        let cells: Vec<usize> = scope.terms(&only, None, "")?.iter().map(|term| term.cell).collect();
        let (ticks, points) = match (&self.x, self.metrics.is_empty(), self.points.is_empty()) {
            (Some(axis), false, true) => {
                scope.axis(sweep, axis, &location.at("x"))?;
                self.along_axis(axis, &cells, location, scope)?
            }
            (None, true, false) => (Vec::new(), self.along_metrics(&cells, location, scope)?),
            _ => {
                let remedy = "give `x` and `metrics`, or else `points`";
                return Err(location.error("this figure does not say what to draw", remedy));
            }
        };
        if self.log_x && points.iter().any(|it| it.point.x <= 0.0) {
            let message = "a logarithmic axis needs numbers above 0";
            return Err(location.at("log_x").error(message, "remove `log_x`"));
        }
        let mut quoted = Vec::new();
        for (position, quotation) in self.quoted.into_iter().enumerate() {
            quoted.push(quotation.check(&ticks, &location.at("quoted").at(position))?);
        }
        let metric = points[0].point.term.metric.clone();
        Ok(Figure {
            name: self.name,
            caption: self.caption,
            x: FigureAxis { label: self.x_label.or(self.x).unwrap_or_default(), log: self.log_x, ticks },
            y: FigureAxis { label: self.y_label.unwrap_or(metric), log: self.log_y, ticks: Vec::new() },
            lines: lines(points),
            quoted,
        })
    }

    /// A line for each metric and each combination of the other axes. Labels that are no amounts are evenly spaced.
    fn along_axis(
        &self,
        axis: &str,
        cells: &[usize],
        location: &SourceLocation,
        scope: &mut ClaimScope<'_>,
    ) -> Result<(Ticks, Vec<PlacedPoint>), InputError> {
        let all = scope.cells;
        let mut by_label: IndexMap<&str, Vec<usize>> = IndexMap::new();
        for &cell in cells {
            by_label.entry(&all[cell].labels[axis]).or_default().push(cell);
        }
        let evenly = || (0..).map(f64::from).zip(by_label.keys().map(|&label| label.to_owned())).collect();
        let ticks = numeric_ticks(by_label.keys().copied()).unwrap_or_else(evenly);
        let mut points = Vec::new();
        for (position, metric) in self.metrics.iter().enumerate() {
            scope.metrics.check(metric, &location.at("metrics").at(position))?;
            for (x, label) in &ticks {
                for &cell in &by_label[label.as_str()] {
                    let others = all[cell].labels.iter().filter(|(name, _)| *name != axis);
                    let line = others.map(|(name, label)| labelled(name, label)).chain([metric.clone()]);
                    let point = FigurePoint { x: *x, term: Term { cell, metric: metric.clone() } };
                    points.push(PlacedPoint { line: line.collect(), point });
                }
            }
        }
        Ok((ticks, points))
    }

    /// A line for each cell.
    fn along_metrics(
        &self,
        cells: &[usize],
        location: &SourceLocation,
        scope: &mut ClaimScope<'_>,
    ) -> Result<Vec<PlacedPoint>, InputError> {
        let mut points = Vec::new();
        for (position, written) in self.points.iter().enumerate() {
            let location = location.at("points").at(position);
            for x in written.places(&location)? {
                let metric = written.metric.replace("{x}", &x.to_string());
                scope.metrics.check(&metric, &location.at("metric"))?;
                for &cell in cells {
                    let line = scope.cells[cell].labels.iter().map(|(name, label)| labelled(name, label));
                    let point = FigurePoint { x, term: Term { cell, metric: metric.clone() } };
                    points.push(PlacedPoint { line: line.collect(), point });
                }
            }
        }
        Ok(points)
    }
}

impl WrittenPoint {
    fn places(&self, location: &SourceLocation) -> Result<Vec<f64>, InputError> {
        let first = finite(self.x, &location.at("x"))?;
        let steps = self.to.map_or(0.0, |last| last - first);
        if !(0.0..=MOST_STEPS).contains(&steps) {
            let remedy = format!("give a number from `x` to {MOST_STEPS} above it");
            return Err(location.at("to").error("the points cannot end there", remedy));
        }
        Ok((0..=steps as u32).map(|step| first + f64::from(step)).collect())
    }
}

/// Each line is named by the settings in which the lines differ.
fn lines(points: Vec<PlacedPoint>) -> Vec<FigureLine> {
    let first = points[0].line.clone();
    let differs: Vec<bool> =
        (0..first.len()).map(|part| points.iter().any(|it| it.line[part] != first[part])).collect();
    let mut lines: IndexMap<Vec<String>, Vec<FigurePoint>> = IndexMap::new();
    for PlacedPoint { line, point } in points {
        lines.entry(line).or_default().push(point);
    }
    let line = |(parts, points): (Vec<String>, _)| {
        let telling = parts.into_iter().zip(&differs).filter(|(_, differs)| **differs);
        FigureLine { name: listed(telling.map(|(part, _)| part)), points }
    };
    lines.into_iter().map(line).collect()
}

fn finite(number: f64, location: &SourceLocation) -> Result<f64, InputError> {
    if number.is_finite() { Ok(number) } else { Err(location.error("this cannot be drawn", "give a number")) }
}

impl WrittenQuotation {
    fn check(self, ticks: &[(f64, String)], location: &SourceLocation) -> Result<Quotation, InputError> {
        let at = match (self.x.as_ref().map(label), self.y) {
            (None, None) => None,
            (Some(x), Some(y)) => {
                let tick = ticks.iter().find(|(_, label)| *label == x).map(|(at, _)| *at);
                let is_numeric = numeric_ticks(ticks.iter().map(|(_, label)| label.as_str())).is_some();
                let amount = quantity(&x).filter(|_| is_numeric).map(|(amount, _)| amount);
                let Some(at) = tick.or(amount) else {
                    let remedy = match ticks {
                        [] => "give a number".to_owned(),
                        _ => one_of(&x, ticks.iter().map(|(_, label)| label.as_str())),
                    };
                    return Err(location
                        .at("x")
                        .error(format!("`{x}` is not on this figure's axis"), remedy));
                };
                Some((at, finite(y, &location.at("y"))?))
            }
            _ => return Err(location.error("a mark needs both `x` and `y`", "give both, or only `text`")),
        };
        Ok(Quotation { text: self.text, at })
    }
}
