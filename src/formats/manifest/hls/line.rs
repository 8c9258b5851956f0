//! The tags and URIs of a playlist. Only the values that are asked for are parsed, so a fault in a
//! tag that does not matter here, such as a key's, refuses nothing.

use quick_m3u8::custom_parsing::tag;
use quick_m3u8::tag::{AttributeValue, TagValue};

use crate::formats::facts::quote;
use crate::formats::manifest::document::ManifestText;
use crate::model::InputError;

pub enum PlaylistLine<'a> {
    /// Its name after `#EXT`, and its value.
    Tag(&'a str, TagValue<'a>),
    Uri(&'a str),
}

/// The lines that are neither blank nor comments, each with its offset.
pub fn lines(document: &ManifestText) -> Result<impl Iterator<Item = (usize, PlaylistLine<'_>)>, InputError> {
    if !document.text.trim_start().starts_with("#EXTM3U") {
        return Err(document.error_at(0, "this is not an HLS playlist", "a playlist begins with #EXTM3U"));
    }
    let mut next = 0;
    Ok(document.text.split_inclusive('\n').filter_map(move |line| {
        let offset = next;
        next += line.len();
        let line = line.trim();
        if !line.starts_with('#') {
            return (!line.is_empty()).then_some((offset, PlaylistLine::Uri(line)));
        }
        let tag = tag::parse(line).ok()?.parsed;
        let TagValue(value) = tag.value().unwrap_or(TagValue(b""));
        Some((offset, PlaylistLine::Tag(tag.name().trim_end(), TagValue(value.trim_ascii()))))
    }))
}

/// The error for a tag whose value is not as its `example` is. It has no place yet.
pub fn malformed(example: &str) -> InputError {
    InputError::new("this tag cannot be read", format!("write it like {example}"))
}

pub struct AttributeList<'a>(Vec<(&'a str, AttributeValue<'a>)>);

impl<'a> AttributeList<'a> {
    pub fn parse(TagValue(list): TagValue<'a>) -> Result<Self, InputError> {
        let list = TagValue(list.strip_suffix(b",").unwrap_or(list));
        list.try_as_ordered_attribute_list().map(Self).map_err(|error| {
            let remedy = "write them as NAME=value or NAME=\"value\", with commas between";
            InputError::new(format!("the attributes cannot be read: {error}"), remedy)
        })
    }

    /// Whether in quotes or not.
    pub fn text(&self, name: &str) -> Option<&'a str> {
        let (_, value) = self.0.iter().find(|(found, _)| found.trim() == name)?;
        value.quoted().or_else(|| value.unquoted()?.try_as_utf_8().ok()).map(str::trim)
    }

    pub fn number(&self, name: &str) -> Result<Option<f64>, InputError> {
        let parse = |text: &str| {
            let message = format!("{name} is {}, which is not a number", quote(text));
            text.parse().map_err(|_| InputError::new(message, "give it in bits a second, as plain digits"))
        };
        self.text(name).map(parse).transpose()
    }
}
