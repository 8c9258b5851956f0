//! JSON lines: an object for each request, whose keys may be nested.

use std::fmt::{self, Display, Write};

use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::common;
use super::fields::{self, FIELDS, FieldNames, LogField};
use super::request::{LineFault, LogClock, LogRequest};

/// Logs have a few dozen keys. Any beyond these are not remembered.
const MOST_KEYS: usize = 2_000;

/// Picks the fields out of a line without building a tree of it.
#[derive(Default)]
pub struct JsonParser {
    names: FieldNames,
    /// The keys that lines have had, with their meanings. Most lines have them in the same order.
    keys: Vec<(String, Option<(LogField, usize)>)>,
    next_key: usize,
    /// The dotted name of the value that is being read.
    path: String,
    values: [String; FIELDS],
    /// For each field that the line has, the rank and the key of its best value so far.
    sources: [Option<(usize, usize)>; FIELDS],
}

/// A line without the brackets and the comma of an array that has an object on each line.
pub fn bare(line: &str) -> &str {
    line.trim_ascii().trim_start_matches(['[', ',']).trim_end_matches([']', ','])
}

impl JsonParser {
    pub fn new(names: FieldNames) -> Self {
        Self { names, ..Self::default() }
    }

    /// Of the line last read.
    pub fn describe(&self) -> String {
        fields::describe(|field| Some(self.keys[self.sources[field]?.1].0.as_str()))
    }

    pub fn parse<'a>(&'a mut self, line: &str, clock: &mut LogClock) -> Result<LogRequest<'a>, LineFault> {
        self.sources = [None; FIELDS];
        self.next_key = 0;
        self.path.clear();
        let mut json = serde_json::Deserializer::from_str(bare(line));
        let read = json.deserialize_map(JsonValue { parser: self, key: None }).and_then(|()| json.end());
        read.map_err(|_| "is not one whole JSON object")?;
        let value =
            |field: LogField| self.sources[field as usize].map_or("", |_| &self.values[field as usize]);
        if value(LogField::Target).is_empty() && !value(LogField::Wrapped).is_empty() {
            return common::parse(value(LogField::Wrapped).trim_end(), clock);
        }
        fields::request(value, clock)
    }

    /// The number of the key in `path`.
    fn find_key(&mut self) -> Option<usize> {
        let mut likeliest_first = (self.next_key..self.keys.len()).chain(0..self.next_key);
        let known = likeliest_first.find(|&key| self.keys[key].0 == self.path);
        if known.is_none() && self.keys.len() < MOST_KEYS {
            self.keys.push((self.path.clone(), self.names.meaning(&self.path)));
        } else if known.is_none() {
            return None;
        }
        let key = known.unwrap_or(self.keys.len() - 1);
        self.next_key = key + 1;
        Some(key)
    }
}

/// Reads the value of a key.
struct JsonValue<'p> {
    parser: &'p mut JsonParser,
    key: Option<usize>,
}

impl JsonValue<'_> {
    /// The place for the value, if it is wanted and the best of its meaning. A blank is the worst.
    fn slot(&mut self, is_blank: bool) -> Option<&mut String> {
        let key = self.key?;
        let (field, rank) = self.parser.keys[key].1?;
        let rank = if is_blank { usize::MAX } else { rank };
        let source = &mut self.parser.sources[field as usize];
        if source.is_some_and(|(best, _)| best <= rank) {
            return None;
        }
        *source = Some((rank, key));
        let slot = &mut self.parser.values[field as usize];
        slot.clear();
        Some(slot)
    }

    fn take_number<E>(mut self, number: impl Display) -> Result<(), E> {
        if let Some(slot) = self.slot(false) {
            let _ = write!(slot, "{number}");
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for JsonValue<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for JsonValue<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let parser = self.parser;
        let outer = parser.path.len();
        while map.next_key_seed(JsonKey(&mut parser.path))?.is_some() {
            let key = parser.find_key();
            map.next_value_seed(JsonValue { parser, key })?;
            parser.path.truncate(outer);
        }
        Ok(())
    }

    /// Headers come as lists, of which the first item counts.
    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        if items.next_element_seed(self)?.is_some() {
            while items.next_element::<IgnoredAny>()?.is_some() {}
        }
        Ok(())
    }

    fn visit_str<E>(mut self, text: &str) -> Result<(), E> {
        if let Some(slot) = self.slot(text.is_empty() || text == "-") {
            slot.push_str(text);
        }
        Ok(())
    }

    fn visit_u64<E>(self, number: u64) -> Result<(), E> {
        self.take_number(number)
    }

    fn visit_i64<E>(self, number: i64) -> Result<(), E> {
        self.take_number(number)
    }

    fn visit_f64<E>(self, number: f64) -> Result<(), E> {
        self.take_number(number)
    }

    fn visit_bool<E>(self, _: bool) -> Result<(), E> {
        Ok(())
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }
}

/// Appends a key to a dotted name.
struct JsonKey<'p>(&'p mut String);

impl<'de> DeserializeSeed<'de> for JsonKey<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl Visitor<'_> for JsonKey<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_str<E>(self, key: &str) -> Result<(), E> {
        if !self.0.is_empty() {
            self.0.push('.');
        }
        self.0.push_str(key);
        Ok(())
    }
}
