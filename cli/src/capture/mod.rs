//! Turns a pcap or pcapng capture into streams of payload: one for each direction of a TCP
//! connection, and one for each other datagram. The same capture always gives the same calls in
//! the same order, memory stays within [`Limits`], and whatever is not passed on is counted.

mod direction;
mod file;
mod fragments;
mod layers;
mod packet;
mod tcp;

pub use file::is_capture;

use file::FileEvent;
use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, Read};
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

/// Tunnels inside one another that are opened.
pub const TUNNEL_DEPTH: usize = 8;

/// Who sent a stream to whom.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Flow {
    /// The IP protocol number.
    pub protocol: u8,
    /// The sender.
    pub source: IpAddr,
    /// The receiver.
    pub destination: IpAddr,
    /// The sender's and the receiver's port, for TCP and UDP.
    pub ports: Option<(u16, u16)>,
    /// A digest of the VLAN and tunnel ids, or 0. Virtual networks may use the same addresses.
    pub network: u64,
}

impl Flow {
    /// The opposite direction.
    pub fn reversed(&self) -> Self {
        let ports = self.ports.map(|(from, to)| (to, from));
        Self { source: self.destination, destination: self.source, ports, ..*self }
    }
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

/// A packet's place in its capture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stamp {
    /// From 1.
    pub number: u64,
    /// Since the start of 1970, if the capture records it.
    pub time: Option<Duration>,
}

impl Stamp {
    /// The time between two packets. Joined captures may go back in time, which counts alike.
    fn distance(self, other: Self) -> Duration {
        self.time.zip(other.time).map_or(Duration::ZERO, |(this, other)| this.abs_diff(other))
    }
}

/// Where some bytes of payload belong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece {
    /// A number that no other stream of the capture has.
    pub stream: u64,
    /// The stream's endpoints.
    pub flow: Flow,
    /// The packet that carried the bytes.
    pub packet: Stamp,
    /// Their place in the stream. It jumps where bytes are missing from the capture.
    pub offset: u64,
}

/// Takes the streams of a capture, interleaved.
pub trait Sink {
    /// The next bytes of a stream, one or more. The first call for a stream opens it.
    fn data(&mut self, piece: Piece, bytes: &[u8]);
    /// The stream has no more bytes. Every stream that was opened gets this call once.
    fn end(&mut self, stream: u64);
    /// A stream that has only these bytes, such as a datagram. It stands for both calls above.
    fn whole(&mut self, piece: Piece, bytes: &[u8]) {
        self.data(piece, bytes);
        self.end(piece.stream);
    }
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

/// What becomes of a packet that carries another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tunnels {
    /// The inner packet is taken in its place.
    Opened,
    /// It is a datagram like any other.
    Closed,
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
    /// Packets that carry no IP, such as ARP, by their EtherType if they have one.
    pub not_ip: BTreeMap<Option<u16>, u64>,
    /// Packets with more than [`TUNNEL_DEPTH`] tunnels, the innermost of which stayed closed.
    pub too_deep: u64,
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

/// Reads a capture to its end, or as far as it can be read, and opens its tunnels.
pub fn read(input: impl Read, limits: Limits, sink: &mut dyn Sink) -> Summary {
    read_with(input, limits, Tunnels::Opened, sink)
}

/// Like [`read`]. An `input` that fails with `WouldBlock` has gone quiet: segments that wait for
/// earlier ones are passed on, and it is read again.
pub fn read_with(
    input: impl Read,
    limits: Limits,
    tunnels: Tunnels,
    sink: &mut dyn Sink,
) -> Summary {
    let mut out = StreamOutput { sink, summary: Summary::default(), time: None };
    let mut decoder = packet::Decoder::new(limits, tunnels);
    let outcome = file::read(input, &mut |event| match event {
        FileEvent::Frame(frame) => decoder.add(frame, &mut out),
        FileEvent::Pause => out.sink.pause(),
        FileEvent::Silence => decoder.stop_waiting(&mut out),
    });
    decoder.finish(&mut out);
    Summary { stop: outcome.err(), ..out.summary }
}

/// Where the stages of decoding put their results.
struct StreamOutput<'a> {
    sink: &'a mut dyn Sink,
    summary: Summary,
    /// The time of the current packet.
    time: Option<Duration>,
}

impl StreamOutput<'_> {
    /// The current packet.
    fn packet(&self) -> Stamp {
        Stamp { number: self.summary.packets, time: self.time }
    }

    fn new_stream(&mut self) -> u64 {
        self.summary.streams += 1;
        self.summary.streams
    }

    /// Passes on bytes of the current packet as a stream of their own.
    fn alone(&mut self, flow: Flow, offset: u64, bytes: &[u8]) {
        self.alone_from(self.packet(), flow, offset, bytes);
    }

    fn alone_from(&mut self, packet: Stamp, flow: Flow, offset: u64, bytes: &[u8]) {
        if !bytes.is_empty() {
            let stream = self.new_stream();
            self.sink.whole(Piece { stream, flow, packet, offset }, bytes);
        }
    }
}
