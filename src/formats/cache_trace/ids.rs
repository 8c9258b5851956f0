//! Numbers for a trace's objects.

use rustc_hash::FxHashMap;

/// Numbers for objects. Most traces have whole numbers as ids, which take far less room than text.
#[derive(Default)]
pub struct ObjectIds {
    numbers: FxHashMap<u64, u32>,
    names: FxHashMap<Box<str>, u32>,
}

impl ObjectIds {
    pub fn len(&self) -> usize {
        self.numbers.len() + self.names.len()
    }

    pub fn numbered(&mut self, id: u64) -> u32 {
        let new = self.len() as u32;
        *self.numbers.entry(id).or_insert(new)
    }

    pub fn named(&mut self, id: &str) -> u32 {
        let new = self.len() as u32;
        match id.parse() {
            // `007` and `7` are different ids.
            Ok(number) if !id.starts_with(['0', '+']) => self.numbered(number),
            _ => self.names.get(id).copied().unwrap_or_else(|| *self.names.entry(id.into()).or_insert(new)),
        }
    }
}
