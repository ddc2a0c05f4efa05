//! Joins IP fragments, within a cap on memory. The parts of a datagram that never becomes whole
//! are still passed on, each alone, so that no captured byte goes unscanned.

use super::{Flow, Stamp, StreamOutput};
use etherparse::defrag::IpDefragBuf;
use etherparse::{IpFragOffset, IpNumber};
use std::collections::HashMap;
use std::time::Duration;

/// What a datagram costs beyond its bytes.
const OVERHEAD: usize = 256;
/// How long a datagram waits for its parts, as in RFC 8200. After that its id may be used again.
const LIFETIME: Duration = Duration::from_secs(60);
/// Packets between two searches for stale datagrams, at least, so that a wild clock costs little.
const SWEEP_PACKETS: u64 = 1024;

/// The endpoints and the id that the fragments of one datagram share.
type DatagramKey = (Flow, u32);

#[derive(Clone, Copy)]
pub(super) struct Fragment {
    pub id: u32,
    pub offset: IpFragOffset,
    pub more: bool,
}

struct Datagram {
    first_packet: Stamp,
    buffer: IpDefragBuf,
}

impl Datagram {
    fn size(&self) -> usize {
        OVERHEAD + self.buffer.data().capacity() + size_of_val(&self.buffer.sections()[..])
    }

    fn is_stale(&self, now: Stamp) -> bool {
        now.distance(self.first_packet) > LIFETIME
    }

    /// The runs of bytes that have come, each with its offset.
    fn parts(&self) -> impl Iterator<Item = (usize, &[u8])> {
        self.buffer.sections().iter().map(|section| {
            let (start, end) = (section.start.into(), section.end.into());
            (start, self.buffer.data().get(start..end).unwrap_or_default())
        })
    }

    /// Whether it holds other bytes for some of the places of `bytes`.
    fn contradicts(&self, offset: usize, bytes: &[u8]) -> bool {
        self.parts().any(|(start, part)| {
            let old = part.iter().skip(offset.saturating_sub(start));
            old.zip(bytes.iter().skip(start.saturating_sub(offset))).any(|(old, new)| old != new)
        })
    }

    fn pass_on_in_pieces(&self, flow: Flow, out: &mut StreamOutput<'_>) {
        out.summary.incomplete += 1;
        for (start, part) in self.parts() {
            out.alone_from(self.first_packet, flow, start as u64, part);
        }
    }
}

pub(super) struct Fragments {
    datagrams: HashMap<DatagramKey, Datagram>,
    last_sweep: Stamp,
    held: usize,
    limit: usize,
}

impl Fragments {
    pub fn new(limit: usize) -> Self {
        Self { datagrams: HashMap::new(), last_sweep: Stamp::default(), held: 0, limit }
    }

    /// The whole datagram, if this fragment completes it.
    pub fn add(
        &mut self,
        flow: Flow,
        fragment: Fragment,
        bytes: &[u8],
        out: &mut StreamOutput<'_>,
    ) -> Option<Vec<u8>> {
        let key = (flow, fragment.id);
        if self.datagrams.get(&key).is_some_and(|datagram| datagram.is_stale(out.packet())) {
            self.abandon(key, out);
        }
        let mut datagram = self.remove(&key).unwrap_or_else(|| Datagram {
            first_packet: out.packet(),
            buffer: IpDefragBuf::new(IpNumber(flow.protocol), Vec::new(), Vec::new()),
        });
        if datagram.contradicts(fragment.offset.byte_offset().into(), bytes) {
            // The new bytes are about to replace old ones, which would then go unscanned.
            datagram.pass_on_in_pieces(flow, out);
        }
        if datagram.buffer.add(fragment.offset, fragment.more, bytes).is_err() {
            out.alone(flow, fragment.offset.byte_offset().into(), bytes);
        } else if datagram.buffer.is_complete() {
            return Some(datagram.buffer.take_bufs().0);
        }
        self.held += datagram.size();
        self.datagrams.insert(key, datagram);
        if self.held > self.limit {
            let keys = self.oldest_first(|_| true);
            keys[..keys.len().div_ceil(2)].iter().for_each(|&key| self.abandon(key, out));
        }
        None
    }

    /// Gives up on stale datagrams from time to time, so that their pieces are scanned in a
    /// capture that never ends.
    pub fn expire(&mut self, out: &mut StreamOutput<'_>) {
        let now = out.packet();
        if now.number - self.last_sweep.number >= SWEEP_PACKETS.max(self.datagrams.len() as u64) {
            self.last_sweep = now;
            let stale = self.oldest_first(|datagram| datagram.is_stale(now));
            stale.into_iter().for_each(|key| self.abandon(key, out));
        }
    }

    pub fn abandon_all(&mut self, out: &mut StreamOutput<'_>) {
        self.oldest_first(|_| true).into_iter().for_each(|key| self.abandon(key, out));
    }

    fn oldest_first(&self, wanted: impl Fn(&Datagram) -> bool) -> Vec<DatagramKey> {
        let chosen = self.datagrams.iter().filter(|(_, datagram)| wanted(datagram));
        let mut keys: Vec<_> =
            chosen.map(|(key, datagram)| (datagram.first_packet, *key)).collect();
        keys.sort_unstable();
        keys.into_iter().map(|(_, key)| key).collect()
    }

    fn abandon(&mut self, key: DatagramKey, out: &mut StreamOutput<'_>) {
        if let Some(datagram) = self.remove(&key) {
            datagram.pass_on_in_pieces(key.0, out);
        }
    }

    fn remove(&mut self, key: &DatagramKey) -> Option<Datagram> {
        self.datagrams.remove(key).inspect(|datagram| self.held -= datagram.size())
    }
}
