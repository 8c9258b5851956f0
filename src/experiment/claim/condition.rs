//! A condition as it is written, and the comparisons that it comes to.

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer};
use toml::{Table, Value};

use super::comparison::{Comparison, Margin, Quantity, Reference, Term, Test};
use super::selector::{Grid, Selector};
use crate::experiment::place::Place;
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
    by: Option<By>,
    within: Option<Margin>,
}

/// At least so much, and perhaps at most so much.
struct By(Margin, Option<Margin>);

/// What the cells of a condition are held against.
enum Against<'a> {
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

impl<'de> Deserialize<'de> for By {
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
        place: &Place,
        grid: &mut Grid<'_>,
    ) -> Result<Vec<Comparison>, InputError> {
        grid.metrics.check(&self.metric, &place.at("metric"))?;
        let (word, against, test) = self.test(place)?;
        let only = grid.selector(&self.only, sweep, &[], place.at("where"))?;
        let minus = self.minus.as_ref().map(|table| subtrahend(grid, table, sweep, place)).transpose()?;
        let subjects = quantities(grid, grid.terms(&only, None, &self.metric)?, minus.as_ref())?;
        let place = place.at(word);
        let constant = |number| {
            let compare = |it: &Quantity| Comparison {
                subject: it.clone(),
                reference: Reference::Constant(number),
                test,
            };
            subjects.iter().map(compare).collect()
        };
        let comparisons = match against {
            Against::Zero => constant(0.0),
            Against::Other(Value::Table(table)) => pairs(grid, &subjects, table, minus, test, &place)?,
            Against::Other(value) => constant(number(value).ok_or_else(|| {
                let remedy = "give a number, or a table such as { cache.policy = \"lru\" }";
                place.error(format!("nothing can be compared with {value}"), remedy)
            })?),
            Against::EarlierOn(axis) => trends(grid, &subjects, grid.axis(sweep, axis, &place)?, test),
        };
        if comparisons.is_empty() {
            let remedy = "it needs two different cells or metrics; check `where`";
            return Err(place.error("this condition compares nothing", remedy));
        }
        Ok(comparisons)
    }

    fn test(&self, place: &Place) -> Result<(&'static str, Against<'_>, Test), InputError> {
        let forms = [
            ("above", self.above.as_ref().map(Against::Other)),
            ("below", self.below.as_ref().map(Against::Other)),
            ("near", self.near.as_ref().map(Against::Other)),
            ("between", self.between.as_ref().map(|_| Against::Zero)),
            ("rises", self.rises.as_deref().map(Against::EarlierOn)),
            ("falls", self.falls.as_deref().map(Against::EarlierOn)),
        ];
        let mut given = forms.into_iter().filter_map(|(word, against)| Some((word, against?)));
        let (Some((word, against)), None) = (given.next(), given.next()) else {
            let remedy = "give one of `above`, `below`, `near`, `between`, `rises` and `falls`";
            return Err(place.error("a condition makes exactly one test", remedy));
        };
        let fault = |key: &str, message: &str, remedy: &str| Err(place.at(key).error(message, remedy));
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
            (_, Some(By(least, most)), ..) => (Some(*least), *most),
            (_, None, ..) => (None, None),
        };
        Ok((word, against, Test { downward: matches!(word, "below" | "falls"), least, most, is_step: false }))
    }
}

fn subtrahend(
    grid: &mut Grid<'_>,
    table: &Table,
    sweep: usize,
    parent: &Place,
) -> Result<Selector, InputError> {
    grid.selector(table, sweep, &["metric", "sweep"], parent.at("minus"))
}

/// Each term, or its lead over each term that `minus` names beside it.
fn quantities(
    grid: &Grid<'_>,
    terms: Vec<Term>,
    minus: Option<&Selector>,
) -> Result<Vec<Quantity>, InputError> {
    let mut quantities = Vec::new();
    for term in terms {
        let Some(minus) = minus else {
            quantities.push(Quantity { term, minus: None });
            continue;
        };
        let others =
            grid.terms(minus, Some(term.cell), &term.metric)?.into_iter().filter(|other| *other != term);
        quantities.extend(others.map(|other| Quantity { term: term.clone(), minus: Some(other) }));
    }
    Ok(quantities)
}

/// Each subject against what `table` names beside it, but not against itself.
fn pairs(
    grid: &mut Grid<'_>,
    subjects: &[Quantity],
    table: &Table,
    minus: Option<Selector>,
    test: Test,
    place: &Place,
) -> Result<Vec<Comparison>, InputError> {
    let Some(first) = subjects.first() else { return Ok(Vec::new()) };
    let sweep = grid.cells[first.term.cell].sweep;
    let other = grid.selector(table, sweep, &["metric", "sweep", "minus"], place.clone())?;
    let minus = match table.get("minus") {
        Some(Value::Table(own)) => Some(subtrahend(grid, own, other.sweep, place)?),
        Some(_) => {
            return Err(place
                .at("minus")
                .error("`minus` needs a table", "name axes or a `metric` in braces"));
        }
        None => minus.map(|minus| minus.moved(sweep, other.sweep)),
    };
    let mut comparisons = Vec::new();
    for subject in subjects {
        let terms = grid.terms(&other, Some(subject.term.cell), &subject.term.metric)?;
        for reference in quantities(grid, terms, minus.as_ref())? {
            if reference != *subject
                && (table.contains_key("minus") || same_rival(grid, subject, &reference, minus.as_ref()))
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
fn same_rival(grid: &Grid<'_>, a: &Quantity, b: &Quantity, minus: Option<&Selector>) -> bool {
    let (Some(a), Some(b), Some(minus)) = (&a.minus, &b.minus, minus) else { return true };
    minus.axes().all(|axis| grid.cells[a.cell].labels.get(axis) == grid.cells[b.cell].labels.get(axis))
}

/// Along each line of cells: the last against the first, and each against the one before it.
fn trends(grid: &Grid<'_>, subjects: &[Quantity], axis: usize, test: Test) -> Vec<Comparison> {
    let mut lines: IndexMap<_, Vec<&Quantity>> = IndexMap::new();
    for subject in subjects {
        let moving = grid.cells[subject.term.cell].labels.get_index(axis).map(|(name, _)| name);
        let terms = std::iter::once(&subject.term).chain(&subject.minus);
        let fixed =
            terms.flat_map(|term| &grid.cells[term.cell].labels).filter(|(name, _)| Some(*name) != moving);
        lines.entry(Vec::from_iter(fixed)).or_default().push(subject);
    }
    let compare = |later: &Quantity, earlier: &Quantity, test| Comparison {
        subject: later.clone(),
        reference: Reference::Measured(earlier.clone()),
        test,
    };
    let step = Test { least: Some(Margin::Absolute(0.0)), most: None, is_step: true, ..test };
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
