//! A claim's verdict, from its verdicts under our reading of the paper and under each alternative.

use indexmap::IndexSet;

use super::choice::ModellingChoice;
use super::findings::{AlternativeFindings, Verdict};

pub struct Dependence {
    pub verdict: Verdict,
    /// The names of the choices that change it.
    pub depends_on: Vec<String>,
    /// Such as "holds if viewers stay; fails if viewers leave".
    pub proviso: Option<String>,
}

impl Dependence {
    /// A claim fails only if it fails under every reading.
    pub fn of(ours: Verdict, alternatives: &[AlternativeFindings], choices: &[ModellingChoice]) -> Self {
        let differing: Vec<_> = alternatives.iter().filter(|it| it.verdict != ours).collect();
        if differing.is_empty() {
            return Self { verdict: ours, depends_on: Vec::new(), proviso: None };
        }
        let names: IndexSet<&String> = differing.iter().map(|it| &it.choice).collect();
        let made: Vec<_> =
            choices.iter().filter(|choice| names.contains(&choice.name)).map(|it| it.ours.as_str()).collect();
        let mut clauses = Vec::new();
        for verdict in [Verdict::Holds, Verdict::Unclear, Verdict::Fails] {
            let labels: Vec<_> =
                differing.iter().filter(|it| it.verdict == verdict).map(|it| it.label.as_str()).collect();
            let when = if verdict == ours { made.join(" and ") } else { labels.join(", or if ") };
            if !when.is_empty() {
                clauses.push(format!("{} if {when}", verdict.word()));
            }
        }
        Self {
            verdict: ours.max(Verdict::Unclear),
            depends_on: names.into_iter().cloned().collect(),
            proviso: Some(clauses.join("; ")),
        }
    }
}
