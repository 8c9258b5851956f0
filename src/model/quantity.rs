//! What all quantities share: how they are read from and written as `"20 min"`.

use serde::de::DeserializeOwned;

use super::{Invalid, one_of};

/// A value that a distribution can be over.
pub trait Quantity: Copy + DeserializeOwned + serde::Serialize {
    /// The value as a number of its base unit.
    fn amount(self) -> f64;

    /// Another value of the same base unit.
    fn with_amount(self, amount: f64) -> Self;

    /// Whether both values have the same base unit.
    fn comparable(self, _other: Self) -> bool {
        true
    }
}

/// The spellings of a kind of quantity.
pub(super) struct Units {
    /// What it is called in an error, with an article.
    pub noun: &'static str,
    pub example: &'static str,
    /// Names and factors from the largest down; these are also used for writing.
    pub written: &'static [(&'static str, f64)],
    pub also_read: &'static [(&'static str, f64)],
    /// The largest amount of the base unit, and how an error names it.
    pub most: (f64, &'static str),
}

impl Units {
    fn all(&self) -> impl Iterator<Item = &(&'static str, f64)> {
        self.written.iter().chain(self.also_read)
    }

    /// Whether `text` ends in one of these units.
    pub fn names(&self, text: &str) -> bool {
        self.all().any(|(name, _)| *name == split(text).1)
    }

    /// Reads a number and its unit as an amount of the base unit.
    pub fn parse(&self, text: &str) -> Result<f64, Invalid> {
        let Self { noun, example, .. } = self;
        let like = || format!("write {noun} as a number and a unit, such as \"{example}\"");
        let (number, unit) = split(text);
        let value = match number.replace('_', "").parse::<f64>() {
            Ok(value) if !unit.starts_with(',') => value,
            Ok(_) => {
                let remedy = "write decimals with a point, and nothing between thousands";
                return Err(Invalid::new(format!("`{text}` has a comma in its number"), remedy));
            }
            Err(_) => return Err(Invalid::new(format!("`{text}` is not {noun}"), like())),
        };
        if unit.is_empty() && value == 0.0 {
            return Ok(0.0);
        } else if unit.is_empty() {
            return Err(Invalid::new(format!("`{text}` has no unit"), like()));
        }
        let Some((_, factor)) = self.all().find(|(name, _)| *name == unit) else {
            let remedy = one_of(unit, self.written.iter().map(|(name, _)| *name));
            return Err(Invalid::new(format!("`{unit}` is not a unit of {noun}"), remedy));
        };
        if value < 0.0 {
            return Err(Invalid::new(format!("`{text}` is negative"), "give zero or more"));
        }
        if value * factor > self.most.0 {
            let remedy = format!("give at most {}", self.most.1);
            return Err(Invalid::new(format!("`{text}` is too large"), remedy));
        }
        Ok(value * factor)
    }

    /// Writes an amount in the largest unit that keeps it short and reads back exactly.
    pub fn write(&self, amount: f64, read_back: impl Fn(f64) -> f64) -> String {
        let spell = |number: f64, name: &str| {
            let space = if name.starts_with('/') { "" } else { " " };
            format!("{number}{space}{name}")
        };
        let mut base = "";
        for &(name, factor) in self.written {
            let number = (amount / factor * 100.0).round() / 100.0;
            if number >= 1.0 && read_back(number * factor) == amount {
                return spell(number, name);
            }
            if factor == 1.0 {
                base = name;
            }
        }
        spell(amount, base)
    }

    /// Writes an amount to three digits, for people to read.
    pub fn rounded(&self, amount: f64) -> String {
        let fitting = self.written.iter().find(|(_, factor)| amount >= *factor);
        let (name, factor) = fitting.unwrap_or(&self.written[self.written.len() - 1]);
        let number = amount / factor;
        let scale = if number < 10.0 {
            100.0
        } else if number < 100.0 {
            10.0
        } else {
            1.0
        };
        format!("{} {name}", (number * scale).round() / scale)
    }
}

fn split(text: &str) -> (&str, &str) {
    let text = text.trim();
    let bytes = text.as_bytes();
    let in_number = |i: usize| match bytes[i] {
        b'0'..=b'9' | b'.' | b'_' | b'+' | b'-' => true,
        b'e' | b'E' => matches!(bytes.get(i + 1), Some(b'0'..=b'9' | b'+' | b'-')),
        _ => false,
    };
    let end = (0..bytes.len()).find(|&i| !in_number(i)).unwrap_or(bytes.len());
    (&text[..end], text[end..].trim_start())
}

/// Makes a type with `parse` and `Display` a quoted quantity in scenario files and their schema.
macro_rules! quoted {
    ($type:ident, $title:literal, $example:literal) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let read = |text: &str| Self::parse(text).map_err($crate::model::Invalid::into_serde);
                serde_untagged::UntaggedEnumVisitor::new()
                    .expecting(concat!("a quantity such as \"", $example, "\""))
                    .string(read)
                    .i64(|number| read(&number.to_string()))
                    .f64(|number| read(&number.to_string()))
                    .deserialize(deserializer)
            }
        }

        impl schemars::JsonSchema for $type {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($type).into()
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                // Zero alone needs no unit.
                schemars::json_schema!({
                    "title": $title, "type": ["string", "number"], "minimum": 0, "maximum": 0,
                    "examples": [$example]
                })
            }
        }
    };
}
pub(crate) use quoted;
