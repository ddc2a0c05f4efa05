//! Puts one direction of a TCP connection in order. Each place in the stream is passed on at most
//! once, with the bytes that came first for it.
//!
//! A position counts bytes from `base`. It is signed because, where the handshake was not
//! captured, the first segment seen need not be the first one sent.

use super::{Flow, Piece, Stamp, StreamOutput};
use etherparse::TcpSlice;
use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

/// How far reordering can reach. A direction waits for a missing segment with this much at most.
const WINDOW: i64 = 16 << 20;
/// How much a direction without a handshake collects before it settles where it starts.
const START_WINDOW: i64 = 64 << 10;
/// What a waiting segment costs beyond its bytes.
const OVERHEAD: usize = 96;
/// How many gaps are remembered, in case their bytes still come.
const HOLES: usize = 8;
/// How long after a packet another can still be a repeat of it: twice a segment's lifetime.
const MEMORY_OF_TCP: Duration = Duration::from_secs(240);
/// How much of a stream's start is kept, to tell a repeat of it from another connection's.
const OPENING: usize = 128;

pub(super) struct Direction {
    flow: Flow,
    /// The sequence number at position 0.
    base: u32,
    /// The position of the stream's first byte, once that is settled.
    start: Option<i64>,
    /// The position of the first byte that has not been passed on.
    next: i64,
    /// Segments that do not overlap, with their packets.
    waiting: BTreeMap<i64, (Stamp, Vec<u8>)>,
    waiting_bytes: usize,
    /// Positions before `next` that were never passed on.
    holes: Vec<Range<i64>>,
    fin: Option<i64>,
    /// Whether a FIN was reached or a reset seen.
    ended: bool,
    stream: Option<u64>,
    /// The first bytes that were passed on.
    opening: Vec<u8>,
    has_handshake: bool,
    /// Whether the SYN came again after payload.
    is_syn_repeated: bool,
    /// The latest sequence number of the peer's that this side acknowledged.
    acknowledged: Option<u32>,
    pub last_packet: Stamp,
}

impl Direction {
    pub fn new(flow: Flow, first: &TcpSlice<'_>) -> Self {
        Self {
            flow,
            base: first_byte(first),
            start: None,
            next: 0,
            waiting: BTreeMap::new(),
            waiting_bytes: 0,
            holes: Vec::new(),
            fin: None,
            ended: false,
            stream: None,
            opening: Vec::new(),
            has_handshake: false,
            is_syn_repeated: false,
            acknowledged: None,
            last_packet: Stamp::default(),
        }
    }

    pub fn waiting_bytes(&self) -> usize {
        self.waiting_bytes
    }

    /// Whether ending it now could cut a match in two.
    pub fn is_live(&self) -> bool {
        !self.ended && (self.stream.is_some() || !self.waiting.is_empty())
    }

    pub fn add(&mut self, tcp: &TcpSlice<'_>, out: &mut StreamOutput<'_>) {
        self.last_packet = out.packet();
        self.has_handshake |= tcp.syn();
        self.is_syn_repeated |= tcp.syn() && !self.opening.is_empty();
        self.acknowledged = tcp.ack().then(|| tcp.acknowledgment_number()).or(self.acknowledged);
        let (position, bytes) = (self.position(first_byte(tcp)), tcp.payload());
        if tcp.syn() && self.start.is_none() {
            (self.start, self.next) = (Some(position), position);
        }
        if tcp.rst() {
            // Segments may still be on their way. A reset's own text is not part of the stream.
            self.ended = true;
            return out.alone(self.flow, 0, bytes);
        }
        if tcp.fin() {
            self.fin = Some(position + bytes.len() as i64);
        }
        self.accept(position, bytes, out);
        while self.waiting_bytes as i64 > if self.start.is_some() { WINDOW } else { START_WINDOW } {
            self.skip_ahead(out);
        }
        self.advance(out);
    }

    /// Takes note of a segment of the opposite direction.
    pub fn hear_peer(&mut self, tcp: &TcpSlice<'_>, out: &mut StreamOutput<'_>) {
        self.ended |= tcp.rst();
        // Once the peer has the earliest bytes seen, none before them are still to be sent.
        let acknowledged = self.position(tcp.acknowledgment_number());
        let has_earliest = self.waiting.keys().next().is_some_and(|&first| acknowledged > first);
        if self.start.is_none() && tcp.ack() && has_earliest {
            self.skip_ahead(out);
        }
    }

    /// Passes on all that is waiting, across any gaps.
    pub fn stop_waiting(&mut self, out: &mut StreamOutput<'_>) {
        while self.skip_ahead(out) {}
    }

    pub fn finish(&mut self, out: &mut StreamOutput<'_>) {
        // With no start settled, nothing has been passed on, so a lone segment is the whole stream.
        if self.start.is_none()
            && self.waiting.len() == 1
            && let Some((_, (packet, bytes))) = self.waiting.pop_first()
        {
            self.waiting_bytes = 0;
            out.alone_from(packet, self.flow, 0, &bytes);
        }
        self.stop_waiting(out);
        self.close(out);
    }

    fn position(&self, sequence: u32) -> i64 {
        let expected = self.base.wrapping_add(self.next as u32);
        self.next + i64::from(sequence.wrapping_sub(expected) as i32)
    }

    /// Whether this segment shows that the addresses and ports now serve another connection.
    pub fn is_over_at(&self, tcp: &TcpSlice<'_>, packet: Stamp) -> bool {
        let (position, bytes) = (self.position(first_byte(tcp)), tcp.payload());
        let is_late = packet.distance(self.last_packet) > MEMORY_OF_TCP;
        let is_closing = self.ended || self.fin.is_some();
        if tcp.syn() {
            // Without a handshake so far, this may be the connection's own SYN, out of order.
            let first = self.waiting.keys().next().copied().unwrap_or(position);
            let is_own = match self.start {
                Some(start) => position == start,
                None => (0..START_WINDOW).contains(&(first - position)),
            };
            return is_closing || is_late || !is_own;
        }
        // A keep-alive repeats one byte, at any time.
        if bytes.len() <= 1 || tcp.rst() {
            return false;
        }
        let is_far = (position - self.next).abs() > WINDOW;
        let is_before_start =
            self.has_handshake && self.start.is_some_and(|start| position < start);
        let is_past_end = self.fin.is_some_and(|fin| position >= fin);
        let opens_otherwise = self.start == Some(position)
            && self.opening.iter().zip(bytes).any(|(old, new)| old != new);
        is_closing && (is_late || is_far || is_before_start || is_past_end)
            || (is_closing || self.is_syn_repeated) && opens_otherwise
            || is_late && (is_far || position + (bytes.len() as i64) <= self.next)
    }

    /// The same for a segment of the opposite direction, for which that may be known already.
    /// Without this, a connection of which only one SYN was captured would join the last one.
    pub fn is_over_at_peers(&self, tcp: &TcpSlice<'_>, is_peer_over: bool) -> bool {
        let has_payload = !self.opening.is_empty() || !self.waiting.is_empty();
        let answered_another = self.acknowledged.is_some_and(|acknowledged| {
            i64::from(acknowledged.wrapping_sub(first_byte(tcp))) > WINDOW
        });
        tcp.syn() && has_payload && (is_peer_over && !tcp.ack() || answered_another)
    }

    fn accept(&mut self, mut position: i64, mut bytes: &[u8], out: &mut StreamOutput<'_>) {
        if self.start.is_some() && position < self.next {
            let (old, new) = bytes.split_at(bytes.len().min((self.next - position) as usize));
            self.accept_late(position, old, out);
            (position, bytes) = (self.next, new);
        }
        if bytes.is_empty() {
            return;
        }
        if self.start.is_some() && position == self.next && self.waiting.is_empty() {
            return self.pass_on(out.packet(), bytes, out);
        }
        // Keep the parts that no waiting segment covers.
        let end = position + bytes.len() as i64;
        let from = self.waiting.range(..=position).next_back().map_or(position, |(&at, _)| at);
        let covered = self.waiting.range(from..end).map(|(&at, (_, b))| at..at + b.len() as i64);
        let covered: Vec<_> = covered.chain(std::iter::once(end..end)).collect();
        let (mut free, mut repeated) = (position, bytes.len());
        for taken in covered {
            if free < taken.start {
                let part = &bytes[(free - position) as usize..(taken.start - position) as usize];
                self.waiting.insert(free, (out.packet(), part.to_vec()));
                self.waiting_bytes += part.len() + OVERHEAD;
                repeated -= part.len();
            }
            free = free.max(taken.end);
        }
        out.summary.repeated_bytes += repeated as u64;
    }

    /// Bytes from before `next`: a retransmission, or too late to join the stream.
    fn accept_late(&mut self, position: i64, bytes: &[u8], out: &mut StreamOutput<'_>) {
        let end = position + bytes.len() as i64;
        let hole = self.holes.iter().position(|hole| hole.start < end && position < hole.end);
        if bytes.is_empty() || hole.is_none() && self.next - position <= WINDOW {
            out.summary.repeated_bytes += bytes.len() as u64;
            return;
        }
        let mut new = position..end;
        if let Some(index) = hole {
            let hole = self.holes.remove(index);
            new = position.max(hole.start)..end.min(hole.end);
            self.remember(hole.start..new.start);
            self.remember(new.end..hole.end);
        }
        out.summary.strays += 1;
        let offset = (new.start - self.start.unwrap_or(0)).max(0) as u64;
        let part = &bytes[(new.start - position) as usize..(new.end - position) as usize];
        out.alone(self.flow, offset, part);
    }

    fn remember(&mut self, hole: Range<i64>) {
        if !hole.is_empty() {
            self.holes.push(hole);
            self.holes.drain(..self.holes.len().saturating_sub(HOLES));
        }
    }

    /// Goes on from the earliest waiting segment. False if there is none.
    fn skip_ahead(&mut self, out: &mut StreamOutput<'_>) -> bool {
        let Some(&first) = self.waiting.keys().next() else { return false };
        if self.start.is_none() {
            self.start = Some(first);
            self.remember(i64::MIN..first);
        } else if first > self.next {
            out.summary.gaps += 1;
            self.remember(self.next..first);
        }
        self.next = first;
        self.advance(out);
        true
    }

    /// Passes on the waiting segments that are now in order.
    fn advance(&mut self, out: &mut StreamOutput<'_>) {
        if self.start.is_none() {
            return;
        }
        while let Some((packet, bytes)) = self.waiting.remove(&self.next) {
            self.waiting_bytes -= bytes.len() + OVERHEAD;
            self.pass_on(packet, &bytes, out);
        }
        if self.fin == Some(self.next) {
            self.close(out);
        }
    }

    fn pass_on(&mut self, packet: Stamp, bytes: &[u8], out: &mut StreamOutput<'_>) {
        let stream = *self.stream.get_or_insert_with(|| out.new_stream());
        let offset = (self.next - self.start.unwrap_or(0)) as u64;
        if offset == 0 {
            self.opening = bytes[..bytes.len().min(OPENING)].to_vec();
        }
        out.sink.data(Piece { stream, flow: self.flow, packet, offset }, bytes);
        self.next += bytes.len() as i64;
    }

    fn close(&mut self, out: &mut StreamOutput<'_>) {
        self.ended = true;
        if let Some(stream) = self.stream.take() {
            out.sink.end(stream);
        }
    }
}

/// The sequence number of a segment's first byte of payload; a SYN takes up one before it.
fn first_byte(tcp: &TcpSlice<'_>) -> u32 {
    tcp.sequence_number().wrapping_add(u32::from(tcp.syn()))
}
