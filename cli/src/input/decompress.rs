//! Decompresses gzip, xz, zstd and bzip2 as they are read. Members that follow one another are one
//! input, as they are for `zcat`.
//!
//! The crates' own readers drop what they decoded in the call that meets damage, which for a small
//! file is all of it. So their decoders are driven from here: the bytes come first, then the error.

use std::io::{self, BufRead, BufReader, Read};
use zstd::stream::raw::{InBuffer, Operation, OutBuffer};

const READ_SIZE: usize = 64 << 10;
/// The base-2 logarithm of the largest window that a file may ask for. `xz -9` needs 64 MiB.
const WINDOW_BITS: u32 = 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Xz,
    Zstd,
    Bzip2,
}

impl Compression {
    /// The compression of a file that starts with these bytes. Ten are enough to tell.
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, 8, ..] => Some(Self::Gzip),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // The second is a frame to be skipped, with which `pzstd` starts a file.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            // Text can start with `BZh1`, so the mark of a block or of the end must follow.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] => {
                let marks: [&[u8]; 2] = [b"1AY&SY", b"\x17rE8P\x90"];
                marks.iter().any(|mark| rest.starts_with(mark)).then_some(Self::Bzip2)
            }
            _ => None,
        }
    }

    fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// Gives what a compressed input holds.
pub struct Decompressor<R> {
    input: BufReader<R>,
    compression: Compression,
    /// `None` between two members.
    member: Option<MemberDecoder>,
    /// Whether the last step filled its output, so that there may be more without further input.
    has_more: bool,
    /// Damage to report once the bytes before it have been taken.
    failure: Option<String>,
}

impl<R: Read> Decompressor<R> {
    pub fn new(compression: Compression, input: R) -> Self {
        let input = BufReader::with_capacity(READ_SIZE, input);
        Self { input, compression, member: None, has_more: false, failure: None }
    }

    /// Passes the zeros that tapes and xz put after a member. False at the end of the input.
    fn skip_padding(&mut self) -> io::Result<bool> {
        loop {
            let bytes = self.input.fill_buf()?;
            match bytes.iter().take_while(|&&byte| byte == 0).count() {
                0 => return Ok(!bytes.is_empty()),
                zeros => self.input.consume(zeros),
            }
        }
    }
}

impl<R: Read> Read for Decompressor<R> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        while !output.is_empty() {
            if let Some(failure) = &self.failure {
                return Err(io::Error::other(format!(
                    "the {} data {failure}",
                    self.compression.name()
                )));
            }
            let Some(member) = &mut self.member else {
                if !self.skip_padding()? {
                    break;
                }
                self.member = Some(MemberDecoder::new(self.compression)?);
                continue;
            };
            let input = if self.has_more { self.input.buffer() } else { self.input.fill_buf()? };
            let is_at_end = input.is_empty() && !self.has_more;
            let Decoded { read, written, ended } = member.step(input, output);
            self.input.consume(read);
            self.has_more = written == output.len();
            match ended {
                Ok(true) => (self.member, self.has_more) = (None, false),
                Ok(false) if is_at_end && written == 0 => self.failure = Some("is cut off".into()),
                Ok(false) => {}
                Err(cause) => self.failure = Some(format!("cannot be read further: {cause}")),
            }
            if written > 0 {
                return Ok(written);
            }
        }
        Ok(0)
    }
}

/// The decoder of one member, which xz calls a stream and zstd a frame.
enum MemberDecoder {
    Gzip(flate2::Decompress),
    Xz(liblzma::stream::Stream),
    /// With the number of bytes that it wants next.
    Zstd(zstd::stream::raw::Decoder<'static>, usize),
    Bzip2(bzip2::Decompress),
}

struct Decoded {
    read: usize,
    written: usize,
    /// Whether the member has ended, or what is wrong with it.
    ended: Result<bool, String>,
}

impl MemberDecoder {
    fn new(compression: Compression) -> io::Result<Self> {
        Ok(match compression {
            Compression::Gzip => Self::Gzip(flate2::Decompress::new_gzip(15)),
            Compression::Xz => {
                Self::Xz(liblzma::stream::Stream::new_stream_decoder(2 << WINDOW_BITS, 0)?)
            }
            Compression::Zstd => {
                let mut decoder = zstd::stream::raw::Decoder::new()?;
                decoder.set_parameter(zstd::zstd_safe::DParameter::WindowLogMax(WINDOW_BITS))?;
                Self::Zstd(decoder, 1)
            }
            Compression::Bzip2 => Self::Bzip2(bzip2::Decompress::new(false)),
        })
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Decoded {
        // Three of the decoders count bytes from the start of the member.
        macro_rules! counted {
            ($decoder:ident, $call:expr, $end:path) => {{
                let before = ($decoder.total_in(), $decoder.total_out());
                let ended = $call.map(|status| status == $end).map_err(|error| error.to_string());
                let read = ($decoder.total_in() - before.0) as usize;
                Decoded { read, written: ($decoder.total_out() - before.1) as usize, ended }
            }};
        }
        match self {
            Self::Gzip(decoder) => counted!(
                decoder,
                decoder.decompress(input, output, flate2::FlushDecompress::None),
                flate2::Status::StreamEnd
            ),
            Self::Xz(decoder) => counted!(
                decoder,
                decoder.process(input, output, liblzma::stream::Action::Run),
                liblzma::stream::Status::StreamEnd
            ),
            Self::Bzip2(decoder) => {
                counted!(decoder, decoder.decompress(input, output), bzip2::Status::StreamEnd)
            }
            Self::Zstd(decoder, wanted) => {
                // A call that fails does not say what it wrote. The decoder asks for a block and
                // the 3-byte header of the next; holding those back keeps damage to its own block.
                let share = if *wanted > 3 { *wanted - 3 } else { *wanted };
                let mut input = InBuffer::around(&input[..input.len().min(share)]);
                let mut output = OutBuffer::around(output);
                let next = decoder.run(&mut input, &mut output).map_err(|error| error.to_string());
                let ended = next.inspect(|&next| *wanted = next).map(|next| next == 0);
                Decoded { read: input.pos(), written: output.pos(), ended }
            }
        }
    }
}
