//! A condition as it is written, and the comparisons that it comes to.

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer};
use toml::{Table, Value};

use super::comparison::{Comparison, Criterion, Margin, Operand, Reference};
use super::selector::{ClaimScope, Selector};
use crate::experiment::findings::Term;
use crate::experiment::location::SourceLocation;
use crate::model::{InputError, Invalid};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Condition {
    metric: String,
    pub sweep: Option<String>,
    #[serde(default, rename = "where")]
    only: Table,
    minus: Option<Table>,
    above: Option<Value>,
    below: Option<Value>,
    near: Option<Value>,
    between: Option<Vec<f64>>,
    rises: Option<String>,
    falls: Option<String>,
    by: Option<MarginRange>,
    within: Option<Margin>,
}

/// At least so much, and perhaps at most so much.
struct MarginRange(Margin, Option<Margin>);

/// What the cells of a condition are held against.
enum Baseline<'a> {
    Zero,
    Other(&'a Value),
    EarlierOn(&'a str),
}

fn margin(value: &Value) -> Result<Margin, Invalid> {
    let percent = |text: &str| text.strip_suffix('%')?.trim().parse::<f64>().ok().filter(|it| it.is_finite());
    let relative = value.as_str().and_then(percent).map(|percent| Margin::Relative(percent / 100.0));
    relative.or(number(value).map(Margin::Absolute)).ok_or_else(|| {
        Invalid::new(
            format!("{value} is not a margin"),
            "give a number such as 0.05, or a share such as \"5%\"",
        )
    })
}

fn number(value: &Value) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|whole| whole as f64)).filter(|number| number.is_finite())
}

impl<'de> Deserialize<'de> for Margin {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        margin(&Value::deserialize(deserializer)?).map_err(Invalid::into_serde)
    }
}

impl<'de> Deserialize<'de> for MarginRange {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let read = |value: Value| match value.as_array().map(Vec::as_slice) {
            Some([least, most]) => match (margin(least)?, margin(most)?) {
                (Margin::Absolute(a), Margin::Absolute(b)) | (Margin::Relative(a), Margin::Relative(b))
                    if a > b =>
                {
                    Err(Invalid::new("these bounds are the wrong way round", "give the lower one first"))
                }
                (least, most) => Ok(Self(least, Some(most))),
            },
            _ => Ok(Self(margin(&value)?, None)),
        };
        read(Value::deserialize(deserializer)?).map_err(Invalid::into_serde)
    }
}

impl Condition {
    pub fn expand(
        &self,
        sweep: usize,
        location: &SourceLocation,
        scope: &mut ClaimScope<'_>,
    ) -> Result<Vec<Comparison>, InputError> {
        scope.metrics.check(&self.metric, &location.at("metric"))?;
        let (word, against, test) = self.test(location)?;
        let only = scope.selector(&self.only, sweep, &[], location.at("where"))?;
        let minus = self.minus.as_ref().map(|table| subtrahend(scope, table, sweep, location)).transpose()?;
        let subjects = quantities(scope, scope.terms(&only, None, &self.metric)?, minus.as_ref())?;
        let location = location.at(word);
        let constant = |number| {
            let compare = |it: &Operand| Comparison {
                subject: it.clone(),
                reference: Reference::Constant(number),
                test,
            };
            subjects.iter().map(compare).collect()
        };
        let comparisons = match against {
            Baseline::Zero => constant(0.0),
            Baseline::Other(Value::Table(table)) => pairs(scope, &subjects, table, minus, test, &location)?,
            Baseline::Other(value) => constant(number(value).ok_or_else(|| {
                let remedy = "give a number, or a table such as { cache.policy = \"lru\" }";
                location.error(format!("nothing can be compared with {value}"), remedy)
            })?),
            Baseline::EarlierOn(axis) => trends(scope, &subjects, scope.axis(sweep, axis, &location)?, test),
        };
        if comparisons.is_empty() {
            let remedy = "it needs two different configurations or metrics; check `where`";
            return Err(location.error("this condition compares nothing", remedy));
        }
        Ok(comparisons)
    }

    fn test(&self, location: &SourceLocation) -> Result<(&'static str, Baseline<'_>, Criterion), InputError> {
        let forms = [
            ("above", self.above.as_ref().map(Baseline::Other)),
            ("below", self.below.as_ref().map(Baseline::Other)),
            ("near", self.near.as_ref().map(Baseline::Other)),
            ("between", self.between.as_ref().map(|_| Baseline::Zero)),
            ("rises", self.rises.as_deref().map(Baseline::EarlierOn)),
            ("falls", self.falls.as_deref().map(Baseline::EarlierOn)),
        ];
        let mut given = forms.into_iter().filter_map(|(word, against)| Some((word, against?)));
        let (Some((word, against)), None) = (given.next(), given.next()) else {
            let remedy = "give one of `above`, `below`, `near`, `between`, `rises` and `falls`";
            return Err(location.error("a condition makes exactly one test", remedy));
        };
        let fault = |key: &str, message: &str, remedy: &str| Err(location.at(key).error(message, remedy));
        let (least, most) = match (word, &self.by, self.within, self.between.as_deref()) {
            ("near" | "between", Some(_), ..) => {
                return fault("by", &format!("`by` does not go with `{word}`"), "remove it");
            }
            ("near", _, Some(within), _) if within.amount() >= 0.0 => (Some(within.negated()), Some(within)),
            ("near", ..) => {
                return fault(
                    "within",
                    "`near` needs a `within` of 0 or more",
                    "give one such as 0.01 or \"10%\"",
                );
            }
            (_, _, Some(_), _) => return fault("within", "`within` goes only with `near`", "use `by`"),
            (.., Some(&[low, high])) if low <= high && (high - low).is_finite() => {
                (Some(Margin::Absolute(low)), Some(Margin::Absolute(high)))
            }
            (.., Some(_)) => return fault(word, "`between` needs two numbers", "give the lower one first"),
            (_, Some(MarginRange(least, most)), ..) => (Some(*least), *most),
            (_, None, ..) => (None, None),
        };
        Ok((
            word,
            against,
            Criterion { downward: matches!(word, "below" | "falls"), least, most, is_step: false },
        ))
    }
}

fn subtrahend(
    scope: &mut ClaimScope<'_>,
    table: &Table,
    sweep: usize,
    parent: &SourceLocation,
) -> Result<Selector, InputError> {
    scope.selector(table, sweep, &["metric", "sweep"], parent.at("minus"))
}

/// Each term, or its lead over each term that `minus` names beside it.
fn quantities(
    scope: &ClaimScope<'_>,
    terms: Vec<Term>,
    minus: Option<&Selector>,
) -> Result<Vec<Operand>, InputError> {
    let mut quantities = Vec::new();
    for term in terms {
        let Some(minus) = minus else {
            quantities.push(Operand { term, minus: None });
            continue;
        };
        let others =
            scope.terms(minus, Some(term.cell), &term.metric)?.into_iter().filter(|other| *other != term);
        quantities.extend(others.map(|other| Operand { term: term.clone(), minus: Some(other) }));
    }
    Ok(quantities)
}

/// Each subject against what `table` names beside it, but not against itself.
fn pairs(
    scope: &mut ClaimScope<'_>,
    subjects: &[Operand],
    table: &Table,
    minus: Option<Selector>,
    test: Criterion,
    location: &SourceLocation,
) -> Result<Vec<Comparison>, InputError> {
    let Some(first) = subjects.first() else { return Ok(Vec::new()) };
    let sweep = scope.cells[first.term.cell].sweep;
    let other = scope.selector(table, sweep, &["metric", "sweep", "minus"], location.clone())?;
    let minus = match table.get("minus") {
        Some(Value::Table(own)) => Some(subtrahend(scope, own, other.sweep, location)?),
        Some(_) => {
            return Err(location
                .at("minus")
                .error("`minus` needs a table", "name axes or a `metric` in braces"));
        }
        None => minus.map(|minus| minus.moved(sweep, other.sweep)),
    };
    let mut comparisons = Vec::new();
    for subject in subjects {
        let terms = scope.terms(&other, Some(subject.term.cell), &subject.term.metric)?;
        for reference in quantities(scope, terms, minus.as_ref())? {
            if reference != *subject
                && (table.contains_key("minus") || same_rival(scope, subject, &reference, minus.as_ref()))
            {
                comparisons.push(Comparison {
                    subject: subject.clone(),
                    reference: Reference::Measured(reference),
                    test,
                });
            }
        }
    }
    Ok(comparisons)
}

/// Where `minus` lists several cells, a lead is compared only with the lead over the same one.
fn same_rival(scope: &ClaimScope<'_>, a: &Operand, b: &Operand, minus: Option<&Selector>) -> bool {
    let (Some(a), Some(b), Some(minus)) = (&a.minus, &b.minus, minus) else { return true };
    minus.axes().all(|axis| scope.cells[a.cell].labels.get(axis) == scope.cells[b.cell].labels.get(axis))
}

/// Along each line of cells: the last against the first, and each against the one before it.
fn trends(scope: &ClaimScope<'_>, subjects: &[Operand], axis: usize, test: Criterion) -> Vec<Comparison> {
    let mut lines: IndexMap<_, Vec<&Operand>> = IndexMap::new();
    for subject in subjects {
        let moving = scope.cells[subject.term.cell].labels.get_index(axis).map(|(name, _)| name);
        let terms = std::iter::once(&subject.term).chain(&subject.minus);
        let fixed =
            terms.flat_map(|term| &scope.cells[term.cell].labels).filter(|(name, _)| Some(*name) != moving);
        lines.entry(Vec::from_iter(fixed)).or_default().push(subject);
    }
    let compare = |later: &Operand, earlier: &Operand, test| Comparison {
        subject: later.clone(),
        reference: Reference::Measured(earlier.clone()),
        test,
    };
    let step = Criterion { least: Some(Margin::Absolute(0.0)), most: None, is_step: true, ..test };
    let mut comparisons = Vec::new();
    for line in lines.values() {
        if let [first, between @ .., last] = &line[..] {
            comparisons.push(compare(last, first, test));
            let steps = line.windows(2).filter(|_| !between.is_empty());
            comparisons.extend(steps.map(|pair| compare(pair[1], pair[0], step)));
        }
    }
    comparisons
}
