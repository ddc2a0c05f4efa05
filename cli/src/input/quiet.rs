//! Notices that a pipe has gone quiet. A read cannot be given a time limit on every system, so a
//! thread of its own does the reading.

use super::each_chunk;
use std::io::{self, Cursor, ErrorKind, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread;
use std::time::Duration;

/// Longer than TCP takes to resend a segment on most paths, and short for someone who is watching.
const PATIENCE: Duration = Duration::from_secs(1);

/// A reader that fails with `WouldBlock` once in each long silence, and can then be read again.
pub struct QuietPipe {
    chunks: Receiver<io::Result<Vec<u8>>>,
    chunk: Cursor<Vec<u8>>,
    is_quiet: bool,
}

impl QuietPipe {
    pub fn new(pipe: impl Read + Send + 'static) -> Self {
        let (sender, chunks) = sync_channel(2);
        thread::spawn(move || {
            if let Err(error) = each_chunk(pipe, |chunk| drop(sender.send(Ok(chunk.to_vec())))) {
                // The pipe's own `WouldBlock` must not pass for a silence.
                sender.send(Err(io::Error::other(error))).ok();
            }
        });
        Self { chunks, chunk: Cursor::default(), is_quiet: false }
    }
}

impl Read for QuietPipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.chunk.position() == self.chunk.get_ref().len() as u64 {
            let next =
                self.chunks.recv_timeout(if self.is_quiet { Duration::MAX } else { PATIENCE });
            self.is_quiet = next.is_err();
            match next {
                Ok(chunk) => self.chunk = Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => return Err(ErrorKind::WouldBlock.into()),
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
            }
        }
        self.chunk.read(buffer)
    }
}
