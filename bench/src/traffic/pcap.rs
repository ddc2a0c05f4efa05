//! Flows as a packet capture, to be read by an IDS.
//!
//! Each flow is a whole TCP connection (handshake, acknowledged data, close) with an address and
//! port of its own, since stream engines ignore anything less. Addresses are from the block
//! reserved for benchmarks, 198.18.0.0/15.

use super::{Corpus, SEGMENT};
use anyhow::Result;
use etherparse::PacketBuilder;
use pcap_file::pcap::{PcapPacket, PcapWriter};
use std::io::Write;
use std::time::Duration;

#[derive(Clone, Copy, PartialEq)]
enum Segment<'d> {
    Syn,
    Data(&'d [u8]),
    Fin,
}

const ACK: Segment = Segment::Data(&[]);
const CLIENT: usize = 0;
const SERVER: usize = 1;

pub fn write_pcap(corpus: &Corpus, out: impl Write) -> Result<()> {
    let mut writer = PcapWriter::new(out)?;
    let mut clock = Duration::from_secs(1_000_000_000);
    // The next sequence number of each side of each flow.
    let mut sequences = vec![[0u32; 2]; corpus.flows()];
    let mut opened = vec![false; corpus.flows()];
    for packet in corpus.cut(SEGMENT).packets() {
        let mut segments = Vec::new();
        if !std::mem::replace(&mut opened[packet.flow], true) {
            segments.extend([(CLIENT, Segment::Syn), (SERVER, Segment::Syn), (CLIENT, ACK)]);
        }
        segments.extend([(CLIENT, Segment::Data(packet.data)), (SERVER, ACK)]);
        if packet.last {
            segments.extend([(CLIENT, Segment::Fin), (SERVER, Segment::Fin), (CLIENT, ACK)]);
        }
        for (side, segment) in segments {
            let frame = frame(packet.flow, side, segment, &mut sequences[packet.flow])?;
            clock += Duration::from_micros(10);
            writer.write_packet(&PcapPacket::new(clock, frame.len() as u32, &frame))?;
        }
    }
    Ok(())
}

fn frame(flow: usize, side: usize, segment: Segment, sequences: &mut [u32; 2]) -> Result<Vec<u8>> {
    const PORTS: usize = 60_000;
    let [high, low] = ((flow / PORTS + 1) as u16).to_be_bytes();
    let ends = [([198, 18, high, low], (1024 + flow % PORTS) as u16), ([198, 19, 0, 1], 80)];
    let (other, (from, to)) = (1 - side, (ends[side], ends[1 - side]));
    let mut builder =
        PacketBuilder::ethernet2([2, 0, 0, 0, 0, side as u8], [2, 0, 0, 0, 0, other as u8])
            .ipv4(from.0, to.0, 64)
            .tcp(from.1, to.1, sequences[side], u16::MAX);
    if (side, segment) != (CLIENT, Segment::Syn) {
        builder = builder.ack(sequences[other]);
    }
    let (builder, payload, advance) = match segment {
        Segment::Syn => (builder.syn(), &[][..], 1),
        Segment::Fin => (builder.fin(), &[][..], 1),
        Segment::Data(data) => (builder, data, data.len() as u32),
    };
    sequences[side] = sequences[side].wrapping_add(advance);
    let mut frame = Vec::new();
    builder.write(&mut frame, payload)?;
    Ok(frame)
}
