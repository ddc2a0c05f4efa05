//! The table of TCP directions, which keeps their number and their waiting bytes within the
//! limits. A finished direction stays until room is needed, so that a late retransmission is
//! known for what it is.

use super::direction::Direction;
use super::{Flow, Limits, StreamOutput};
use etherparse::TcpSlice;
use std::cmp::Reverse;
use std::collections::HashMap;

pub(super) struct Connections {
    directions: HashMap<Flow, Direction>,
    waiting_bytes: usize,
    limits: Limits,
}

impl Connections {
    pub fn new(limits: Limits) -> Self {
        Self { directions: HashMap::new(), waiting_bytes: 0, limits }
    }

    pub fn add(&mut self, flow: Flow, tcp: &TcpSlice<'_>, out: &mut StreamOutput<'_>) {
        let reverse = flow.reversed();
        let is_new =
            self.directions.get(&flow).is_some_and(|own| own.is_over_at(tcp, out.packet()));
        if is_new {
            self.retire(flow, out);
        }
        if self.directions.get(&reverse).is_some_and(|peer| peer.is_over_at_peers(tcp, is_new)) {
            self.retire(reverse, out);
        }
        self.update(reverse, |direction| direction.hear_peer(tcp, out));
        if tcp.syn() || !tcp.payload().is_empty() {
            self.directions.entry(flow).or_insert_with(|| Direction::new(flow, tcp));
        }
        self.update(flow, |direction| direction.add(tcp, out));

        // Each of these frees a good share at once, so that sorting is seldom needed.
        if self.waiting_bytes > self.limits.waiting_bytes {
            self.stop_waiting(self.limits.waiting_bytes / 2, out);
        }
        if self.directions.len() > self.limits.directions {
            let idlest = self.sorted(|direction| (direction.is_live(), direction.last_packet));
            for flow in &idlest[..idlest.len().div_ceil(4)] {
                out.summary.evicted += u64::from(self.directions[flow].is_live());
                self.retire(*flow, out);
            }
        }
    }

    /// Gives up on missing segments, where most waits for them, until `allowed` bytes wait at most.
    pub fn stop_waiting(&mut self, allowed: usize, out: &mut StreamOutput<'_>) {
        for flow in self.sorted(|d| (Reverse(d.waiting_bytes()), d.last_packet)) {
            if self.waiting_bytes > allowed {
                self.update(flow, |direction| direction.stop_waiting(out));
            }
        }
    }

    pub fn finish(mut self, out: &mut StreamOutput<'_>) {
        for flow in self.sorted(|direction| direction.last_packet) {
            self.update(flow, |direction| direction.finish(out));
        }
    }

    fn retire(&mut self, flow: Flow, out: &mut StreamOutput<'_>) {
        self.update(flow, |direction| direction.finish(out));
        self.directions.remove(&flow);
    }

    fn update(&mut self, flow: Flow, change: impl FnOnce(&mut Direction)) {
        if let Some(direction) = self.directions.get_mut(&flow) {
            self.waiting_bytes -= direction.waiting_bytes();
            change(direction);
            self.waiting_bytes += direction.waiting_bytes();
        }
    }

    /// Every key includes a packet number, so the order does not depend on the table's.
    fn sorted<K: Ord>(&self, key: impl Fn(&Direction) -> K) -> Vec<Flow> {
        let mut flows: Vec<_> = self.directions.iter().map(|(flow, d)| (key(d), *flow)).collect();
        flows.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        flows.into_iter().map(|(_, flow)| flow).collect()
    }
}
