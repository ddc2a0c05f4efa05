//! Any capture gives streams that keep to the reader's contract, and TCP segments in any order give
//! the bytes that were sent.
#![no_main]

use std::collections::{HashMap, HashSet};

use mfa_cli::capture::{self, Limits, Piece, Sink};

#[derive(Default)]
struct Judge {
    /// Where each open stream has got to.
    open: HashMap<u64, u64>,
    ended: HashSet<u64>,
    bytes: Vec<u8>,
}

impl Sink for Judge {
    fn data(&mut self, piece: Piece, bytes: &[u8]) {
        assert!(!bytes.is_empty() && !self.ended.contains(&piece.stream));
        let reached = self.open.insert(piece.stream, piece.offset + bytes.len() as u64);
        assert!(reached <= Some(piece.offset), "{piece:?} goes back from {reached:?}");
        self.bytes.extend(bytes);
    }

    fn end(&mut self, stream: u64) {
        assert!(self.open.remove(&stream).is_some());
        self.ended.insert(stream);
    }
}

/// All the payload of a capture.
fn read(file: &[u8], limits: Limits) -> Vec<u8> {
    let mut judge = Judge::default();
    let summary = capture::read(file, limits, &mut judge);
    assert!(judge.open.is_empty() && judge.bytes.len() <= file.len());
    assert_eq!(summary.streams, judge.ended.len() as u64);
    judge.bytes
}

/// A pcap record with a TCP segment in raw IPv4.
fn segment(sequence: u32, flags: u8, payload: &[u8]) -> Vec<u8> {
    let length = 40 + payload.len() as u32;
    let record = [0, 0, length, length].map(u32::to_le_bytes).concat();
    let ip = [0x4500_0000 | length, 0, 0x4006_0000, 0xc000_0201, 0xc000_0202];
    let tcp = [0x9c40_0050, sequence, 0, 0x5000_2000 | u32::from(flags) << 16, 0];
    let headers = [ip, tcp].concat().into_iter().flat_map(u32::to_be_bytes);
    record.into_iter().chain(headers).chain(payload.iter().copied()).collect()
}

/// Each pair of bytes is the start and length of a segment of one connection.
fn reassemble(script: &[u8]) {
    const INITIAL: u32 = u32::MAX - 100;
    let sent: Vec<u8> = (0..512u32).map(|at| (at * at / 3 + at) as u8).collect();
    let mut file = [0xa1b2_c3d4, 0x4_0002, 0, 0, 65_535, 101].map(u32::to_le_bytes).concat();
    file.extend(segment(INITIAL, 2, b""));
    let mut covered = [false; 512];
    for &[start, length] in script.as_chunks().0.iter().take(64) {
        let range = usize::from(start)..usize::from(start) + usize::from(length % 64);
        covered[range.clone()].fill(true);
        file.extend(segment(INITIAL.wrapping_add(1 + u32::from(start)), 0, &sent[range]));
    }
    let expected: Vec<u8> = (0..512).filter(|&at| covered[at]).map(|at| sent[at]).collect();
    assert_eq!(read(&file, Limits { directions: 8, waiting_bytes: 1 << 20 }), expected);
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if capture::is_capture(bytes) {
        read(bytes, Limits { directions: 2, waiting_bytes: 300 });
        read(bytes, Limits { directions: 1000, waiting_bytes: 1 << 20 });
    } else {
        reassemble(bytes);
    }
});
