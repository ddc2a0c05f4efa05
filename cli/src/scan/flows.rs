//! Scans the streams of one capture on several threads. One thread reads and reassembles; each
//! stream belongs to one lane; the caller's thread merges the lanes' hits back into the reader's
//! order, so the output is the same for any number of lanes. Every queue is bounded.

use super::settings::ScanSettings;
use super::tally::RuleHit;
use super::watch::{HITS_AT_ONCE, Matcher, StreamWatch, scan_whole};
use crate::capture::{self, Limits, Piece, Sink, Summary};
use libmfa::{Scratch, Stats};
use std::collections::HashMap;
use std::io::Read;
use std::ops::Range;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

/// Payload and bookkeeping that the lanes are given at a time, together.
const BATCH_BYTES: usize = 256 << 10;
/// Batches that the reader may be ahead by.
const QUEUE: usize = 2;
/// What a TCP direction costs in the tables, beyond the engine's state.
const DIRECTION_BYTES: usize = 1024;

#[derive(Default)]
pub struct ScannedCapture {
    pub summary: Summary,
    pub payload_bytes: u64,
    /// Streams whose scan began afresh because they held too much memory.
    pub restarts: u64,
    /// What the engine counted in each lane, if it was asked to.
    pub work: Vec<Stats>,
}

enum StreamEvent {
    Data(Piece, Range<usize>),
    End(u64),
    /// All the bytes of a stream, and its end.
    Whole(Piece, Range<usize>),
}

/// One lane's share of a batch. Events carry their number in the reader's order.
#[derive(Default)]
struct Batch {
    events: Vec<(u64, StreamEvent)>,
    bytes: Vec<u8>,
}

/// What a lane sends back: hits with the numbers of their events, and whether they are the last
/// of its share of a batch.
type Parcel = (Vec<(u64, RuleHit)>, bool);

/// Scans a capture in about `settings.memory` bytes, and hands `report` the hits in batches.
pub fn scan(
    matcher: &Matcher,
    reader: impl Read + Send,
    settings: ScanSettings,
    mut report: impl FnMut(&[RuleHit]),
) -> ScannedCapture {
    let ScanSettings { threads: lanes, memory, tunnels, .. } = settings;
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
            results.push(Inbox { parcels: hits, hits: Vec::new().into_iter(), is_last: false });
            workers.push(scope.spawn(move || {
                let scratch = settings.scratch(&matcher.database);
                let mut lane = Lane::new(matcher, scratch, share / lanes, hit_sender);
                batches.iter().for_each(|batch| lane.scan(batch));
                (lane.restarts, lane.scratch.stats())
            }));
        }
        let reading = scope.spawn(move || {
            let summary = capture::read_with(reader, limits, tunnels, &mut dealer);
            dealer.pause();
            (summary, dealer.payload_bytes)
        });
        while merge_batch(&mut results, &mut report).is_some() {}
        drop(results);
        let (summary, payload_bytes) = reading.join().expect("the reader does not panic");
        let mut outcome = ScannedCapture { summary, payload_bytes, ..ScannedCapture::default() };
        for worker in workers {
            let (restarts, stats) = worker.join().expect("lanes do not panic");
            outcome.restarts += restarts;
            outcome.work.extend(stats);
        }
        outcome
    })
}

/// The hits that one lane has sent for the current batch.
struct Inbox {
    parcels: Receiver<Parcel>,
    hits: std::vec::IntoIter<(u64, RuleHit)>,
    is_last: bool,
}

impl Inbox {
    /// Waits until a hit is at hand or the batch has no more. `None` if the lane has ended.
    fn fill(&mut self) -> Option<()> {
        while self.hits.len() == 0 && !self.is_last {
            let (hits, is_last) = self.parcels.recv().ok()?;
            (self.hits, self.is_last) = (hits.into_iter(), is_last);
        }
        Some(())
    }

    fn next_event(&self) -> Option<u64> {
        self.hits.as_slice().first().map(|&(number, _)| number)
    }
}

/// Reports the hits of one batch in the reader's order. `None` if there is no further batch.
fn merge_batch(inboxes: &mut [Inbox], report: &mut impl FnMut(&[RuleHit])) -> Option<()> {
    for inbox in &mut *inboxes {
        inbox.is_last = false;
        inbox.fill()?;
    }
    let mut merged = Vec::new();
    while let Some(inbox) =
        inboxes.iter_mut().filter(|i| i.hits.len() > 0).min_by_key(|i| i.next_event())
    {
        merged.extend(inbox.hits.next().map(|(_, hit)| hit));
        inbox.fill()?;
        if merged.len() == HITS_AT_ONCE {
            report(&std::mem::take(&mut merged));
        }
    }
    report(&merged);
    Some(())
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
    fn deal(&mut self, stream: u64, bytes: &[u8], event: impl FnOnce(Range<usize>) -> StreamEvent) {
        let lane = (stream % self.lanes.len() as u64) as usize;
        let batch = &mut self.lanes[lane].1;
        let start = batch.bytes.len();
        batch.bytes.extend_from_slice(bytes);
        batch.events.push((self.events, event(start..batch.bytes.len())));
        self.events += 1;
        self.payload_bytes += bytes.len() as u64;
        self.unsent += bytes.len() + size_of::<StreamEvent>();
        if self.unsent >= BATCH_BYTES {
            self.pause();
        }
    }
}

impl Sink for Dealer {
    fn data(&mut self, piece: Piece, bytes: &[u8]) {
        self.deal(piece.stream, bytes, |range| StreamEvent::Data(piece, range));
    }

    fn end(&mut self, stream: u64) {
        self.deal(stream, &[], |_| StreamEvent::End(stream));
    }

    fn whole(&mut self, piece: Piece, bytes: &[u8]) {
        self.deal(piece.stream, bytes, |range| StreamEvent::Whole(piece, range));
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

/// A lane's hits on their way out. While the merger is behind, the lane waits.
struct Outbox {
    parcels: SyncSender<Parcel>,
    hits: Vec<(u64, RuleHit)>,
    /// The number of the event at hand.
    event: u64,
}

impl Outbox {
    fn add(&mut self, hits: &[RuleHit]) {
        self.hits.extend(hits.iter().map(|&hit| (self.event, hit)));
        if self.hits.len() >= HITS_AT_ONCE {
            self.send(false);
        }
    }

    fn send(&mut self, is_last: bool) {
        // The merger is gone only after a panic, which joining the threads brings to light.
        self.parcels.send((std::mem::take(&mut self.hits), is_last)).ok();
    }
}

struct Lane<'m> {
    matcher: &'m Matcher,
    scratch: Scratch,
    streams: HashMap<u64, StreamWatch<'m>>,
    outbox: Outbox,
    held: usize,
    limit: usize,
    restarts: u64,
}

impl<'m> Lane<'m> {
    fn new(
        matcher: &'m Matcher,
        scratch: Scratch,
        limit: usize,
        parcels: SyncSender<Parcel>,
    ) -> Self {
        let outbox = Outbox { parcels, hits: Vec::new(), event: 0 };
        Self { matcher, scratch, streams: HashMap::new(), outbox, held: 0, limit, restarts: 0 }
    }

    fn scan(&mut self, batch: Batch) {
        for (number, event) in batch.events {
            self.outbox.event = number;
            match event {
                StreamEvent::Data(piece, range) => self.add(piece, &batch.bytes[range]),
                StreamEvent::End(stream) => self.close(stream),
                StreamEvent::Whole(piece, range) => self.add_whole(piece, &batch.bytes[range]),
            }
        }
        self.outbox.send(true);
    }

    fn add(&mut self, piece: Piece, bytes: &[u8]) {
        let open = || StreamWatch::new(self.matcher, Some(piece.flow));
        let watch = self.streams.entry(piece.stream).or_insert_with(open);
        self.held -= watch.held_bytes();
        watch.scan_piece(piece, bytes, &mut self.scratch, &mut |hits| self.outbox.add(hits));
        self.held += watch.held_bytes();
        if self.held > self.limit {
            self.make_room();
        }
    }

    fn add_whole(&mut self, piece: Piece, bytes: &[u8]) {
        if piece.offset != 0 || self.matcher.catalog.strips_nul {
            self.add(piece, bytes);
            return self.close(piece.stream);
        }
        scan_whole(self.matcher, piece, bytes, &mut self.scratch, &mut |hits| {
            self.outbox.add(hits)
        });
    }

    fn close(&mut self, stream: u64) {
        if let Some(watch) = self.streams.remove(&stream) {
            self.held -= watch.held_bytes();
            watch.close(&mut self.scratch, &mut |hits| self.outbox.add(hits));
        }
    }

    /// Closes the streams that hold most. Their next bytes open them again, as after a gap.
    fn make_room(&mut self) {
        let sizes = self.streams.iter().map(|(&stream, watch)| (watch.held_bytes(), stream));
        let mut sizes: Vec<_> = sizes.collect();
        sizes.sort_unstable();
        while let Some((_, stream)) = sizes.pop().filter(|_| self.held > self.limit / 2) {
            self.close(stream);
            self.restarts += 1;
        }
    }
}
