//! Parses a log on one thread, while another takes its requests.

use super::LogReader;
use super::request::LogRequest;
use crate::formats::read_ahead::read_ahead;
use crate::formats::times::Timestamp;
use crate::model::InputError;

/// A batch is small enough to stay in the processor's cache.
const BATCH_BYTES: usize = 1 << 16;
const BATCHES_AHEAD: usize = 16;

/// Requests that own their text.
struct RequestBatch {
    text: String,
    requests: Vec<BatchedRequest>,
}

struct BatchedRequest {
    time: Timestamp,
    status: Option<u16>,
    bytes: Option<u64>,
    /// The lengths of its client, agent, host, path and query, and of its CMCD headers together.
    lengths: [u32; 6],
}

impl RequestBatch {
    /// The next requests that count. Only the last batch has less than `BATCH_BYTES`.
    fn read(log: &mut LogReader) -> Result<Self, InputError> {
        let mut batch = Self { text: String::with_capacity(2 * BATCH_BYTES), requests: Vec::new() };
        while batch.text.len() < BATCH_BYTES && log.read(|request| batch.push(request))?.is_some() {}
        Ok(batch)
    }

    fn push(&mut self, request: &LogRequest<'_>) {
        let LogRequest { time, status, bytes, client, agent, host, path, query, .. } = *request;
        let mut lengths = [0; 6];
        for (length, text) in lengths.iter_mut().zip([client, agent, host, path, query]) {
            self.text.push_str(text);
            *length = text.len() as u32;
        }
        for header in &request.cmcd {
            self.text.extend([header, ","]);
            lengths[5] += header.len() as u32 + 1;
        }
        self.requests.push(BatchedRequest { time, status, bytes, lengths });
    }

    fn requests(&self) -> Vec<LogRequest<'_>> {
        let mut rest = self.text.as_str();
        let request = |&BatchedRequest { time, status, bytes, lengths }: &BatchedRequest| {
            let [client, agent, host, path, query, cmcd] = lengths.map(|length| {
                let text;
                (text, rest) = rest.split_at(length as usize);
                text
            });
            let cmcd = Some(cmcd).filter(|headers| !headers.is_empty()).into_iter().collect();
            LogRequest {
                time,
                status,
                bytes,
                client,
                agent,
                host,
                path,
                query,
                cmcd,
                ..LogRequest::default()
            }
        };
        self.requests.iter().map(request).collect()
    }
}

impl LogReader {
    /// Hands the requests that count to `take`, some at a time and in the log's order.
    pub fn read_all(
        &mut self,
        mut take: impl FnMut(&[LogRequest<'_>]) -> Result<(), InputError>,
    ) -> Result<(), InputError> {
        let mut has_more = true;
        let batches = std::iter::from_fn(|| {
            let batch = has_more.then(|| RequestBatch::read(self))?;
            has_more = batch.as_ref().is_ok_and(|batch| batch.text.len() >= BATCH_BYTES);
            Some(batch)
        });
        read_ahead(batches, BATCHES_AHEAD, |batches| {
            for batch in batches {
                take(&batch?.requests())?;
            }
            Ok(())
        })
    }
}
