//! The frames of a pcap or pcapng file. One record is in memory at a time, and a pipe that
//! delivers a byte at a time gives the same frames as a file.

use super::Stop;
use pcap_parser::{Block, InterfaceDescriptionBlock, PcapError, PcapHeader, nom};
use std::io::{ErrorKind, Read};
use std::time::Duration;

const READ_SIZE: usize = 256 << 10;
/// A record that claims to be longer than this is damaged.
const LONGEST_RECORD: usize = 16 << 20;
/// A pcapng block has a type, and its length twice.
const SHORTEST_BLOCK: u32 = 12;
const PCAPNG: &[u8] = b"\x0a\x0d\x0d\x0a";
/// The type of the block that the enhanced packet block replaced.
const OLD_PACKET_BLOCK: u32 = 2;

pub(super) struct Frame<'a> {
    pub link_type: i32,
    pub time: Option<Duration>,
    pub bytes: &'a [u8],
}

pub(super) enum FileEvent<'a> {
    Frame(Frame<'a>),
    /// The next step is to wait for input.
    Pause,
    /// No input has come for a while.
    Silence,
}

type Receiver<'r> = dyn FnMut(FileEvent<'_>) + 'r;
type Parsed<'a> = Result<&'a [u8], nom::Err<PcapError<&'a [u8]>>>;

/// Whether a file that starts with these bytes is a capture. Twelve are enough to tell.
pub fn is_capture(start: &[u8]) -> bool {
    let is_one_of = |at: usize, marks: &[u32]| {
        let word = start.get(at..).and_then(<[u8]>::first_chunk).map(|w| u32::from_le_bytes(*w));
        word.is_some_and(|word| marks.contains(&word) || marks.contains(&word.swap_bytes()))
    };
    is_one_of(0, &[0xa1b2_c3d4, 0xa1b2_3c4d, 0xa1b2_cd34])
        || start.starts_with(PCAPNG) && is_one_of(8, &[0x1a2b_3c4d])
}

/// What the headers so far say about the records to come.
enum FileLayout {
    Unknown,
    Pcap(PcapHeader),
    Pcapng { big_endian: bool, interfaces: Vec<Interface> },
}

struct Interface {
    link_type: i32,
    /// `None` if the file gives a unit too small to count.
    ticks_per_second: Option<u64>,
    /// Seconds to add to each time.
    offset: i64,
}

impl Interface {
    fn new(block: &InterfaceDescriptionBlock<'_>, big_endian: bool) -> Self {
        let base: u64 = if block.if_tsresol & 0x80 == 0 { 10 } else { 2 };
        let ticks_per_second = base.checked_pow((block.if_tsresol & 0x7f).into());
        // The parser reads this option as little-endian in any file.
        let offset = if big_endian { block.if_tsoffset.swap_bytes() } else { block.if_tsoffset };
        Self { link_type: block.linktype.0, ticks_per_second, offset }
    }

    fn time(&self, [high, low]: [u32; 2]) -> Option<Duration> {
        let (ticks, unit) = (u64::from(high) << 32 | u64::from(low), self.ticks_per_second?);
        let nanoseconds = u128::from(ticks % unit) * 1_000_000_000 / u128::from(unit);
        Some(Duration::new((ticks / unit).checked_add_signed(self.offset)?, nanoseconds as u32))
    }
}

pub(super) fn read(mut input: impl Read, receive: &mut Receiver<'_>) -> Result<(), Stop> {
    let mut layout = FileLayout::Unknown;
    let mut buffer = vec![0; READ_SIZE];
    let (mut start, mut end) = (0, 0);
    loop {
        match layout.record(&buffer[start..end], receive) {
            Ok(rest) => {
                start = end - rest.len();
                continue;
            }
            Err(nom::Err::Incomplete(nom::Needed::Size(more))) if more.get() > LONGEST_RECORD => {
                return Err(Stop::Damaged);
            }
            Err(nom::Err::Incomplete(_)) if end - start <= LONGEST_RECORD => {}
            Err(_) => return Err(Stop::Damaged),
        }
        buffer.copy_within(start..end, 0);
        (start, end) = (0, end - start);
        if end == buffer.len() {
            buffer.resize(end * 2, 0);
        }
        receive(FileEvent::Pause);
        match input.read(&mut buffer[end..]) {
            Ok(0) if end == 0 => return Ok(()),
            Ok(0) => return Err(Stop::CutShort),
            Ok(count) => end += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => receive(FileEvent::Silence),
            Err(error) => return Err(error.into()),
        }
    }
}

impl FileLayout {
    /// Takes one record off `bytes`, and gives the rest.
    fn record<'a>(&mut self, bytes: &'a [u8], receive: &mut Receiver<'_>) -> Parsed<'a> {
        match self {
            _ if bytes.len() < 12 => Err(nom::Err::Incomplete(nom::Needed::Unknown)),
            Self::Unknown | Self::Pcapng { .. } if bytes.starts_with(PCAPNG) => {
                let (rest, section) = pcap_parser::parse_sectionheaderblock(bytes)?;
                *self = Self::Pcapng { big_endian: section.big_endian(), interfaces: Vec::new() };
                Ok(rest)
            }
            Self::Unknown => {
                let (rest, header) = pcap_parser::parse_pcap_header(bytes)?;
                *self = Self::Pcap(header);
                Ok(rest)
            }
            Self::Pcap(header) => {
                let (rest, frame) = if header.is_modified_format() {
                    pcap_parser::parse_pcap_frame_modified(bytes)?
                } else if header.is_bigendian() {
                    pcap_parser::parse_pcap_frame_be(bytes)?
                } else {
                    pcap_parser::parse_pcap_frame(bytes)?
                };
                // The upper bits say whether frames end in a checksum.
                let link_type = header.network.0 & 0xffff;
                let unit = if header.is_nanosecond_precision() { 1 } else { 1000 };
                let fraction = Duration::from_nanos(u64::from(frame.ts_usec) * unit);
                let time = Some(Duration::from_secs(frame.ts_sec.into()) + fraction);
                receive(FileEvent::Frame(Frame { link_type, time, bytes: frame.data }));
                Ok(rest)
            }
            Self::Pcapng { big_endian, interfaces } => {
                block(bytes, *big_endian, interfaces, receive)
            }
        }
    }
}

/// Takes one pcapng block off `bytes`, which are twelve at least, and gives the rest.
fn block<'a>(
    bytes: &'a [u8],
    big_endian: bool,
    interfaces: &mut Vec<Interface>,
    receive: &mut Receiver<'_>,
) -> Parsed<'a> {
    let damaged = || nom::Err::Error(PcapError::HeaderNotRecognized);
    let read = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
    let word = |index: usize| read(bytes.as_chunks().0[index]);
    // The parser takes the length of some kinds of block on trust.
    if word(1) < SHORTEST_BLOCK {
        return Err(damaged());
    }
    let parse = if big_endian { pcap_parser::parse_block_be } else { pcap_parser::parse_block_le };
    let (rest, block) = parse(bytes)?;
    let (interface, ticks, padded, length) = match block {
        Block::EnhancedPacket(packet) => {
            (packet.if_id, Some([packet.ts_high, packet.ts_low]), packet.data, packet.caplen)
        }
        Block::SimplePacket(packet) => (0, None, packet.data, packet.origlen),
        Block::InterfaceDescription(interface) => {
            interfaces.push(Interface::new(&interface, big_endian));
            return Ok(rest);
        }
        // It has the enhanced block's layout, but for an interface number of 16 bits.
        _ if word(0) == OLD_PACKET_BLOCK => {
            let padded = bytes.get(28..word(1) as usize - 4).ok_or_else(damaged)?;
            let interface = if big_endian { word(2) >> 16 } else { word(2) & 0xffff };
            (interface, Some([word(3), word(4)]), padded, word(5))
        }
        _ => return Ok(rest),
    };
    let interface = interfaces.get(interface as usize).ok_or_else(damaged)?;
    let time = ticks.and_then(|ticks| interface.time(ticks));
    let bytes = &padded[..padded.len().min(length as usize)];
    receive(FileEvent::Frame(Frame { link_type: interface.link_type, time, bytes }));
    Ok(rest)
}
