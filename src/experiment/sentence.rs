//! A comparison in words: the settings that its sides share, and then what each side gives.

use super::claim::{Comparison, Operand};
use super::findings::{Estimate, Term};
use super::plan::ExperimentPlan;
use super::rounding::{difference, estimate};
use super::wording::shown;

/// How to say a figure of each common metric.
const PHRASES: [(&str, &str); 16] = [
    ("offload", "an offload of {}"),
    ("saving", "a saving of {}"),
    ("completeness", "a completeness of {}"),
    ("origin_load", "an origin load of {}"),
    ("stall_ratio", "{} of viewing time stalled"),
    ("failure_ratio", "{} of views failed"),
    ("startup_ms.mean", "a mean start-up delay of {}"),
    ("first_byte_ms.mean", "a mean wait of {} for a block's first byte"),
    ("blocks.origin", "{} blocks from the origin"),
    ("blocks.missed", "{} missed blocks"),
    ("bytes.origin", "{} from the origin"),
    ("bytes.control", "{} of control traffic"),
    ("messages.sent", "{} control messages"),
    ("views", "{} views"),
    ("stalls", "{} stalls"),
    ("peers", "{} peers"),
];

pub struct Sentence<'a> {
    plan: &'a ExperimentPlan,
    subject: &'a Operand,
    /// The settings of every cell that it compares.
    shared: Vec<String>,
}

impl<'a> Sentence<'a> {
    pub fn new(comparison: &'a Comparison, plan: &'a ExperimentPlan) -> Self {
        let subject = &comparison.subject;
        let mut shared = settings(&subject.term, plan);
        for term in comparison.terms() {
            let own = settings(term, plan);
            shared.retain(|setting| own.contains(setting));
        }
        Self { plan, subject, shared }
    }

    pub fn unmeasured(&self) -> String {
        let who = self.who(&self.subject.term).map(|who| format!(" for {who}")).unwrap_or_default();
        format!("{}{} was not measured{who}", self.opening(), self.subject.term.metric)
    }

    pub fn alone(&self, value: &Estimate) -> String {
        format!("{}{}", self.opening(), self.clause(self.subject, value))
    }

    pub fn against(&self, value: &Estimate, other: &Operand, reference: &Estimate, gap: &Estimate) -> String {
        let second = if other.term.cell == self.subject.term.cell {
            self.figure(other, &reference.without_interval())
        } else {
            self.clause(other, &reference.without_interval())
        };
        let share = gap.mean.zip(reference.mean).map(|(gap, reference)| gap / reference.abs());
        let share = share.filter(|it| it.is_normal()).map(|share| format!(", or {:+.1}%", share * 100.0));
        format!(
            "{}, and {second} (a difference of {}{})",
            self.alone(&value.without_interval()),
            difference(&self.subject.term.metric, gap),
            share.unwrap_or_default()
        )
    }

    /// The sweep is named only where it tells the sides apart.
    fn opening(&self) -> String {
        let mut axes = self.shared.clone();
        axes.retain(|setting| *setting != sweep(&self.subject.term, self.plan));
        if axes.is_empty() { String::new() } else { format!("with {}, ", axes.join(" and ")) }
    }

    fn clause(&self, operand: &Operand, value: &Estimate) -> String {
        let figure = self.figure(operand, value);
        match self.who(&operand.term) {
            Some(who) => format!("{who} gives {figure}"),
            None => format!("the runs give {figure}"),
        }
    }

    fn figure(&self, Operand { term, minus }: &Operand, value: &Estimate) -> String {
        let metric = &term.metric;
        if let Some(minus) = minus {
            let other_metric = Some(minus.metric.clone()).filter(|other| other != metric);
            let other_cell = self.apart_from(minus, &settings(term, self.plan));
            let rival = Vec::from_iter(other_metric.into_iter().chain(other_cell)).join(" of ");
            return format!("a lead in {metric} of {} over {rival}", difference(metric, value));
        }
        let amount = estimate(metric, value);
        match PHRASES.iter().find(|(name, _)| name == metric) {
            Some((_, phrase)) => phrase.replace("{}", &amount),
            None => format!("{amount} in {metric}"),
        }
    }

    /// The settings that set a term's cell apart, if any do.
    fn who(&self, term: &Term) -> Option<String> {
        self.apart_from(term, &self.shared)
    }

    fn apart_from(&self, term: &Term, known: &[String]) -> Option<String> {
        let mut own = settings(term, self.plan);
        own.retain(|setting| !known.contains(setting));
        match &own[..] {
            [] => None,
            [only] => Some(only.clone()),
            [first, rest @ ..] => Some(format!("{first} with {}", rest.join(" and "))),
        }
    }
}

/// Its sweep, and then the value of each axis.
fn settings(term: &Term, plan: &ExperimentPlan) -> Vec<String> {
    let axes = plan.cells[term.cell].labels.iter().map(|(axis, label)| format!("{axis} = {}", shown(label)));
    std::iter::once(sweep(term, plan)).chain(axes).collect()
}

fn sweep(term: &Term, plan: &ExperimentPlan) -> String {
    format!("the sweep `{}`", plan.sweeps[plan.cells[term.cell].sweep].name)
}
