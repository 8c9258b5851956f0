//! What a server's traffic costs: its `price` table, and the charge for a month.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use super::bill::Month;
use crate::metrics::Egress;
use crate::model::{Invalid, Volume, Weight, reread};

const GB: f64 = 1e9;

/// Give `per_gb` or `per_mbps`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PriceSettings {
    /// For each GB sent, of 10^9 bytes: one price, or tiers of a month's traffic; or give `per_mbps`.
    per_gb: Option<PerGb>,
    /// For each Mbit/s at the 95th percentile of a month's 5-minute samples; or give `per_gb`.
    per_mbps: Option<Weight>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
enum PerGb {
    Flat(Weight),
    Tiered(Vec<PriceTier>),
}

impl<'de> Deserialize<'de> for PerGb {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = toml::Value::deserialize(deserializer)?;
        if value.is_array() { reread(value).map(Self::Tiered) } else { reread(value).map(Self::Flat) }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PriceTier {
    /// The month's total at which this tier ends. The last tier has no end.
    up_to: Option<Volume>,
    /// For each GB that falls within this tier.
    price: Weight,
}

/// A `price` table, resolved.
#[derive(Clone, Debug)]
pub enum Price {
    /// The tiers rise, and only the last has no end.
    PerGb(Vec<PriceTier>),
    PerMbps(f64),
}

impl PriceSettings {
    /// A fault's key begins with `price`.
    pub fn resolve(&self) -> Result<Price, Invalid> {
        self.choose().map_err(|invalid| invalid.under("price"))
    }

    fn choose(&self) -> Result<Price, Invalid> {
        match (&self.per_gb, self.per_mbps) {
            (Some(_), Some(_)) => {
                Err(Invalid::new("`per_gb` and `per_mbps` exclude each other", "remove one")
                    .under("per_mbps"))
            }
            (None, None) => Err(Invalid::new("this price is empty", "add `per_gb` or `per_mbps`")),
            (None, Some(price)) => Ok(Price::PerMbps(price.0)),
            (Some(PerGb::Flat(price)), None) => {
                Ok(Price::PerGb(vec![PriceTier { up_to: None, price: *price }]))
            }
            (Some(PerGb::Tiered(tiers)), None) => {
                check_tiers(tiers).map_err(|invalid| invalid.under("per_gb"))?;
                Ok(Price::PerGb(tiers.clone()))
            }
        }
    }
}

fn check_tiers(tiers: &[PriceTier]) -> Result<(), Invalid> {
    let Some((last, earlier)) = tiers.split_last() else {
        return Err(Invalid::new("there are no tiers", "give one price, or at least one tier"));
    };
    let in_order = "list them from the lowest `up_to` to the highest, and last the one without";
    if let Some(position) = earlier.iter().position(|tier| tier.up_to.is_none()) {
        let message = "the tiers are out of order: this one has no `up_to`, and is not the last";
        return Err(Invalid::new(message, in_order).under(&position.to_string()));
    }
    let mut start = 0.0;
    for (position, end) in tiers.iter().filter_map(|tier| tier.up_to).enumerate() {
        if end.bytes() <= start {
            let message = format!("the tiers are out of order: this one ends at {end}, before it has begun");
            return Err(Invalid::new(message, in_order).under(&format!("{position}.up_to")));
        }
        start = end.bytes();
    }
    match last.up_to {
        Some(end) => Err(Invalid::new(
            format!("traffic beyond {end} would have no price"),
            "remove the last tier's `up_to`, or add a tier without one",
        )
        .under(&format!("{}.up_to", earlier.len()))),
        None => Ok(()),
    }
}

impl Price {
    /// For a month, of a server that sent `egress` in the measured time.
    pub fn charge(&self, egress: &Egress, month: Month) -> f64 {
        match self {
            Self::PerMbps(price) => {
                price * egress.peak_without_busiest(month.free_seconds(), month.runs).bits_per_sec() / 1e6
            }
            Self::PerGb(tiers) => {
                let bytes = egress.bytes() as f64 * month.runs;
                let mut charge = 0.0;
                let mut start = 0.0;
                for tier in tiers {
                    let end = tier.up_to.map_or(bytes, |end| end.bytes().min(bytes));
                    charge += tier.price.0 * (end - start) / GB;
                    start = end;
                }
                charge
            }
        }
    }

    /// Such as `0.085 USD a GB up to 10 TB, then 0.08`.
    pub fn in_words(&self, currency: &str) -> String {
        match self {
            Self::PerMbps(price) => format!("{price} {currency} a Mbit/s at the 95th percentile"),
            Self::PerGb(tiers) => {
                let mut words = Vec::new();
                for tier in tiers {
                    let unit = if words.is_empty() { format!(" {currency} a GB") } else { String::new() };
                    let end = tier.up_to.map(|end| format!(" up to {end}")).unwrap_or_default();
                    words.push(format!("{}{unit}{end}", tier.price.0));
                }
                words.join(", then ")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Positive, Time, read_settings};
    use crate::scenario::bill::BillSettings;

    fn price(text: &str) -> Result<Price, Invalid> {
        read_settings::<PriceSettings>(text.parse::<toml::Table>().unwrap().into())?.choose()
    }

    /// For a server that sends at each of these rates, in Mbit/s, for five minutes.
    fn charge(text: &str, megabits: &[u64], runs: Option<f64>) -> f64 {
        let mut egress = Egress::default();
        for rate in megabits {
            egress.push(Egress::SAMPLE, rate * 37_500_000);
        }
        let settings = BillSettings { runs_a_month: runs.map(Positive), ..BillSettings::default() };
        let month = settings.month(Time::from_secs(300 * megabits.len() as u64)).unwrap();
        (price(text).unwrap().charge(&egress, month) * 1e6).round() / 1e6
    }

    #[test]
    fn each_gigabyte_costs_the_price_of_its_own_tier() {
        // An hour at 1 Gbit/s is 450 GB.
        let hour = [1_000; 12];
        assert_eq!(charge("per_gb = 0.02", &hour, Some(30.0)), 270.0);
        assert_eq!(charge("per_gb = 0.02", &hour, None), 6_480.0);
        let tiers = "per_gb = [{ up_to = '10 TB', price = 0.1 }, { up_to = '50 TB', price = 0.05 }, { price = 0.01 }]";
        assert_eq!(charge(tiers, &hour, Some(10.0)), 450.0);
        assert_eq!(charge(tiers, &hour, Some(30.0)), 1_000.0 + 175.0);
        assert_eq!(charge(tiers, &hour, None), 1_000.0 + 2_000.0 + 2_740.0);
    }

    #[test]
    fn the_95th_percentile_drops_the_busiest_432_of_a_months_8640_samples() {
        let rising = Vec::from_iter(1..=8_640);
        assert_eq!(charge("per_mbps = 1", &rising, Some(1.0)), 8_208.0);
        // Each of 24 samples happens 30 times. The busiest 14 are 420, and the 433rd is of the 15th.
        assert_eq!(charge("per_mbps = 0.5", &rising[..24], Some(30.0)), 5.0);
        assert_eq!(charge("per_mbps = 1", &rising[..100], None), 95.0);
    }

    #[test]
    fn traffic_within_36_hours_of_an_idle_month_is_free_by_the_95th_percentile() {
        assert_eq!(charge("per_mbps = 1", &[700; 12], Some(36.0)), 0.0);
        assert_eq!(charge("per_mbps = 1", &[700; 12], Some(37.0)), 700.0);
    }

    #[test]
    fn a_price_that_makes_no_sense_is_refused_by_its_key() {
        for (text, key) in [
            ("per_gb = -0.01", "per_gb"),
            ("per_gb = nan", "per_gb"),
            ("per_mbps = -1", "per_mbps"),
            ("per_gb = 1\nper_mbps = 1", "per_mbps"),
            ("per_gb = []", "per_gb"),
            ("per_gb = [{ price = -1 }]", "per_gb.0.price"),
            ("per_gb = [{ price = 1 }, { up_to = '1 TB', price = 1 }]", "per_gb.0"),
            ("per_gb = [{ up_to = '5 PB', price = 1 }]", "per_gb.0.up_to"),
            (
                "per_gb = [{ up_to = '2 TB', price = 1 }, { up_to = '2 TB', price = 1 }, { price = 1 }]",
                "per_gb.1.up_to",
            ),
        ] {
            assert_eq!(price(text).unwrap_err().key.join("."), key, "{text}");
        }
    }
}
