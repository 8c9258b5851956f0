//! Reads and decompresses a long file on a thread of its own, while its lines are parsed.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{Receiver, sync_channel};

use super::unpack::ByteStream;

const CHUNK_BYTES: usize = 1 << 18;
const CHUNKS_AHEAD: usize = 8;

pub struct ReadAhead {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
}

impl ReadAhead {
    /// The thread ends with the file, or when this is dropped.
    pub fn new(mut bytes: ByteStream) -> Self {
        let (sender, chunks) = sync_channel(CHUNKS_AHEAD);
        std::thread::spawn(move || {
            loop {
                let mut chunk = Vec::with_capacity(CHUNK_BYTES);
                let read = bytes.by_ref().take(CHUNK_BYTES as u64).read_to_end(&mut chunk);
                let is_last = !matches!(read, Ok(CHUNK_BYTES));
                if sender.send(read.map(|_| chunk)).is_err() || is_last {
                    return;
                }
            }
        });
        Self { chunks, current: Cursor::default() }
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
            ReadAhead::new(bytes).read_to_end(&mut all).map(|_| all)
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
