//! Where in an experiment file or on the command line something was written.

use std::rc::Rc;

use toml::{Table, Value};
use toml_edit::{Document, Item, Key};

use crate::formats::parse_toml;
use crate::model::{InputError, Invalid};

#[derive(Clone)]
pub struct Place {
    /// The file's name, or the option as it was typed.
    source: Rc<str>,
    document: Option<Rc<Document<String>>>,
    steps: Vec<String>,
}

/// A dotted key with its value.
pub struct Entry<'a> {
    pub key: String,
    pub value: &'a Value,
    pub place: Place,
}

impl Place {
    pub fn option(typed: &str) -> Self {
        Self { source: typed.into(), document: None, steps: Vec::new() }
    }

    /// The top of a file, and what the file holds.
    pub(super) fn file(name: &str, text: &str) -> Result<(Self, Table), InputError> {
        let table = parse_toml(name, text)?;
        let document = Document::parse(text.to_owned()).ok().map(Rc::new);
        Ok((Self { document, ..Self::option(name) }, table))
    }

    pub(super) fn at(&self, step: impl ToString) -> Self {
        let mut place = self.clone();
        place.steps.push(step.to_string());
        place
    }

    pub(super) fn error(&self, message: impl Into<String>, remedy: impl Into<String>) -> InputError {
        let error = InputError::new(message, remedy).in_source(&self.source);
        let Some(document) = &self.document else { return error };
        let span = self.trail().filter_map(Item::span).last();
        error.at_offset(document.raw(), span.unwrap_or_default().start)
    }

    pub(super) fn locate(&self, Invalid { key, message, remedy }: Invalid) -> InputError {
        let place = key.iter().fold(self.clone(), |place, step| place.at(step));
        place.error(message, remedy.replace("docs/scenario.md", "docs/experiments.md"))
    }

    /// The items from the top of the file down to this place, as far as they exist.
    fn trail(&self) -> impl Iterator<Item = &Item> {
        self.steps.iter().scan(self.document.as_ref().map(|document| document.as_item()), |item, step| {
            *item = item.and_then(|item| item.get(step).or_else(|| item.get(step.parse::<usize>().ok()?)));
            *item
        })
    }

    /// The entries of the table that stands here. As with `--set`, `a.b = 1` changes one key of
    /// `a`, while `a = { b = 1 }` is a value for all of `a`; only the text tells them apart.
    pub(super) fn entries<'a>(&self, table: &'a Table) -> Vec<Entry<'a>> {
        let mut entries = Vec::new();
        for (name, value) in table {
            let place = self.at(name);
            let key = if name.contains('.') { name.clone() } else { Key::new(name).to_string() };
            let braces = place.trail().last().and_then(Item::as_inline_table).is_some_and(|t| !t.is_dotted());
            match value {
                Value::Table(inner) if !braces => entries.extend(
                    place
                        .entries(inner)
                        .into_iter()
                        .map(|it| Entry { key: format!("{key}.{}", it.key), ..it }),
                ),
                _ => entries.push(Entry { key, value, place }),
            }
        }
        entries
    }
}
