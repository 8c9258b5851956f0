//! What an experiment found, as plain data: `experiment.json`.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::metric::{HEADLINES, LEADING};
use super::version::first_model;

#[derive(Debug, Serialize, Deserialize)]
pub struct Findings {
    pub format: u32,
    /// The version of the model that all its runs were made with.
    #[serde(default = "first_model")]
    pub model: u32,
    /// What `plan` found, in words, if these are the values that it tried.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub answer: Option<String>,
    /// What `[quick]` changed; empty for the full runs.
    pub shortcuts: Vec<String>,
    pub sweeps: Vec<SweepFindings>,
    pub cells: Vec<CellFindings>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ranking: Option<RankingFindings>,
    pub claims: Vec<ClaimFindings>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub choices: Vec<ChoiceFindings>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub figures: Vec<Figure>,
    pub failures: Vec<FailedRun>,
    /// What the runs warned of, and the cells in trouble.
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct SweepFindings {
    pub name: String,
    pub scenario: String,
    pub seeds: u64,
    /// The labels of each axis, in order.
    pub axes: IndexMap<String, Vec<String>>,
    /// The metrics to show.
    pub metrics: Vec<String>,
    /// For those of them that have a better direction, and that several cells measured.
    pub best: IndexMap<String, Best>,
    /// Of its bill, if any server has a price.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub currency: Option<String>,
}

/// Cells are given by their position in [`Findings::cells`].
#[derive(Debug, Serialize, Deserialize)]
pub struct Best {
    /// The one with the best mean.
    pub cell: usize,
    /// Those that measured the metric, and that it does not clearly beat.
    pub rivals: Vec<usize>,
    /// If it clearly beats any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lead: Option<Lead>,
}

/// How far the best cell is ahead of the best one that it clearly beats, seed by seed.
#[derive(Debug, Serialize, Deserialize)]
pub struct Lead {
    pub over: usize,
    pub by: Estimate,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct CellFindings {
    pub sweep: String,
    /// By axis.
    pub labels: IndexMap<String, String>,
    /// The varied keys, with values as `--set` takes them.
    pub set: IndexMap<String, String>,
    /// Only if an unclear claim gave it more than its sweep has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seeds: Option<u64>,
    pub metrics: IndexMap<String, Estimate>,
    /// From the first cell of its sweep, seed by seed. Empty for that cell.
    pub differences: IndexMap<String, Difference>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trouble: Option<CellTrouble>,
}

/// What went wrong in the runs of a cell.
#[derive(Debug, Serialize, Deserialize)]
pub struct CellTrouble {
    /// How many had any trouble.
    pub runs: usize,
    /// Each kind of trouble once, in the words of the worst run that had it.
    pub lines: Vec<String>,
}

/// A mean and its 95% interval. The mean needs one seed with a value, and the interval two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub mean: Option<f64>,
    pub low: Option<f64>,
    pub high: Option<f64>,
    #[serde(default)]
    pub seeds: usize,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Difference {
    #[serde(flatten)]
    pub estimate: Estimate,
    pub within_noise: Option<bool>,
}

/// The values of an axis, each set against the first.
#[derive(Debug, Serialize, Deserialize)]
pub struct RankingFindings {
    pub axis: String,
    /// The label of the first value.
    pub baseline: String,
    pub contests: Vec<Contest>,
    pub leagues: Vec<MetricRanking>,
}

/// The cells of a sweep that differ only in the ranked axis.
#[derive(Debug, Serialize, Deserialize)]
pub struct Contest {
    pub sweep: String,
    /// Of the other axes.
    pub labels: IndexMap<String, String>,
    /// A position in [`Findings::cells`] for each value.
    pub cells: Vec<usize>,
}

/// The ranking by one metric.
#[derive(Debug, Serialize, Deserialize)]
pub struct MetricRanking {
    pub metric: String,
    /// Whether its estimates are geometric means of ratios, and not means of differences.
    pub ratios: bool,
    /// From the best down.
    pub standings: Vec<RankedValue>,
}

/// Contests are given by their position in [`RankingFindings::contests`].
#[derive(Debug, Serialize, Deserialize)]
pub struct RankedValue {
    pub label: String,
    /// From 1; equals share theirs. A value that no seed measured in every contest has none.
    pub rank: Option<usize>,
    pub overall: Estimate,
    pub contests: Vec<Estimate>,
    pub worst: Option<usize>,
    /// Those in which the whole interval is worse than the first value.
    pub clearly_worse: Vec<usize>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ClaimFindings {
    pub claim: String,
    pub verdict: Verdict,
    /// The weakest comparison of each condition, in words.
    pub measured: String,
    pub paper: Option<String>,
    /// Whether its source is ours. Findings of the first release have only this.
    pub ours: bool,
    #[serde(default)]
    pub source: ClaimSource,
    /// Where the paper measured it.
    pub section: Option<String>,
    /// The names of our choices that change its verdict.
    #[serde(default)]
    pub depends_on: Vec<String>,
    /// How they change it, in words.
    pub proviso: Option<String>,
    /// As we read the paper.
    pub conditions: Vec<ConditionFindings>,
    #[serde(default)]
    pub alternatives: Vec<AlternativeFindings>,
}

/// Whose a claim is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ClaimSource {
    /// The paper measured it.
    #[default]
    Paper,
    Ours,
}

/// A claim under one alternative to a choice of ours.
#[derive(Debug, Serialize, Deserialize)]
pub struct AlternativeFindings {
    /// The name of the choice.
    pub choice: String,
    pub label: String,
    pub verdict: Verdict,
    pub measured: String,
}

/// What a paper leaves open, and how it was filled in.
#[derive(Debug, Serialize, Deserialize)]
pub struct ChoiceFindings {
    pub name: String,
    pub choice: String,
    pub ours: String,
    pub alternatives: Vec<String>,
}

/// A figure of the paper, to be drawn from the cells.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Figure {
    pub name: String,
    pub caption: String,
    pub x: FigureAxis,
    pub y: FigureAxis,
    pub lines: Vec<FigureLine>,
    pub quoted: Vec<Quotation>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FigureAxis {
    pub label: String,
    pub log: bool,
    /// Empty for round numbers.
    pub ticks: Vec<(f64, String)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FigureLine {
    pub name: String,
    pub points: Vec<FigurePoint>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FigurePoint {
    pub x: f64,
    #[serde(flatten)]
    pub term: Term,
}

/// A number that the paper's text gives for a figure.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Quotation {
    pub text: String,
    /// Its place in the figure, if it has one.
    pub at: Option<(f64, f64)>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ConditionFindings {
    pub verdict: Verdict,
    pub measured: String,
    pub comparisons: Vec<ComparisonFindings>,
    /// The figures that it compares, and the constants that they are held against.
    pub terms: Vec<Term>,
    pub limits: Vec<f64>,
}

/// A metric of a cell.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Term {
    pub cell: usize,
    pub metric: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ComparisonFindings {
    pub verdict: Verdict,
    pub measured: String,
    pub value: Estimate,
    /// From what the value is compared with, unless that is a constant.
    pub difference: Option<Estimate>,
}

/// From worst to best, so that the verdict of several things that must all hold is their least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Fails,
    Unclear,
    Holds,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct FailedRun {
    /// Its settings and seed.
    pub run: String,
    pub error: String,
    /// The command that repeats it.
    pub command: String,
}

impl SweepFindings {
    /// Its metrics in the order of its tables and charts.
    pub fn metrics_as_shown(&self) -> Vec<&String> {
        let mut metrics = Vec::from_iter(&self.metrics);
        if self.metrics.starts_with(&HEADLINES.map(String::from)) {
            metrics
                .sort_by_key(|&metric| LEADING.iter().position(|it| it == metric).unwrap_or(LEADING.len()));
        }
        metrics
    }
}

impl ClaimFindings {
    /// Such as `8 to 10% (§4.1)`.
    pub fn paper_with_section(&self) -> Option<String> {
        match (&self.paper, &self.section) {
            (Some(paper), Some(section)) => Some(format!("{paper} ({section})")),
            (paper, section) => paper.clone().or(section.clone()),
        }
    }
}

impl Verdict {
    pub fn word(self) -> &'static str {
        match self {
            Self::Fails => "fails",
            Self::Unclear => "unclear",
            Self::Holds => "holds",
        }
    }
}
