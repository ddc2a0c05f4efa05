//! Traffic in memory: packets in order of arrival, each belonging to a flow.
//!
//! Flows are numbered from 0 without holes, and each has exactly one last packet, so a scanner can
//! keep its streams in a plain table and never has one left open.

use anyhow::{Context, Result, ensure};
use mfa_cli::capture::{self, Sink};
use std::collections::HashMap;
use std::io::Write;
use std::ops::Range;

/// In a flow record's length field: the flow ends with this packet.
const LAST: u32 = 1 << 31;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Corpus {
    data: Vec<u8>,
    records: Vec<Record>,
    flows: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Record {
    flow: usize,
    span: Range<usize>,
    last: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Packet<'c> {
    pub flow: usize,
    pub data: &'c [u8],
    pub last: bool,
}

impl Corpus {
    /// One flow of one packet for each item.
    pub fn of(flows: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        let mut corpus = Self::default();
        for data in flows {
            corpus.push(Packet { flow: corpus.flows, data: data.as_ref(), last: true });
        }
        corpus
    }

    fn push(&mut self, Packet { flow, data, last }: Packet) {
        let start = self.data.len();
        self.data.extend(data);
        self.records.push(Record { flow, span: start..self.data.len(), last });
        self.flows = self.flows.max(flow + 1);
    }

    /// Adds the other's flows after these.
    pub fn append(&mut self, other: &Self) {
        let base = self.flows;
        other.packets().for_each(|packet| self.push(Packet { flow: base + packet.flow, ..packet }));
    }

    pub fn packets(&self) -> impl ExactSizeIterator<Item = Packet<'_>> {
        let packet =
            |r: &Record| Packet { flow: r.flow, data: &self.data[r.span.clone()], last: r.last };
        self.records.iter().map(packet)
    }

    /// Every packet's payload, end to end.
    pub fn bytes(&self) -> &[u8] {
        &self.data
    }

    pub fn flows(&self) -> usize {
        self.flows
    }

    /// The same flows, in packets of at most `size` bytes.
    pub fn cut(&self, size: usize) -> Self {
        let mut corpus = Self::default();
        for mut packet in self.packets() {
            while packet.data.len() > size {
                let (data, rest) = packet.data.split_at(size);
                corpus.push(Packet { data, last: false, ..packet });
                packet.data = rest;
            }
            corpus.push(packet);
        }
        corpus
    }

    /// The same flows, each as one packet.
    pub fn joined(&self) -> Self {
        let mut flows = vec![Vec::new(); self.flows];
        self.packets().for_each(|packet| flows[packet.flow].extend(packet.data));
        Self::of(flows)
    }

    /// The same packets, each a flow of its own.
    pub fn separated(&self) -> Self {
        Self::of(self.packets().map(|packet| packet.data))
    }

    /// The earlier half of the flows and the later half.
    pub fn halves(&self) -> [Self; 2] {
        let (mut halves, middle) = (<[Self; 2]>::default(), self.flows / 2);
        for packet in self.packets() {
            let half = usize::from(packet.flow >= middle);
            halves[half].push(Packet { flow: packet.flow - half * middle, ..packet });
        }
        halves
    }

    /// Reads flow records: a `u32` flow, a `u32` length whose top bit ends the flow, then the
    /// bytes; little-endian. A number may be used again once its flow has ended.
    pub fn from_records(file: &[u8]) -> Result<Self> {
        let (mut arrivals, mut rest) = (Arrivals::default(), file);
        while !rest.is_empty() {
            let cut_short =
                || format!("the record at byte {} is cut short", file.len() - rest.len());
            let (key, after) = rest.split_first_chunk().with_context(cut_short)?;
            let (length, after) = after.split_first_chunk().with_context(cut_short)?;
            let (key, length) = (u32::from_le_bytes(*key), u32::from_le_bytes(*length));
            let (data, after) =
                after.split_at_checked((length & !LAST) as usize).with_context(cut_short)?;
            arrivals.add(key.into(), data);
            if length & LAST != 0 {
                arrivals.end(key.into());
            }
            rest = after;
        }
        Ok(arrivals.corpus)
    }

    /// Reads a pcap or pcapng capture: a flow for each TCP direction and each other datagram.
    pub fn from_capture(file: &[u8]) -> Result<Self> {
        let mut arrivals = Arrivals::default();
        let limits = capture::Limits { directions: 1 << 20, waiting_bytes: 1 << 30 };
        let summary = capture::read(file, limits, &mut arrivals);
        ensure!(
            summary.stop.is_none(),
            "the capture is cut short or damaged after packet {}",
            summary.packets
        );
        Ok(arrivals.corpus)
    }

    pub fn write_records(&self, mut out: impl Write) -> Result<()> {
        for Packet { flow, data, last } in self.packets() {
            ensure!(data.len() < LAST as usize, "a flow record holds less than 2 GiB");
            out.write_all(&u32::try_from(flow)?.to_le_bytes())?;
            out.write_all(&(data.len() as u32 | if last { LAST } else { 0 }).to_le_bytes())?;
            out.write_all(data)?;
        }
        Ok(())
    }
}

/// Builds a corpus from packets whose flows have any numbers, and may never be ended.
#[derive(Default)]
struct Arrivals {
    corpus: Corpus,
    /// For each open flow, the index of its latest record, which counts as last until another comes.
    latest: HashMap<u64, usize>,
}

impl Arrivals {
    fn add(&mut self, key: u64, data: &[u8]) {
        let mut flow = self.corpus.flows;
        if let Some(previous) = self.latest.insert(key, self.corpus.records.len()) {
            self.corpus.records[previous].last = false;
            flow = self.corpus.records[previous].flow;
        }
        self.corpus.push(Packet { flow, data, last: true });
    }
}

impl Sink for Arrivals {
    fn data(&mut self, piece: capture::Piece, bytes: &[u8]) {
        self.add(piece.stream, bytes);
    }

    fn end(&mut self, key: u64) {
        self.latest.remove(&key);
    }
}
