//! The frames of a pcap or pcapng file. One record is in memory at a time, and a pipe that
//! delivers a byte at a time gives the same frames as a file.

use super::Stop;
use pcap_parser::{Block, Linktype, PcapError, PcapHeader, nom};
use std::io::{ErrorKind, Read};

const READ_SIZE: usize = 256 << 10;
/// A record that claims to be longer than this is damaged.
const LONGEST_RECORD: usize = 16 << 20;
/// A pcapng block has a type, and its length twice.
const SHORTEST_BLOCK: u32 = 12;
const PCAPNG: &[u8] = b"\x0a\x0d\x0d\x0a";

/// Takes a link type and a frame, or `None` before each wait for input.
type Receiver<'r> = dyn FnMut(Option<(Linktype, &[u8])>) + 'r;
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
enum Layout {
    Unknown,
    Pcap(PcapHeader),
    Pcapng { big_endian: bool, interfaces: Vec<Linktype> },
}

pub(super) fn read(mut input: impl Read, receive: &mut Receiver<'_>) -> Result<(), Stop> {
    let mut layout = Layout::Unknown;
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
        receive(None);
        match input.read(&mut buffer[end..]) {
            Ok(0) if end == 0 => return Ok(()),
            Ok(0) => return Err(Stop::CutShort),
            Ok(count) => end += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            Err(error) => return Err(error.into()),
        }
    }
}

impl Layout {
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
                receive(Some((Linktype(header.network.0 & 0xffff), frame.data)));
                Ok(rest)
            }
            Self::Pcapng { big_endian, interfaces } => {
                // The parser takes the length of some kinds of block on trust.
                let read = if *big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
                if read([bytes[4], bytes[5], bytes[6], bytes[7]]) < SHORTEST_BLOCK {
                    return Err(nom::Err::Error(PcapError::HeaderNotRecognized));
                }
                let parse = if *big_endian {
                    pcap_parser::parse_block_be
                } else {
                    pcap_parser::parse_block_le
                };
                let (rest, block) = parse(bytes)?;
                let (interface, padded, length) = match block {
                    Block::EnhancedPacket(packet) => (packet.if_id, packet.data, packet.caplen),
                    Block::SimplePacket(packet) => (0, packet.data, packet.origlen),
                    Block::InterfaceDescription(interface) => {
                        interfaces.push(interface.linktype);
                        return Ok(rest);
                    }
                    _ => return Ok(rest),
                };
                let Some(&link_type) = interfaces.get(interface as usize) else {
                    return Err(nom::Err::Error(PcapError::HeaderNotRecognized));
                };
                receive(Some((link_type, &padded[..padded.len().min(length as usize)])));
                Ok(rest)
            }
        }
    }
}
