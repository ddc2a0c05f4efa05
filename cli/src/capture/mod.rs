//! Turns a pcap or pcapng capture into streams of payload: one for each direction of a TCP
//! connection, and one for each other datagram. The same capture always gives the same calls in
//! the same order, memory stays within [`Limits`], and whatever is not passed on is counted.

mod direction;
mod file;
mod fragments;
mod packet;
mod tcp;

pub use file::is_capture;

use std::fmt;
use std::io::{self, Read};
use std::net::{IpAddr, SocketAddr};

/// Who sent a stream to whom.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flow {
    /// The IP protocol number.
    pub protocol: u8,
    /// The sender.
    pub source: IpAddr,
    /// The receiver.
    pub destination: IpAddr,
    /// The sender's and the receiver's port, for TCP and UDP.
    pub ports: Option<(u16, u16)>,
    /// The outer VLAN id, or 0. Networks on different VLANs may use the same addresses.
    pub vlan: u16,
}

impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.protocol {
            1 => f.write_str("icmp")?,
            6 => f.write_str("tcp")?,
            17 => f.write_str("udp")?,
            58 => f.write_str("icmp6")?,
            number => write!(f, "ip-proto-{number}")?,
        }
        let Some((from, to)) = self.ports else {
            return write!(f, " {} -> {}", self.source, self.destination);
        };
        let (from, to) =
            (SocketAddr::new(self.source, from), SocketAddr::new(self.destination, to));
        write!(f, " {from} -> {to}")
    }
}

/// Where some bytes of payload belong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece {
    /// A number that no other stream of the capture has.
    pub stream: u64,
    /// The stream's endpoints.
    pub flow: Flow,
    /// The packet that carried the bytes, from 1.
    pub packet: u64,
    /// Their place in the stream. It jumps where bytes are missing from the capture.
    pub offset: u64,
}

/// Takes the streams of a capture, interleaved.
pub trait Sink {
    /// The next bytes of a stream, never none. The first call for a stream opens it.
    fn data(&mut self, piece: Piece, bytes: &[u8]);
    /// The stream has no more bytes. Every stream that was opened gets this call once.
    fn end(&mut self, stream: u64);
    /// The reader is about to wait for input.
    fn pause(&mut self) {}
}

/// What reassembly may hold.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// TCP directions at once. Beyond that, the longest idle are ended.
    pub directions: usize,
    /// Bytes that wait for earlier TCP segments, and as many again for IP fragments.
    pub waiting_bytes: usize,
}

/// What a capture held, and what of it could not be passed on whole.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    /// Packets read.
    pub packets: u64,
    /// TCP directions with payload, and datagrams.
    pub streams: u64,
    /// Bytes of TCP payload that had been seen before.
    pub repeated_bytes: u64,
    /// Places where a TCP stream lacks bytes.
    pub gaps: u64,
    /// TCP segments that came too late or too far out of sequence, and were passed on alone.
    pub strays: u64,
    /// Open TCP directions that were ended to stay within the limits.
    pub evicted: u64,
    /// Packets that the capture holds only the start of.
    pub truncated: u64,
    /// Packets that carry no IP, such as ARP.
    pub not_ip: u64,
    /// Packets with a header that makes no sense.
    pub malformed: u64,
    /// Fragmented datagrams that never became whole.
    pub incomplete: u64,
    /// Packets of a link type that is not read, and the last such type.
    pub unknown_link: Option<(u64, i32)>,
    /// Why reading stopped before the end of the file, if it did.
    pub stop: Option<Stop>,
}

/// Why a capture was not read to its end. All that came before was passed on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The file ends inside a record.
    CutShort,
    /// A record cannot be understood, so the next cannot be found.
    Damaged,
    /// Reading failed, with this message.
    Unreadable(String),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Unreadable(error.to_string())
    }
}

/// Reads a capture to its end, or as far as it can be read.
pub fn read(input: impl Read, limits: Limits, sink: &mut dyn Sink) -> Summary {
    let mut out = Output { sink, summary: Summary::default() };
    let mut decoder = packet::Decoder::new(limits);
    let outcome = file::read(input, &mut |frame| match frame {
        Some((link_type, bytes)) => decoder.add(link_type, bytes, &mut out),
        None => out.sink.pause(),
    });
    decoder.finish(&mut out);
    Summary { stop: outcome.err(), ..out.summary }
}

/// Where the stages of decoding put their results.
struct Output<'a> {
    sink: &'a mut dyn Sink,
    summary: Summary,
}

impl Output<'_> {
    fn new_stream(&mut self) -> u64 {
        self.summary.streams += 1;
        self.summary.streams
    }

    /// Passes on bytes of the current packet as a stream of their own.
    fn alone(&mut self, flow: Flow, offset: u64, bytes: &[u8]) {
        if !bytes.is_empty() {
            let stream = self.new_stream();
            self.sink.data(Piece { stream, flow, packet: self.summary.packets, offset }, bytes);
            self.sink.end(stream);
        }
    }
}
