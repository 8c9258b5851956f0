//! The savings in words, for the terminal and the page.

use super::amounts::share;
use super::findings::{Caveat, CaveatKind, ConfidenceInterval, PEAK, SENT, Savings};
use super::side::{UPLOAD_RATIO, UPLOADS};
use crate::experiment::metric::BILL;
use crate::experiment::trouble::first_clause;
use crate::experiment::wording::counted;
use crate::report::wording::{count, seconds};

const HOW_TO_PRICE: &str = "No server has a price, so there is no bill. Add yours under `[origin]` or an edge, \
                            as `price = { per_gb = AMOUNT }`, or give `--set origin.price.per_gb=AMOUNT`.";

const SERVICE: [(&str, &str); 6] = [
    ("views that fail", "failure_ratio"),
    ("time stalled", "stall_ratio"),
    ("mean start-up", "startup_ms.mean"),
    ("start-up, 95th percentile", "startup_ms.p95"),
    ("mean bitrate", "bitrate_bps"),
    ("video played", "bytes.played"),
];

pub struct SavingsAnswer {
    pub headline: String,
    /// What the figures are of.
    pub basis: String,
    /// The bill if there is one, the traffic and the peak. Their change is the share saved.
    pub costs: Vec<ComparedFigure>,
    pub service: Vec<ComparedFigure>,
    pub uploads: String,
    pub hint: Option<&'static str>,
}

pub struct ComparedFigure {
    pub label: String,
    pub without_peers: String,
    pub with_peers: String,
    pub change: String,
}

impl Savings {
    pub fn answer(&self) -> SavingsAnswer {
        let figure = |label: &str, metric, change| {
            let [with, without, _] = self.metric(metric);
            let [with_peers, without_peers] = [with, without].map(|side| self.amount(metric, side));
            ComparedFigure { label: label.to_owned(), without_peers, with_peers, change }
        };
        let traffic = format!("traffic from servers in {}", self.measured());
        let costs = [
            ("bill for a month", BILL, self.saved.bill),
            (&traffic, SENT, Some(self.saved.bytes)),
            ("peak, over 5 minutes", PEAK, Some(self.saved.peak)),
        ];
        let costs =
            costs.into_iter().filter_map(|(label, metric, saved)| Some(figure(label, metric, share(saved?))));
        let service = SERVICE.into_iter().filter(|(_, metric)| self.with_peers.contains_key(*metric));
        let service =
            service.map(|(label, metric)| figure(label, metric, self.change(metric, self.metric(metric)[2])));
        SavingsAnswer {
            headline: self.headline(),
            basis: self.basis(),
            costs: costs.collect(),
            service: service.collect(),
            uploads: self.uploads(),
            hint: self.currency.is_none().then_some(HOW_TO_PRICE),
        }
    }

    /// It is of the bill if there is one, and of the traffic otherwise.
    fn headline(&self) -> String {
        let (what, metric, period, saved) = match self.saved.bill {
            Some(saved) if saved.mean.is_some() => ("the bill", BILL, " a month".to_owned(), saved),
            _ => ("traffic from servers", SENT, format!(" in {}", self.measured()), self.saved.bytes),
        };
        let Some(mean) = saved.mean else {
            return "There is no saving to tell: without peers, the servers sent nothing".to_owned();
        };
        let [.., difference] = self.metric(metric);
        let by = |share_of: ConfidenceInterval, amount| {
            format!("by {}, or {}{period}", share(share_of), self.amount(metric, amount))
        };
        let effect = if mean == 0.0 || saved.holds_zero() {
            format!("Peers make no clear difference to {what}")
        } else if mean < 0.0 {
            format!("Peers raise {what} {}", by(saved.negated(), difference))
        } else {
            format!("Peers cut {what} {}", by(saved, difference.negated()))
        };
        match self.caveats.first() {
            Some(Caveat { kind: CaveatKind::WorseService, text }) => {
                format!("{effect}, but {}", first_clause(text).to_lowercase())
            }
            Some(Caveat { kind: CaveatKind::Trouble, text }) => format!("{effect}. {}", first_clause(text)),
            _ => effect,
        }
    }

    fn measured(&self) -> String {
        seconds(self.metric("measured_s")[0].mean.unwrap_or_default())
    }

    fn basis(&self) -> String {
        let views = self.metric("views")[0].mean.unwrap_or_default();
        format!(
            "About {} views in {}, emulated with peers and without, on {}.{}",
            count(views.round() as u64),
            self.measured(),
            counted(self.seeds as usize, "seed"),
            if self.seeds > 1 { " Each ± is a 95% confidence interval." } else { "" }
        )
    }

    fn uploads(&self) -> String {
        let [ratio, ..] = self.metric(UPLOAD_RATIO);
        if ratio.mean.is_none_or(|ratio| ratio == 0.0) {
            return "Viewers upload nothing.".to_owned();
        }
        let [median, _, nearly_all, _] =
            UPLOADS.map(|(metric, _)| self.amount(metric, self.metric(metric)[0]));
        format!(
            "Viewers upload {} as much as they play. For each view, half of them upload at most {median}, \
             and 99 in 100 at most {nearly_all}.",
            share(ratio)
        )
    }
}
