//! A quantity that may differ between peers, titles or draws.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::IntoDeserializer;
use serde::{Deserialize, Deserializer, Serialize};
use serde_untagged::UntaggedEnumVisitor;

use super::{Invalid, Positive, Quantity, Random, Weight};

/// One value, or a distribution to draw values from.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Distribution<T> {
    Fixed(T),
    Drawn(Box<DistributionSpec<T>>),
}

/// A distribution: exactly one of the kinds, with optional bounds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "DistributionSpecOf{T}", title = "distribution")]
pub struct DistributionSpec<T> {
    /// Evenly between two values.
    uniform: Option<[T; 2]>,
    /// Exponential with this mean.
    exponential: Option<T>,
    /// Lognormal, by its median or its mean.
    lognormal: Option<Lognormal<T>>,
    /// Weibull.
    weibull: Option<ShapeAndScale<T>>,
    /// Pareto: never below its scale.
    pareto: Option<ShapeAndScale<T>>,
    /// One of these values.
    #[schemars(length(min = 1))]
    choice: Option<Vec<T>>,
    /// How likely each value of `choice` is; equally by default.
    weights: Option<Vec<Weight>>,
    /// Smaller draws are raised to this.
    min: Option<T>,
    /// Larger draws are lowered to this.
    max: Option<T>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(inline)]
struct Lognormal<T> {
    /// The median; or give `mean`.
    median: Option<T>,
    /// The mean; or give `median`.
    mean: Option<T>,
    /// The deviation of the logarithm.
    sigma: Weight,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(inline)]
struct ShapeAndScale<T> {
    /// The shape parameter.
    shape: Positive,
    /// The scale parameter.
    scale: T,
}

impl<T: Quantity> DistributionSpec<T> {
    /// The distribution's own values, without its bounds.
    fn values(&self) -> impl Iterator<Item = T> {
        let lognormal = self.lognormal.iter().flat_map(|spec| spec.median.into_iter().chain(spec.mean));
        let scaled = self.weibull.iter().chain(&self.pareto).map(|spec| spec.scale);
        let listed = self.uniform.iter().flatten().chain(self.choice.iter().flatten()).copied();
        listed.chain(self.exponential).chain(lognormal).chain(scaled)
    }

    fn check(&self) -> Result<(), Invalid> {
        let fail = |message: &str, remedy: &str| Err(Invalid::new(message, remedy));
        let kinds = [
            self.uniform.is_some(),
            self.exponential.is_some(),
            self.lognormal.is_some(),
            self.weibull.is_some(),
            self.pareto.is_some(),
            self.choice.is_some(),
        ];
        if kinds.iter().filter(|&&given| given).count() != 1 {
            let remedy = "give one of `uniform`, `exponential`, `lognormal`, `weibull`, `pareto`, `choice`";
            return fail("a distribution needs exactly one kind", remedy);
        }
        if self.lognormal.as_ref().is_some_and(|spec| spec.median.is_some() == spec.mean.is_some()) {
            return fail("`lognormal` needs either `median` or `mean`", "give exactly one of them");
        }
        let Some(first) = self.values().next() else {
            return fail("`choice` is empty", "list at least one value");
        };
        if !self.values().chain(self.min).chain(self.max).all(|value| first.comparable(value)) {
            return fail("this distribution mixes kinds of unit", "use one kind for all its values");
        }
        if self.choice.is_none() && self.values().any(|value| value.amount().is_infinite()) {
            return fail("only `choice` can draw \"unlimited\"", "give a number and a unit");
        }
        let bounds = self.min.zip(self.max).map(<[T; 2]>::from);
        if self.uniform.iter().chain(&bounds).any(|[low, high]| low.amount() > high.amount()) {
            return fail("this range is backwards", "give the smaller value first");
        }
        match (&self.weights, &self.choice) {
            (None, _) => Ok(()),
            (Some(weights), Some(values))
                if weights.len() == values.len() && weights.iter().any(|weight| weight.0 > 0.0) =>
            {
                Ok(())
            }
            _ => fail("`weights` does not match `choice`", "give one weight a value, not all zero"),
        }
    }

    /// The latency of each message is drawn anew, and mostly from a plain uniform distribution.
    #[inline]
    fn sample(&self, random: &mut Random) -> T {
        match self {
            Self { uniform: Some(ends), min: None, max: None, .. } => {
                ends[0].with_amount(between(*ends, random))
            }
            _ => self.bounded(self.draw(random)),
        }
    }

    fn bounded(&self, amount: f64) -> T {
        let amount = self.min.map_or(amount, |min| amount.max(min.amount()));
        let amount = self.max.map_or(amount, |max| amount.min(max.amount()));
        let any_value = self.uniform.map(|[low, _]| low).or_else(|| self.values().next());
        any_value.expect("a checked distribution has a value").with_amount(amount)
    }

    fn draw(&self, random: &mut Random) -> f64 {
        if let Some(ends) = self.uniform {
            between(ends, random)
        } else if let Some(mean) = self.exponential {
            mean.amount() * random.exponential()
        } else if let Some(Lognormal { median, mean, sigma: Weight(sigma) }) = self.lognormal {
            // mean = median × exp(σ² / 2)
            let shift = if median.is_some() { 0.0 } else { sigma * sigma / 2.0 };
            median.or(mean).map_or(0.0, T::amount) * (sigma * random.normal() - shift).exp()
        } else if let Some(ShapeAndScale { shape, scale }) = self.weibull {
            scale.amount() * random.exponential().powf(1.0 / shape.0)
        } else if let Some(ShapeAndScale { shape, scale }) = self.pareto {
            scale.amount() * (random.exponential() / shape.0).exp()
        } else {
            let values = self.choice.as_deref().unwrap_or_default();
            let weighted = self.weights.as_ref().and_then(|all| random.weighted(all.iter().map(|w| w.0)));
            values[weighted.unwrap_or_else(|| random.below(values.len()))].amount()
        }
    }
}

#[inline]
fn between<T: Quantity>([low, high]: [T; 2], random: &mut Random) -> f64 {
    low.amount() + random.unit() * (high.amount() - low.amount())
}

impl<T: Quantity> Distribution<T> {
    pub fn uniform(low: T, high: T) -> Self {
        Self::Drawn(Box::new(DistributionSpec {
            uniform: Some([low, high]),
            exponential: None,
            lognormal: None,
            weibull: None,
            pareto: None,
            choice: None,
            weights: None,
            min: None,
            max: None,
        }))
    }

    #[inline]
    pub fn sample(&self, random: &mut Random) -> T {
        match self {
            Self::Fixed(value) => *value,
            Self::Drawn(spec) => spec.sample(random),
        }
    }

    /// A value that no draw is below.
    pub fn least(&self) -> T {
        match self {
            Self::Fixed(value) => *value,
            Self::Drawn(spec) if spec.uniform.is_some() || spec.pareto.is_some() || spec.choice.is_some() => {
                spec.bounded(spec.values().map(T::amount).fold(f64::INFINITY, f64::min))
            }
            Self::Drawn(spec) => spec.bounded(0.0),
        }
    }

    /// The mean of a fixed sample of draws, so that it holds for bounded distributions too.
    pub fn typical(&self) -> T {
        const DRAWS: u32 = 4096;
        let mut random = Random::new(0, 0, super::Purpose::Catalog);
        let sum: f64 = (0..DRAWS).map(|_| self.sample(&mut random).amount()).sum();
        self.least().with_amount(sum / f64::from(DRAWS))
    }
}

impl<T: Quantity> TryFrom<DistributionSpec<T>> for Distribution<T> {
    type Error = Invalid;

    fn try_from(spec: DistributionSpec<T>) -> Result<Self, Invalid> {
        spec.check().map(|()| Self::Drawn(Box::new(spec)))
    }
}

impl<'de, T: Quantity> Deserialize<'de> for Distribution<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        UntaggedEnumVisitor::new()
            .expecting("a value, or a distribution such as { uniform = [low, high] }")
            .string(|text| T::deserialize(text.into_deserializer()).map(Self::Fixed))
            .i64(|number| T::deserialize(number.into_deserializer()).map(Self::Fixed))
            .f64(|number| T::deserialize(number.into_deserializer()).map(Self::Fixed))
            .map(|map| map.deserialize::<DistributionSpec<T>>()?.try_into().map_err(Invalid::into_serde))
            .deserialize(deserializer)
    }
}

impl<T: JsonSchema> JsonSchema for Distribution<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        format!("DistributionOf{}", T::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [generator.subschema_for::<T>(), generator.subschema_for::<DistributionSpec<T>>()] })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Capacity, Purpose, Time};

    fn read<T: Quantity>(text: &str) -> Result<Distribution<T>, String> {
        text.parse::<toml::Value>().unwrap().try_into().map_err(|error: toml::de::Error| error.to_string())
    }

    #[test]
    fn every_distribution_has_its_closed_form_mean() {
        for (text, mean) in [
            (r#""3 s""#, 3.0),
            (r#"{ uniform = ["1 s", "5 s"] }"#, 3.0),
            (r#"{ exponential = "2 s" }"#, 2.0),
            (r#"{ lognormal = { median = "1 s", sigma = 0.5 } }"#, 0.125_f64.exp()),
            (r#"{ lognormal = { mean = "4 s", sigma = 1 } }"#, 4.0),
            // scale × Γ(1 + 1 / shape) = 1 × Γ(3)
            (r#"{ weibull = { shape = 0.5, scale = "1 s" } }"#, 2.0),
            (r#"{ pareto = { shape = 3, scale = "2 s" } }"#, 3.0),
            (r#"{ choice = ["1 s", "5 s"] }"#, 3.0),
            (r#"{ choice = ["1 s", "5 s"], weights = [3, 1] }"#, 2.0),
            // E[min(X, 1)] = 1 − 1/e and E[max(X, 1)] = 1 + 1/e
            (r#"{ exponential = "1 s", max = "1 s" }"#, 1.0 - (-1.0_f64).exp()),
            (r#"{ exponential = "1 s", min = "1 s" }"#, 1.0 + (-1.0_f64).exp()),
        ] {
            let distribution = read::<Time>(text).unwrap();
            let mut random = Random::new(1, 0, Purpose::Views);
            let draws: Vec<Time> = (0..100_000).map(|_| distribution.sample(&mut random)).collect();
            let measured = draws.iter().map(|draw| draw.as_secs_f64()).sum::<f64>() / 1e5;
            assert!((measured / mean - 1.0).abs() < 0.02, "{text}: {measured}");
            assert!(draws.iter().all(|&draw| draw >= distribution.least()), "{text}");
        }
    }

    #[test]
    fn an_impossible_distribution_is_refused() {
        for (text, message) in [
            (r#"{ uniform = ["5 GB", "1 GB"] }"#, "backwards"),
            (r#"{ uniform = ["5 blocks", "1 GB"] }"#, "mixes"),
            (r#"{ choice = [] }"#, "empty"),
            (r#"{ choice = ["1 GB"], weights = [1, 2] }"#, "does not match"),
            (r#"{ min = "1 GB" }"#, "exactly one kind"),
            (r#"{ lognormal = { sigma = 1 } }"#, "either"),
        ] {
            assert!(read::<Capacity>(text).unwrap_err().contains(message), "{text}");
        }
    }
}
