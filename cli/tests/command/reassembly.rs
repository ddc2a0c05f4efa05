//! Reassembly through the library, where the bytes themselves can be compared.

use crate::packets::*;
use crate::sandbox::Random;
use mfa_cli::capture::{self, Limits, Piece, Sink, Summary};
use std::collections::BTreeMap;
use std::io::Read;

const ROOMY: Limits = Limits { directions: 1000, waiting_bytes: 1 << 20 };

/// Each stream's text, with `_` for missing bytes, and whether it has ended.
#[derive(Default)]
struct Streams(BTreeMap<u64, (Vec<u8>, bool)>);

impl Sink for Streams {
    fn data(&mut self, piece: Piece, bytes: &[u8]) {
        let (text, ended) = self.0.entry(piece.stream).or_default();
        assert!(!*ended && !bytes.is_empty() && piece.offset as usize >= text.len().min(1 << 16));
        text.resize((piece.offset as usize).min(1 << 16), b'_');
        text.extend(bytes);
    }

    fn end(&mut self, stream: u64) {
        assert!(!std::mem::replace(&mut self.0.get_mut(&stream).unwrap().1, true));
    }
}

fn streams(input: impl Read, limits: Limits) -> (Vec<String>, Summary) {
    let mut streams = Streams::default();
    let summary = capture::read(input, limits, &mut streams);
    assert!(streams.0.values().all(|(_, ended)| *ended));
    (streams.0.values().map(|(text, _)| String::from_utf8_lossy(text).into()).collect(), summary)
}

#[test]
fn any_order_of_overlapping_segments_gives_the_stream() {
    let mut random = Random(1);
    for round in 0..2000 {
        let length = 1 + random.below(200);
        let text = random.text("abcdefgh", length);
        // Most of these wrap the sequence number around.
        let tcp = Sender { initial: u32::MAX - random.below(250) as u32, ..TCP };
        let (mut packets, mut covered) = (vec![tcp.fin(length as u32)], 0);
        while covered < length {
            let start = covered - random.below(covered.min(9) + 1);
            let end = length.min(start + 1 + random.below(30));
            packets.insert(random.below(packets.len() + 1), tcp.data(start, &text[start..end]));
            covered = covered.max(end);
        }
        if round % 2 == 0 {
            packets.insert(0, tcp.syn());
        }
        let (streams, summary) = streams(&pcap(RAW_IP, &packets)[..], ROOMY);
        assert_eq!((streams, summary.gaps), (vec![text], 0), "round {round}");
    }
}

#[test]
fn the_first_bytes_for_a_place_win() {
    let packets = [TCP.syn(), TCP.data(2, "cd"), TCP.data(0, "ABCDEF"), TCP.data(4, "efg")];
    let (streams, summary) = streams(&pcap(RAW_IP, &packets)[..], ROOMY);
    assert_eq!((streams, summary.repeated_bytes), (vec!["ABcdEFg".to_owned()], 4));
}

#[test]
fn a_datagram_and_a_lone_segment_come_whole() {
    struct Calls(Vec<String>);
    impl Sink for Calls {
        fn data(&mut self, _: Piece, bytes: &[u8]) {
            self.0.push(format!("data {}", bytes.escape_ascii()));
        }
        fn end(&mut self, _: u64) {
            self.0.push("end".to_owned());
        }
        fn whole(&mut self, piece: Piece, bytes: &[u8]) {
            self.0.push(format!(
                "whole {} of packet {}",
                bytes.escape_ascii(),
                piece.packet.number
            ));
        }
    }
    let packets = [TCP.data(7, "lone"), udp("one"), REPLY.data(0, "a"), REPLY.data(1, "b")];
    let mut calls = Calls(Vec::new());
    capture::read(&pcap(RAW_IP, &packets)[..], ROOMY, &mut calls);
    let expected = ["whole one of packet 2", "whole lone of packet 1", "data a", "data b", "end"];
    assert_eq!(calls.0, expected);
}

#[test]
fn waiting_is_capped_and_bytes_that_then_come_late_are_passed_on_once() {
    let late = TCP.data(1, "bc");
    let packets = [TCP.syn(), TCP.data(0, "a"), TCP.data(3, "def"), late.clone(), late];
    let (streams, summary) =
        streams(&pcap(RAW_IP, &packets)[..], Limits { waiting_bytes: 2, ..ROOMY });
    assert_eq!(streams, ["a__def", "_bc"]);
    assert_eq!((summary.gaps, summary.strays, summary.repeated_bytes), (1, 1, 2));
}

#[test]
fn a_pipe_that_gives_one_byte_at_a_time_reads_as_a_file_does() {
    struct Trickle<'a>(&'a [u8]);
    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.0.read(&mut buffer[..1])
        }
    }
    let packets = [udp("one"), udp("three")];
    let sections =
        [u32::to_le_bytes, u32::to_be_bytes].map(|word| pcapng_in(word, RAW_IP, &packets));
    assert_eq!(streams(Trickle(&pcap(RAW_IP, &packets)), ROOMY).0, ["one", "three"]);
    assert_eq!(streams(Trickle(&sections.concat()), ROOMY).0, ["one", "three", "one", "three"]);
}

#[test]
fn damage_never_breaks_the_order_of_calls() {
    let mut packets = vec![TCP.syn(), TCP.data(3, "def"), TCP.data(0, "abcd"), TCP.fin(6)];
    packets.extend(fragments(&udp("a datagram in three fragments")));
    let captures = [pcap(RAW_IP, &packets), pcapng_in(u32::to_be_bytes, RAW_IP, &packets)];
    let mut random = Random(2);
    for round in 0..6000 {
        let mut capture = captures[round % 2].clone();
        for _ in 0..3 {
            let at = random.below(capture.len());
            capture[at] = random.below(256) as u8;
        }
        let (streams, summary) =
            streams(&capture[..], Limits { directions: 2, waiting_bytes: 400 });
        assert_eq!(streams.len() as u64, summary.streams);
    }
}
