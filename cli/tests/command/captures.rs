//! Captures, through the command.

use crate::packets::*;
use crate::sandbox::{MFA, Run, Sandbox, repository};
use etherparse::PacketBuilder;
use serde_json::json;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::sync::mpsc::channel;
use std::time::Duration;

fn scan(options: &str, capture: Vec<u8>) -> Run {
    Sandbox::new().file("capture", capture).run(&format!("mfa scan --json {options} capture"))
}

fn needle_in(packets: &[Vec<u8>]) -> Run {
    scan("-e needle", pcap(RAW_IP, packets))
}

#[test]
fn a_match_split_over_reordered_and_repeated_segments_is_found_once() {
    let (a, b, c) = (TCP.data(0, "a ne"), TCP.data(4, "ed"), TCP.data(6, "le"));
    let run = needle_in(&[TCP.syn(), c.clone(), a, c, b, TCP.fin(8), TCP.data(0, "a needle")]);
    let flow = "tcp 192.0.2.1:40000 -> 198.51.100.2:80";
    let hit = json!({"rule": "1", "message": "needle", "flow": flow, "packet": 2, "time": "1970-01-01T00:00:01.000000Z", "offset": 8});
    assert_eq!((run.json(), run.err.as_str()), (vec![hit], ""));
}

#[test]
fn reordering_is_undone_without_a_handshake_too() {
    assert_eq!(needle_in(&[TCP.data(3, "dle"), TCP.data(0, "nee")]).hits(), "1@6");
    assert_eq!(needle_in(&[TCP.data(3, "dle"), TCP.syn(), TCP.data(0, "nee")]).hits(), "1@6");
}

#[test]
fn directions_connections_and_datagrams_are_streams_of_their_own() {
    let other = Sender { port: 40001, ..TCP };
    let again = Sender { initial: 77_000, ..TCP };
    let start = [TCP.syn(), TCP.data(0, "nee"), REPLY.data(3, "dle"), other.data(3, "dle")];
    let end = [again.syn(), again.data(0, "dle needle"), udp("nee"), udp("dle"), udp("needle")];
    assert_eq!(needle_in(&[&start[..], &end].concat()).hits(), "1@10 1@6");
}

#[test]
fn no_match_reaches_across_a_gap_and_offsets_stay_true() {
    let run = needle_in(&[TCP.syn(), TCP.data(0, "nee"), TCP.data(100, "dle needle")]);
    assert_eq!((run.hits().as_str(), &run.json()[0]["after_gap"]), ("1@110", &json!(true)));
    run.assert_says(0, "1 gap in TCP streams");
}

#[test]
fn a_rule_hits_once_in_a_stream_with_gaps_and_its_conditions_add_up() {
    let rule =
        r#"--format snort2 -e 'alert ip any any -> any any (content:"a"; content:"b"; sid:4;)'"#;
    let packets = [TCP.syn(), TCP.data(0, "a"), TCP.data(10, "b"), TCP.data(20, "ab")];
    assert_eq!(scan(rule, pcap(RAW_IP, &packets)).hits(), "4@11");
}

#[test]
fn a_capture_cut_off_mid_packet_gives_its_matches_and_a_warning() {
    let packets = [TCP.data(0, "needle"), TCP.data(6, "another needle")];
    for mut capture in [pcap(RAW_IP, &packets), pcapng_in(u32::to_le_bytes, RAW_IP, &packets)] {
        capture.truncate(capture.len() - 12);
        let run = scan("-e needle", capture);
        assert_eq!(run.hits(), "1@6");
        run.assert_says(0, "warning: capture: the capture is cut off; scanned its 1 whole packet");
    }
}

#[test]
fn a_damaged_or_unreadable_capture_is_an_error() {
    let run = scan("-e needle", [pcap(RAW_IP, &[udp("needle")]), vec![0x7f; 64]].concat());
    run.assert_says(2, "damaged after 1 packet");
    assert_eq!(run.out.lines().count(), 1);
    // A section header, then a block of process information that is shorter than its own frame.
    let words = [0x0a0d_0d0a, 28, 0x1a2b_3c4d, 1, !0, !0, 28, 0x8000_0001, 7, 0, 0u32];
    scan("-e needle", words.map(u32::to_le_bytes).concat())
        .assert_says(2, "damaged after 0 packets");
    scan("-e needle", pcap(147, &[udp("needle")])).assert_says(2, "link type 147 is not supported");
    assert_eq!(scan("--raw -e needle", pcap(147, &[udp("needle")])).hits(), "1@74");
}

#[test]
fn every_file_format_and_thread_count_gives_the_same_output() {
    let senders = (0..300).map(|index| Sender { port: 1024 + index, ..TCP });
    let first = senders.clone().map(|tcp| tcp.data(0, "x".repeat(1500) + "needle nee"));
    let packets: Vec<_> = first.chain(senders.map(|tcp| tcp.data(1510, "dle"))).collect();
    let expected = scan("-j1 -e needle -e 'le$'", pcap(RAW_IP, &packets));
    assert_eq!(expected.json().len(), 900);
    for word in [u32::to_le_bytes, u32::to_be_bytes] {
        for capture in [pcap_in(word, RAW_IP, &packets), pcapng_in(word, RAW_IP, &packets)] {
            assert_eq!(scan("-j3 -e needle -e 'le$'", capture), expected);
        }
    }
    let piped = Sandbox::new().file("capture", pcap(RAW_IP, &packets));
    assert_eq!(piped.run("cat capture | mfa scan --json -e needle -e 'le$'"), expected);
}

#[test]
fn ipv6_is_read() {
    let address = |last| std::net::Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, last).octets();
    let segment = |sequence, bytes: &[u8]| {
        let mut packet = Vec::new();
        let tcp = PacketBuilder::ipv6(address(1), address(2), 64).tcp(9, 80, sequence, 1);
        tcp.write(&mut packet, bytes).unwrap();
        packet
    };
    let run = needle_in(&[segment(1, b"nee"), segment(4, b"dle")]);
    assert_eq!(run.json()[0]["flow"], "tcp [2001:db8::1]:9 -> [2001:db8::2]:80");
}

#[test]
fn fragments_are_joined_or_else_scanned_in_pieces() {
    let mut parts = fragments(&udp("01234needle.............needle"));
    parts.reverse();
    assert_eq!(needle_in(&parts).hits(), "1@11 1@30");
    let run = needle_in(&parts[..2]);
    assert_eq!(run.hits(), "1@38");
    run.assert_says(0, "1 fragmented datagram incomplete");
}

#[test]
fn flows_beyond_the_memory_cap_are_ended_with_a_warning() {
    let senders = (0..200).map(|index| Sender { port: 1024 + index, ..TCP });
    let packets: Vec<_> = senders.flat_map(|tcp| [tcp.syn(), tcp.data(0, "needle")]).collect();
    let run = scan("--memory 64K -e needle", pcap(RAW_IP, &packets));
    assert_eq!(run.json().len(), 200);
    run.assert_says(0, "ended early to save memory");
}

#[test]
fn a_new_connection_on_the_same_ports_is_a_new_stream() {
    let (again, reply_again) = (Sender { initial: 900, ..TCP }, Sender { initial: 4900, ..REPLY });
    let old = || vec![(0, TCP.syn()), (0, TCP.data(0, "......nee"))];
    let cases = [
        // The same initial sequence number, with no end to the first connection.
        [old(), vec![(1, TCP.syn()), (1, TCP.data(0, "needle"))]].concat(),
        // No second handshake, and bytes from before the first one's start, or over it.
        [old(), vec![(0, TCP.fin(9)), (1, again.data(0, "needle"))]].concat(),
        [old(), vec![(0, TCP.fin(9)), (1, TCP.data(0, "needle"))]].concat(),
        [old(), vec![(0, TCP.fin(9)), (1, TCP.data(500, "needle"))]].concat(),
        // Nothing but the time tells.
        [old(), vec![(900, TCP.data(1, "needle"))]].concat(),
        // No first handshake.
        vec![
            (0, TCP.data(0, "......nee")),
            (0, TCP.fin(9)),
            (1, TCP.syn()),
            (1, TCP.data(0, "needle")),
        ],
        // Only the client's second SYN was captured.
        [
            old(),
            vec![
                (0, REPLY.syn()),
                (0, REPLY.data(0, "x")),
                (1, again.syn()),
                (1, reply_again.data(0, "needle")),
            ],
        ]
        .concat(),
    ];
    for (index, packets) in cases.iter().enumerate() {
        let run = scan("-e ^needle", timed(packets));
        assert_eq!((&*run.hits(), &*run.err), ("1@6", ""), "case {index}");
    }
    let one = [
        (0, TCP.syn()),
        (0, TCP.data(0, "nee")),
        (1, TCP.syn()),
        (1, TCP.data(0, "nee")),
        (900, TCP.data(3, "dle")),
    ];
    assert_eq!(scan("-e ^needle -e nee", timed(&one)).hits(), "2@3 1@6");
}

#[test]
fn stale_fragments_expire_and_replaced_ones_are_still_scanned() {
    let (old, new) = (fragments(&udp("old..neeXXX")), fragments(&udp("new..needle")));
    let at =
        |second: u32| scan("-e needle", timed(&[(0, old[0].clone()), (second, new[1].clone())]));
    assert_eq!((&*at(59).hits(), &*at(61).hits()), ("1@11", ""));
    at(61).assert_says(1, "2 fragmented datagrams incomplete");
    let packets = [old[0].clone(), new[0].clone(), new[1].clone()];
    assert_eq!(scan("-e old -e needle", pcap(RAW_IP, &packets)).hits(), "1@11 2@11");

    // The pieces are scanned when they expire, not when the capture ends.
    let mut packets = vec![(100, udp("filler")); 1100];
    (packets[0], packets[1099]) = ((0, old[0].clone()), (100, udp("last")));
    assert_eq!(scan("-e old -e last", timed(&packets)).hits(), "1@11 2@4");
}

#[test]
fn a_hit_carries_the_time_of_its_packet() {
    let time = |capture| scan("-e needle", capture).json()[0]["time"].clone();
    let mut capture = timed(&[(1_700_000_000, udp("needle"))]);
    capture[28] = 5;
    assert_eq!(time(capture.clone()), "2023-11-14T22:13:20.000005Z");
    capture[..2].copy_from_slice(b"\x4d\x3c");
    assert_eq!(time(capture), "2023-11-14T22:13:20.000000005Z");

    // Big-endian, in quarters of a second from a day after the epoch.
    let head = hex("0a0d0d0a 0000001c 1a2b3c4d 00010000 ffffffffffffffff 0000001c \
        00000001 0000002c 00650000 00000000 0009000182000000 000e0008 0000000000015180 00000000 0000002c");
    let block = |fields: &str, length| [hex(fields), udp("..needle"), hex(length)].concat();
    for (kind, interface) in [("00000006", "00000000"), ("00000002", "00000007")] {
        let fields = format!("{kind} 00000044 {interface} 00000000 00000005 00000024 00000024");
        assert_eq!(
            time([head.clone(), block(&fields, "00000044")].concat()),
            "1970-01-02T00:00:01.250000Z"
        );
    }
    assert_eq!(time([head, block("00000003 00000034 00000024", "00000034")].concat()), json!(null));
}

#[test]
fn hits_are_printed_when_a_pipe_goes_quiet() {
    // Without a handshake, and behind a gap, segments wait for earlier ones.
    let packets = [TCP.data(0, "needle"), REPLY.syn(), REPLY.data(9, "needle")];
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(MFA);
    command
        .args(["scan", "-e", "needle"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(&pcap(RAW_IP, &packets)).unwrap();
    let (lines, (sender, receiver)) =
        (BufReader::new(child.stdout.take().unwrap()).lines(), channel());
    std::thread::spawn(move || sender.send(lines.take(2).count()));
    let printed = receiver.recv_timeout(Duration::from_secs(120));
    assert_eq!((child.wait().unwrap().code(), printed), (Some(0), Ok(2)));
}

#[test]
fn hits_that_wait_to_be_printed_take_little_memory() {
    let text = "a".repeat(60_000);
    let sandbox = Sandbox::new().file("capture", pcap(RAW_IP, &[udp(&text), udp(&text)]));
    let sandbox = sandbox.file("file", &text).file("rules", "a\n".repeat(40));
    let run = sandbox.run("ulimit -d 60000; mfa scan -j2 --count rules capture file");
    assert_eq!(run.out, "capture:4800000\nfile:2400000\n", "{run:?}");
}

/// To write the file afresh, run this test with `MFA_BLESS=1`.
#[test]
fn the_example_capture_is_this_one() {
    let packets = [
        TCP.syn(),
        REPLY.syn(),
        TCP.data(19, "passwd HTTP/1.1\r\nHost: www.example.com\r\n\r\n"),
        TCP.data(0, "GET /a/../../"),
        TCP.data(13, "./etc/"),
        TCP.data(13, "./etc/"),
        REPLY.data(0, "HTTP/1.1 200 OK\r\n\r\nroot:x:0:0:root:/root:/bin/sh\n"),
        TCP.fin(61),
        REPLY.fin(49),
    ];
    let (path, capture) = (repository().join("examples/traffic.pcap"), pcap(RAW_IP, &packets));
    if std::env::var_os("MFA_BLESS").is_some() {
        std::fs::write(&path, &capture).unwrap();
    }
    assert_eq!(std::fs::read(path).unwrap(), capture);
}
