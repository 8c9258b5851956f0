//! Finds which number in a segment's name counts the segments.
//!
//! The name alone does not say: there is `seg_12_1500.ts` as well as `seg_1500_12.ts`. But from one
//! request of a viewer to the next, the count moves on and the rendition mostly stays. So the first
//! requests for each *shape* of name, such as `seg_#_#.ts`, are held back until they show that.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::media_path::{self, number_in, split_path};
use super::name_fields::{MOST_FIELDS, NameFields, number_of, stem_in};
use super::runs::MediaRequest;
use crate::formats::names::NameInterner;

/// A shape is settled once so many viewers have each made so many requests.
const ENOUGH_VIEWERS: usize = 8;
const ENOUGH_REQUESTS: u32 = 32;
/// These bound the memory.
const MOST_HELD: usize = 400_000;
const MOST_SHAPES: usize = 100_000;
/// A field with more values than this in one view is no rendition.
const MOST_RENDITIONS: usize = 12;

/// A request for a segment, with its path.
pub struct HeldRequest {
    pub request: MediaRequest,
    pub path: String,
    /// How much of the path is the name of the viewer's playlist, which has no count in it.
    pub listed: usize,
}

#[derive(Clone, Copy)]
enum NumberRule {
    /// The likeliest number of each name.
    ByName,
    /// The field that counts, if any does, and a bit for each that changes with every segment.
    Fields { counter: Option<usize>, changing: u16 },
}

#[derive(Default)]
struct NameShape {
    rule: Option<NumberRule>,
    held: Vec<HeldRequest>,
    requests_by_viewer: FxHashMap<u32, u32>,
    ample_viewers: usize,
}

#[derive(Default)]
pub struct SegmentNumbering {
    names: NameInterner,
    shapes: Vec<NameShape>,
    held: usize,
    /// Requests that were held, now with their numbers.
    pub released: Vec<(HeldRequest, Option<u64>)>,
    shape: String,
}

impl SegmentNumbering {
    /// Puts `#` for the number in a segment's path, which then stands for all of its rendition, and
    /// gives that number. Gives `None` if the request is held.
    pub fn take(&mut self, request: MediaRequest, path: &mut String, listed: usize) -> Option<Option<u64>> {
        let fields = NameFields::of(path);
        fields.write_shape(path, &mut self.shape);
        let number = if self.shapes.len() < MOST_SHAPES {
            Some(self.names.number(&self.shape))
        } else {
            self.names.find(&self.shape)
        };
        let Some(number) = number.map(|number| number as usize) else {
            return Some(media_path::take_number(path));
        };
        self.shapes.resize_with(self.names.len(), NameShape::default);
        let shape = &mut self.shapes[number];
        if let Some(rule) = shape.rule {
            return Some(rule.apply(&fields, path));
        }
        shape.held.push(HeldRequest { request, path: path.clone(), listed });
        self.held += 1;
        let requests = shape.requests_by_viewer.entry(request.viewer).or_default();
        *requests += 1;
        shape.ample_viewers += usize::from(*requests == ENOUGH_REQUESTS);
        if shape.ample_viewers == ENOUGH_VIEWERS {
            self.settle(number, true);
        } else if self.held > MOST_HELD {
            (0..self.shapes.len()).for_each(|shape| self.settle(shape, false));
            if self.held > MOST_HELD / 2 {
                self.settle_all();
            }
        }
        None
    }

    pub fn settle_all(&mut self) {
        (0..self.shapes.len()).for_each(|shape| self.settle(shape, true));
    }

    /// Unless it `must`, a shape whose requests show nothing yet stays open.
    fn settle(&mut self, shape: usize, must: bool) {
        let shape = &mut self.shapes[shape];
        if shape.rule.is_some() {
            return;
        }
        let Some(rule) = NumberRule::shown_by(&shape.held).or(must.then_some(NumberRule::ByName)) else {
            return;
        };
        self.held -= shape.held.len();
        for mut held in std::mem::replace(shape, NameShape { rule: Some(rule), ..NameShape::default() }).held
        {
            let number = rule.apply(&NameFields::of(&held.path), &mut held.path);
            self.released.push((held, number));
        }
    }
}

/// How one field behaves within views, summed over them.
#[derive(Clone, Copy, Default)]
struct FieldChanges {
    /// Its values beyond the first, and the most in one view.
    changes: usize,
    most_values: usize,
    /// The steps between its numbers that follow another, and those of them that equal it.
    steps: usize,
    even_steps: usize,
    span: u64,
    is_text: bool,
}

impl FieldChanges {
    fn add(&mut self, values: &BTreeSet<&str>) {
        self.changes += values.len().saturating_sub(1);
        self.most_values = self.most_values.max(values.len());
        let mut numbers = Vec::from_iter(values.iter().filter_map(|value| number_of(value)));
        self.is_text |= numbers.len() * 2 < values.len();
        numbers.sort_unstable();
        self.steps += numbers.len().saturating_sub(2);
        self.even_steps +=
            numbers.windows(3).filter(|three| three[1] - three[0] == three[2] - three[1]).count();
        let span = numbers.last().zip(numbers.first()).map_or(0, |(last, first)| last - first);
        self.span = self.span.saturating_add(span);
    }
}

impl NumberRule {
    fn shown_by(held: &[HeldRequest]) -> Option<Self> {
        if are_ranges(held) {
            return Some(Self::Fields { counter: None, changing: 0 });
        }
        let fields = survey(held);
        let best = fields.iter().map(|field| field.changes).max().filter(|&changes| changes > 0)?;
        let changing =
            Vec::from_iter((0..MOST_FIELDS).filter(|&at| {
                fields[at].changes * 5 >= best * 4 || fields[at].most_values > MOST_RENDITIONS
            }));
        let likeliest = likeliest_field(&held[0].path);
        // The ids of short titles may change as often as a count, but not in even steps.
        let may_count = |&&at: &&usize| {
            let field = fields[at];
            !field.is_text && (Some(at) == likeliest || field.even_steps * 2 >= field.steps.max(1))
        };
        let counter = changing.iter().rev().filter(may_count).min_by_key(|&&at| fields[at].span).copied();
        if counter.is_none() && likeliest.is_some_and(|at| !changing.contains(&at)) {
            return Some(Self::ByName);
        }
        Some(Self::Fields { counter, changing: changing.iter().map(|at| 1 << at).sum() })
    }

    fn apply(self, fields: &NameFields, path: &mut String) -> Option<u64> {
        let Self::Fields { counter, changing } = self else { return media_path::take_number(path) };
        let number = counter.and_then(|at| number_of(&path[fields.0.get(at)?.clone()]));
        for (_, field) in fields.0.iter().enumerate().rev().filter(|(at, _)| changing & (1 << at) != 0) {
            path.replace_range(field.clone(), "#");
        }
        number
    }
}

/// The field that would be taken for the count by the name alone.
fn likeliest_field(path: &str) -> Option<usize> {
    let stem = stem_in(path);
    let digit = stem.start + number_in(&path[stem])?.start;
    NameFields::of(path).0.iter().position(|field| field.contains(&digit))
}

/// Each field, over the viewers who fetched at least three names from one folder.
fn survey(held: &[HeldRequest]) -> [FieldChanges; MOST_FIELDS] {
    fn view(held: &HeldRequest) -> (u32, &str) {
        (held.request.viewer, split_path(&held.path).0)
    }
    let mut all = [FieldChanges::default(); MOST_FIELDS];
    let mut sorted = Vec::from_iter(held);
    sorted.sort_unstable_by_key(|held| (held.request.viewer, &held.path));
    sorted.dedup_by(|a, b| a.request.viewer == b.request.viewer && a.path == b.path);
    for own in sorted.chunk_by(|a, b| view(a) == view(b)).filter(|own| own.len() >= 3) {
        let mut values: [BTreeSet<&str>; MOST_FIELDS] = Default::default();
        for held in own {
            let fields = NameFields::of(&held.path).0.into_iter().zip(&mut values);
            for (field, values) in fields.filter(|(field, _)| field.end > held.listed) {
                values.insert(&held.path[field]);
            }
        }
        all.iter_mut().zip(&values).for_each(|(field, values)| field.add(values));
    }
    all
}

/// Whether each name is a whole rendition that is fetched in byte ranges, as `video_1500.mp4` may be.
fn are_ranges(held: &[HeldRequest]) -> bool {
    if held.iter().filter(|held| held.request.status == Some(206)).count() * 5 < held.len() * 4 {
        return false;
    }
    let files = BTreeSet::from_iter(held.iter().map(|held| (held.request.viewer, &held.path)));
    let numbers =
        BTreeSet::from_iter(files.iter().filter_map(|&(_, path)| media_path::take_number(&mut path.clone())));
    // Low-latency players fetch each segment in ranges too, but its number goes on.
    files.len() * 3 <= held.len() && !numbers.range(10..).any(|number| numbers.contains(&(number - 1)))
}
