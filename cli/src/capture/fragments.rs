//! Joins IP fragments, within a cap on memory. The parts of a datagram that never becomes whole
//! are still passed on, each alone, so that no captured byte goes unscanned.

use super::{Flow, Output};
use etherparse::defrag::IpDefragBuf;
use etherparse::{IpFragOffset, IpNumber};
use std::collections::HashMap;

/// What a datagram costs beyond its bytes.
const OVERHEAD: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Fragment {
    pub id: u32,
    pub offset: IpFragOffset,
    pub more: bool,
}

struct Datagram {
    first_packet: u64,
    buffer: IpDefragBuf,
}

impl Datagram {
    fn size(&self) -> usize {
        OVERHEAD + self.buffer.data().capacity() + size_of_val(&self.buffer.sections()[..])
    }
}

pub(super) struct Fragments {
    datagrams: HashMap<(Flow, u32), Datagram>,
    held: usize,
    limit: usize,
}

impl Fragments {
    pub fn new(limit: usize) -> Self {
        Self { datagrams: HashMap::new(), held: 0, limit }
    }

    /// The whole datagram, if this fragment completes it.
    pub fn add(
        &mut self,
        flow: Flow,
        fragment: Fragment,
        bytes: &[u8],
        out: &mut Output<'_>,
    ) -> Option<Vec<u8>> {
        let key = (flow, fragment.id);
        let mut datagram = self.remove(&key).unwrap_or_else(|| Datagram {
            first_packet: out.summary.packets,
            buffer: IpDefragBuf::new(IpNumber(flow.protocol), Vec::new(), Vec::new()),
        });
        if datagram.buffer.add(fragment.offset, fragment.more, bytes).is_err() {
            out.alone(flow, fragment.offset.byte_offset().into(), bytes);
        } else if datagram.buffer.is_complete() {
            return Some(datagram.buffer.take_bufs().0);
        }
        self.held += datagram.size();
        self.datagrams.insert(key, datagram);
        if self.held > self.limit {
            self.abandon(self.datagrams.len().div_ceil(2), out);
        }
        None
    }

    /// Gives up on the `count` oldest datagrams.
    pub fn abandon(&mut self, count: usize, out: &mut Output<'_>) {
        let mut keys: Vec<_> = self.datagrams.keys().copied().collect();
        keys.sort_by_cached_key(|key| self.datagrams[key].first_packet);
        for key in keys.iter().take(count) {
            let Some(Datagram { buffer, .. }) = self.remove(key) else { continue };
            out.summary.incomplete += 1;
            for section in buffer.sections() {
                let bytes = buffer.data().get(section.start.into()..section.end.into());
                out.alone(key.0, section.start.into(), bytes.unwrap_or_default());
            }
        }
    }

    fn remove(&mut self, key: &(Flow, u32)) -> Option<Datagram> {
        self.datagrams.remove(key).inspect(|datagram| self.held -= datagram.size())
    }
}
