//! libCacheSim's `oracleGeneral`: records of 24 bytes.

use std::io::{BufRead, BufReader, ErrorKind, Read};

use super::access::Access;
use crate::formats::facts::Facts;
use crate::formats::unpack::{ByteStream, unreadable};
use crate::model::InputError;

pub struct TraceRecord {
    pub seconds: u32,
    pub id: u64,
    pub bytes: u32,
    pub next: u64,
}

/// Reads record number `position`, from 1: a `u32` time, a `u64` id, a `u32` size and the `i64`
/// position of the object's next request, all little-endian.
pub fn read_record(
    reader: &mut BufReader<ByteStream>,
    facts: &Facts,
    position: usize,
) -> Result<Option<TraceRecord>, InputError> {
    if reader.fill_buf().map_err(|error| unreadable(&facts.file, &error))?.is_empty() {
        return Ok(None);
    }
    let remedy = "a binary trace must be oracleGeneral, in whole records of 24 bytes";
    let mut record = [0; 24];
    reader.read_exact(&mut record).map_err(|error| match error.kind() {
        ErrorKind::UnexpectedEof => facts.error(format!("record {position} is cut short"), remedy),
        _ => unreadable(&facts.file, &error),
    })?;
    let short = |at: usize| u32::from_le_bytes(std::array::from_fn(|byte| record[at + byte]));
    let long = |at: usize| std::array::from_fn(|byte| record[at + byte]);
    let next = match i64::from_le_bytes(long(16)) {
        // Converters that do not look ahead write any of these.
        -2..=0 | i64::MAX => Access::NEVER,
        next if next >= position as i64 => next as u64,
        next => {
            let message = format!("record {position} says that its object is next requested at {next}");
            return Err(facts.error(message, remedy));
        }
    };
    Ok(Some(TraceRecord { seconds: short(0), id: u64::from_le_bytes(long(4)), bytes: short(12), next }))
}
