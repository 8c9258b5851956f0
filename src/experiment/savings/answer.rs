//! The savings in words, for the terminal and the page.

use super::amounts::{change, share};
use super::findings::{Caveat, CaveatKind, PEAK, SENT, Savings};
use super::side::{UPLOAD_RATIO, UPLOADS};
use crate::experiment::findings::Estimate;
use crate::experiment::metric::BILL;
use crate::experiment::trouble::first_clause;
use crate::experiment::wording::counted;
use crate::metrics::Egress;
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

/// Each with the least change that is worth a place in the headline.
const GAINS: [(&str, &str, f64); 3] = [
    ("failure_ratio", "failed views fall", -0.01),
    ("stall_ratio", "time stalled falls", -0.01),
    ("bitrate_bps", "the bitrate rises", 100e3),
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
        let is_short = Egress::is_one_sample(self.metric("measured_s")[0].mean.unwrap_or_default());
        let costs = [
            ("bill for a month", BILL, self.saved.bill),
            (&traffic, SENT, Some(self.saved.bytes)),
            (if is_short { "mean rate" } else { "5-minute peak" }, PEAK, Some(self.saved.peak)),
        ];
        let costs =
            costs.into_iter().filter_map(|(label, metric, saved)| Some(figure(label, metric, share(saved?))));
        let service = SERVICE.into_iter().filter(|(_, metric)| self.with_peers.contains_key(*metric));
        let service =
            service.map(|(label, metric)| figure(label, metric, change(metric, self.metric(metric)[2])));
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
            return "No saving can be measured, since the servers sent nothing without peers".to_owned();
        };
        let [.., difference] = self.metric(metric);
        let by = |share_of: Estimate, amount| {
            format!("by {}, or {}{period}", share(share_of), self.amount(metric, amount))
        };
        let effect = if mean == 0.0 || saved.within_noise() == Some(true) {
            format!("Peers make no clear difference to {what}")
        } else if mean < 0.0 {
            format!("Peers raise {what} {}", by(saved.negated(), difference))
        } else {
            format!("Peers cut {what} {}", by(saved, difference.negated()))
        };
        let gain = self.gain().map(|gain| format!(", and {gain}")).unwrap_or_default();
        match self.caveats.first() {
            Some(Caveat { kind: CaveatKind::WorseService, text }) => {
                format!("{effect}, but {}", first_clause(text).to_lowercase())
            }
            Some(Caveat { kind: CaveatKind::Trouble, text }) => {
                format!("{effect}{gain}. {}", first_clause(text))
            }
            _ => effect + &gain,
        }
    }

    /// The first of [`GAINS`] that is clear. Where links are full, that is what peers bring in place of a saving.
    fn gain(&self) -> Option<String> {
        GAINS.into_iter().find_map(|(metric, words, least)| {
            let [with, without, difference] = self.metric(metric);
            let is_clear = difference.within_noise() == Some(false) && difference.mean? / least >= 1.0;
            let [with, without] = [with, without].map(|side| self.amount(metric, side.without_interval()));
            is_clear.then(|| format!("{words} from {without} to {with}"))
        })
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
            "Viewers upload {} as much as they play. Per view, the median viewer uploads {median}, \
             and the 99th percentile {nearly_all}.",
            share(ratio)
        )
    }
}
