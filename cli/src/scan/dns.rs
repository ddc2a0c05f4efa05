//! Finds the names that DNS messages ask about, in a datagram or in a TCP stream.

use crate::capture::Flow;

const TCP: u8 = 6;
const PORT: u16 = 53;
const HEADER: usize = 12;
/// No name has more bytes. Taking as many steps at most also ends any loop of pointers.
const LONGEST_NAME: usize = 255;
/// The top bits of a label's first byte, if the rest of the name stands elsewhere.
const POINTER: u8 = 0xc0;

pub(super) struct DnsQuestion<'a> {
    /// The labels, joined by dots, with a dot before the first too.
    pub dotted_name: &'a [u8],
    pub is_in_reply: bool,
    /// The offset in the stream just past the name.
    pub end: u64,
}

/// Cuts one stream into messages.
pub(super) struct Messages {
    is_tcp: bool,
    has_dns_port: bool,
    /// The start of a message that has not all come, with the length before it.
    unfinished: Vec<u8>,
    /// Whether the stream has shown that it is not DNS.
    is_foreign: bool,
}

impl Messages {
    /// `None` for a flow that cannot be DNS.
    pub fn of(flow: &Flow) -> Option<Self> {
        let has_dns_port = flow.ports.map(|(from, to)| from == PORT || to == PORT)?;
        Some(Self {
            is_tcp: flow.protocol == TCP,
            has_dns_port,
            unfinished: Vec::new(),
            is_foreign: false,
        })
    }

    pub fn held_bytes(&self) -> usize {
        self.unfinished.capacity()
    }

    /// After a gap, the best guess is that the next segment starts a message.
    pub fn restart(&mut self) {
        self.unfinished.clear();
    }

    /// Takes the stream's bytes at `offset`.
    pub fn add(&mut self, offset: u64, bytes: &[u8], take: &mut dyn FnMut(DnsQuestion<'_>)) {
        if !self.is_tcp {
            questions(bytes, offset, self.has_dns_port, take);
            return;
        }
        if self.is_foreign {
            return;
        }
        let mut offset = offset - self.unfinished.len() as u64;
        self.unfinished.extend_from_slice(bytes);
        let header = self.unfinished.get(2..).and_then(<[u8]>::first_chunk);
        if !self.has_dns_port && header.is_some_and(|header| !is_usual(header)) {
            (self.is_foreign, self.unfinished) = (true, Vec::new());
        }
        let mut rest = &self.unfinished[..];
        while let Some((length, body)) = rest.split_first_chunk()
            && let Some((message, next)) = body.split_at_checked(u16::from_be_bytes(*length).into())
        {
            questions(message, offset + 2, self.has_dns_port, take);
            (offset, rest) = (offset + 2 + message.len() as u64, next);
        }
        self.unfinished = rest.to_vec();
    }
}

/// Whether a header is that of a plain query or its reply, with a few questions.
fn is_usual(header: &[u8; HEADER]) -> bool {
    matches!(header, [_, _, flags, _, 0, 1..=32, ..] if flags & 0x78 == 0)
}

/// Passes on the questions of a message that starts at `offset`, as far as they make sense. Unless
/// the message `is_expected` to be DNS, they must be usual ones too.
fn questions(
    message: &[u8],
    offset: u64,
    is_expected: bool,
    take: &mut dyn FnMut(DnsQuestion<'_>),
) -> Option<()> {
    const INTERNET: u8 = 1;
    let header = message.first_chunk().filter(|header| is_expected || is_usual(header))?;
    let (is_in_reply, count) = (header[2] & 0x80 != 0, u16::from_be_bytes([header[4], header[5]]));
    let (mut at, mut name) = (HEADER, Vec::new());
    for _ in 0..count {
        let end = read_name(message, at, &mut name)?;
        // Multicast DNS keeps a flag in the top bit of the class.
        let is_for_internet = matches!(message.get(end..end + 4), Some([_, _, 0 | 0x80, INTERNET]));
        if !is_expected && !is_for_internet {
            return None;
        }
        if !name.is_empty() {
            take(DnsQuestion { dotted_name: &name, is_in_reply, end: offset + end as u64 });
        }
        at = end + 4;
    }
    Some(())
}

/// Puts the name at `at` in `name`, and gives the index just past it.
fn read_name(message: &[u8], mut at: usize, name: &mut Vec<u8>) -> Option<usize> {
    name.clear();
    let mut end = None;
    for _ in 0..LONGEST_NAME {
        match *message.get(at)? {
            0 => return end.or(Some(at + 1)),
            length @ ..64 if name.len() <= LONGEST_NAME => {
                name.push(b'.');
                name.extend_from_slice(message.get(at + 1..=at + usize::from(length))?);
                at += 1 + usize::from(length);
            }
            high @ POINTER.. => {
                end = end.or(Some(at + 2));
                at = u16::from_be_bytes([high & !POINTER, *message.get(at + 1)?]).into();
            }
            _ => return None,
        }
    }
    None
}
