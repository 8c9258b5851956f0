//! What the parsers of the graph languages produce.

use std::borrow::Cow;

use crate::model::InputError;

pub const DEEPEST: usize = 64;
pub const MOST_ATTRIBUTES: usize = 1_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ElementKind {
    Graph,
    Node,
    Edge,
}

/// A graph, a node or an edge. Its name and ends are `id`, `source` and `target`.
pub struct Element<'a> {
    pub kind: ElementKind,
    /// Where it begins in the text.
    pub offset: usize,
    attributes: Vec<(Cow<'a, str>, Cow<'a, str>)>,
}

/// Takes each element as it ends, so a graph comes after its nodes and edges.
pub type ElementSink<'s> = &'s mut dyn FnMut(&Element<'_>) -> Result<(), GraphError>;

impl<'a> Element<'a> {
    pub fn new(kind: ElementKind, offset: usize) -> Self {
        Self { kind, offset, attributes: Vec::new() }
    }

    pub fn add(
        &mut self,
        name: impl Into<Cow<'a, str>>,
        value: impl Into<Cow<'a, str>>,
    ) -> Result<(), GraphError> {
        if self.attributes.len() == MOST_ATTRIBUTES {
            let message = format!("an element has more than {MOST_ATTRIBUTES} attributes");
            return Err(GraphError::at(self.offset, message, "export only those that are needed"));
        }
        self.attributes.push((name.into(), value.into()));
        Ok(())
    }

    /// Names and values, leaving out empty values.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.attributes
            .iter()
            .map(|(name, value)| (&**name, value.trim()))
            .filter(|(_, value)| !value.is_empty())
    }

    /// The first value that has one of `names`, in any letter case.
    pub fn get(&self, names: &[&str]) -> Option<&str> {
        let named = |(name, _): &(&str, &str)| names.iter().any(|wanted| wanted.eq_ignore_ascii_case(name));
        self.attributes().find(named).map(|(_, value)| value)
    }

    pub fn required(&self, name: &str) -> Result<&str, GraphError> {
        self.get(&[name]).ok_or_else(|| GraphError::at(self.offset, format!("`{name}` is missing"), "add it"))
    }
}

/// An error whose line has not been counted yet.
pub struct GraphError {
    error: InputError,
    offset: Option<usize>,
}

impl GraphError {
    pub fn at(offset: usize, message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { error: InputError::new(message, remedy), offset: Some(offset) }
    }

    pub fn too_deep(offset: usize) -> Self {
        Self::at(
            offset,
            format!("the file nests more than {DEEPEST} levels deep"),
            "check that it is a graph",
        )
    }

    pub fn unlocated(self) -> InputError {
        self.error
    }

    pub fn locate(self, text: &str) -> InputError {
        let boundary = |offset: usize| (0..=offset.min(text.len())).rfind(|&at| text.is_char_boundary(at));
        match self.offset.and_then(boundary) {
            Some(offset) => self.error.at_offset(text, offset),
            None => self.error,
        }
    }
}

impl From<InputError> for GraphError {
    fn from(error: InputError) -> Self {
        Self { error, offset: None }
    }
}
