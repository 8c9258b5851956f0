//! Reads a long file on a thread of its own, while what has been read is worked on.

use std::io::{self, Cursor, Read};
use std::iter::from_fn;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::Builder;

use super::unpack::ByteStream;

const CHUNK_BYTES: usize = 1 << 18;
const CHUNKS_AHEAD: usize = 8;

/// Lends `take` the items, of which another thread reads so many `ahead`. If the system refuses that
/// thread, each is read when it is taken.
pub fn read_ahead<T: Send, R>(
    items: impl Iterator<Item = T> + Send,
    ahead: usize,
    take: impl FnOnce(&mut dyn Iterator<Item = T>) -> R,
) -> R {
    let items = Mutex::new(items);
    let next = || items.lock().ok()?.next();
    std::thread::scope(|scope| {
        let (sender, receiver) = sync_channel(ahead);
        let read = move || from_fn(next).all(|item| sender.send(item).is_ok());
        match Builder::new().spawn_scoped(scope, read) {
            Ok(_) => take(&mut receiver.into_iter()),
            Err(_) => take(&mut from_fn(next)),
        }
    })
}

/// Bytes that are read and decompressed ahead.
pub struct ReadAhead {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
}

impl ReadAhead {
    /// The thread ends with the file, or when this is dropped.
    pub fn new(mut bytes: ByteStream) -> io::Result<Self> {
        let (sender, chunks) = sync_channel(CHUNKS_AHEAD);
        Builder::new().spawn(move || {
            loop {
                let mut chunk = Vec::with_capacity(CHUNK_BYTES);
                let read = bytes.by_ref().take(CHUNK_BYTES as u64).read_to_end(&mut chunk);
                let is_last = !matches!(read, Ok(CHUNK_BYTES));
                if sender.send(read.map(|_| chunk)).is_err() || is_last {
                    return;
                }
            }
        })?;
        Ok(Self { chunks, current: Cursor::default() })
    }
}

impl Read for ReadAhead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64
            && let Ok(chunk) = self.chunks.recv()
        {
            self.current = Cursor::new(chunk?);
        }
        self.current.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::gzip;

    #[test]
    fn every_byte_comes_through_and_so_does_a_fault() {
        let read = |bytes: ByteStream| {
            let mut all = Vec::new();
            ReadAhead::new(bytes)?.read_to_end(&mut all).map(|_| all)
        };
        for length in [0, 1, CHUNK_BYTES, 2 * CHUNK_BYTES + 1] {
            let bytes = Vec::from_iter((0..length).map(|at| (at % 251) as u8));
            assert!(read(Box::new(Cursor::new(bytes.clone()))).unwrap() == bytes, "{length}");
        }
        let mut cut = gzip(vec![7; CHUNK_BYTES + 9]);
        cut.pop();
        assert!(read(Box::new(flate2::read::MultiGzDecoder::new(Cursor::new(cut)))).is_err());
    }
}
