//! Scans the streams of one capture on several threads. One thread reads and reassembles; each
//! stream belongs to one lane; the caller's thread merges the lanes' hits back into the reader's
//! order, so the output is the same for any number of lanes. Every queue is bounded.

use super::watch::{Hit, Matcher, Watch};
use crate::capture::{self, Flow, Limits, Piece, Sink, Summary};
use libmfa::Scratch;
use std::collections::HashMap;
use std::io::Read;
use std::ops::Range;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread;

/// Payload and bookkeeping that the lanes are given at a time, together.
const BATCH_BYTES: usize = 256 << 10;
/// Batches that the reader may be ahead by.
const QUEUE: usize = 2;
/// What a TCP direction costs in the tables, beyond the engine's state.
const DIRECTION_BYTES: usize = 1024;

#[derive(Default)]
pub struct Outcome {
    pub summary: Summary,
    pub payload_bytes: u64,
    /// Streams whose scan began afresh because they held too much memory.
    pub restarts: u64,
}

enum Event {
    Data(Piece, Range<usize>),
    End(u64),
}

/// One lane's share of a batch. Events carry their number in the reader's order.
#[derive(Default)]
struct Batch {
    events: Vec<(u64, Event)>,
    bytes: Vec<u8>,
}

/// Scans a capture in about `memory` bytes, and hands `report` the hits in batches.
pub fn scan(
    matcher: &Matcher,
    reader: impl Read + Send,
    lanes: usize,
    memory: usize,
    mut report: impl FnMut(&[(Hit, Option<Flow>)]),
) -> Outcome {
    // A quarter each: fixed state, waiting segments, fragments, and what scans hold.
    let share = memory / 4;
    let directions = (share / (matcher.database.state_size() + DIRECTION_BYTES)).max(2);
    let limits = Limits { directions, waiting_bytes: share };
    thread::scope(|scope| {
        let mut dealer = Dealer::default();
        let (mut results, mut workers) = (Vec::new(), Vec::new());
        for _ in 0..lanes {
            let (batch_sender, batches) = sync_channel(QUEUE);
            let (hit_sender, hits) = sync_channel(QUEUE);
            dealer.lanes.push((batch_sender, Batch::default()));
            results.push(hits);
            workers.push(scope.spawn(move || {
                let mut lane = Lane::new(matcher, share / lanes);
                batches.iter().try_for_each(|batch| hit_sender.send(lane.scan(batch))).ok();
                lane.restarts
            }));
        }
        let reading = scope.spawn(move || {
            let summary = capture::read(reader, limits, &mut dealer);
            dealer.pause();
            (summary, dealer.payload_bytes)
        });
        while let Ok(shares) = results.iter().map(|lane| lane.recv()).collect::<Result<Vec<_>, _>>()
        {
            let mut hits = shares.concat();
            hits.sort_by_key(|&(number, ..)| number);
            report(&hits.iter().map(|&(_, hit, flow)| (hit, Some(flow))).collect::<Vec<_>>());
        }
        drop(results);
        let (summary, payload_bytes) = reading.join().expect("the reader does not panic");
        let restarts = workers.into_iter().map(|lane| lane.join().expect("lanes do not panic"));
        Outcome { summary, payload_bytes, restarts: restarts.sum() }
    })
}

/// Deals the reader's events out to the lanes.
#[derive(Default)]
struct Dealer {
    lanes: Vec<(SyncSender<Batch>, Batch)>,
    events: u64,
    unsent: usize,
    payload_bytes: u64,
}

impl Dealer {
    fn deal(&mut self, stream: u64, bytes: &[u8], event: impl FnOnce(Range<usize>) -> Event) {
        let lane = (stream % self.lanes.len() as u64) as usize;
        let batch = &mut self.lanes[lane].1;
        let start = batch.bytes.len();
        batch.bytes.extend_from_slice(bytes);
        batch.events.push((self.events, event(start..batch.bytes.len())));
        self.events += 1;
        self.payload_bytes += bytes.len() as u64;
        self.unsent += bytes.len() + size_of::<Event>();
        if self.unsent >= BATCH_BYTES {
            self.pause();
        }
    }
}

impl Sink for Dealer {
    fn data(&mut self, piece: Piece, bytes: &[u8]) {
        self.deal(piece.stream, bytes, |range| Event::Data(piece, range));
    }

    fn end(&mut self, stream: u64) {
        self.deal(stream, &[], |_| Event::End(stream));
    }

    fn pause(&mut self) {
        if std::mem::take(&mut self.unsent) > 0 {
            for (sender, batch) in &mut self.lanes {
                // A lane is gone only if it panicked, which joining it brings to light.
                sender.send(std::mem::take(batch)).ok();
            }
        }
    }
}

struct Lane<'m> {
    matcher: &'m Matcher,
    scratch: Scratch,
    streams: HashMap<u64, (Flow, Watch<'m>)>,
    held: usize,
    limit: usize,
    restarts: u64,
}

impl<'m> Lane<'m> {
    fn new(matcher: &'m Matcher, limit: usize) -> Self {
        let scratch = Scratch::new(&matcher.database);
        Self { matcher, scratch, streams: HashMap::new(), held: 0, limit, restarts: 0 }
    }

    fn scan(&mut self, batch: Batch) -> Vec<(u64, Hit, Flow)> {
        let mut all = Vec::new();
        for (number, event) in batch.events {
            let mut keep =
                |flow, hits: Vec<Hit>| all.extend(hits.iter().map(|&h| (number, h, flow)));
            match event {
                Event::Data(Piece { stream, flow, packet, offset }, range) => {
                    let open = || (flow, Watch::new(self.matcher));
                    let (_, watch) = self.streams.entry(stream).or_insert_with(open);
                    self.held -= watch.held_bytes();
                    keep(flow, watch.scan(packet, offset, &batch.bytes[range], &mut self.scratch));
                    self.held += watch.held_bytes();
                    if self.held > self.limit {
                        self.make_room(&mut keep);
                    }
                }
                Event::End(stream) => self.close(stream, &mut keep),
            }
        }
        all
    }

    fn close(&mut self, stream: u64, keep: &mut impl FnMut(Flow, Vec<Hit>)) {
        if let Some((flow, watch)) = self.streams.remove(&stream) {
            self.held -= watch.held_bytes();
            keep(flow, watch.close(&mut self.scratch));
        }
    }

    /// Closes the streams that hold most. Their next bytes open them again, as after a gap.
    fn make_room(&mut self, keep: &mut impl FnMut(Flow, Vec<Hit>)) {
        let sizes = self.streams.iter().map(|(&stream, (_, watch))| (watch.held_bytes(), stream));
        let mut sizes: Vec<_> = sizes.collect();
        sizes.sort_unstable();
        while let Some((_, stream)) = sizes.pop().filter(|_| self.held > self.limit / 2) {
            self.close(stream, keep);
            self.restarts += 1;
        }
    }
}
