//! Captures, through the command.

use crate::packets::*;
use crate::sandbox::{Run, Sandbox, repository};
use etherparse::PacketBuilder;
use serde_json::json;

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
    let hit = json!({"rule": "1", "message": "needle", "flow": flow, "packet": 2, "offset": 8});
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
fn every_link_type_is_read() {
    let headers: [(u32, usize, &[u8]); 8] = [
        (1, 12, b"\x08\0"),
        (1, 12, b"\x81\0\0\x05\x08\0"),
        (1, 12, b"\x88\xa8\0\x05\x81\0\0\x06\x08\0"),
        (1, 12, b"\x88\x64\x11\0\0\x01\0\x30\0\x21"),
        (1, 12, b"\x88\x47\0\0\x10\x40\0\0\x21\x40"),
        (113, 14, b"\x08\0"),
        (276, 0, b"\x08\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0"),
        (0, 0, b"\x02\0\0\0"),
    ];
    for (link_type, zeros, rest) in headers {
        let frame = [&vec![0; zeros], rest, &TCP.data(0, "needle"), b"padding"].concat();
        assert_eq!(scan("-e needle$", pcap(link_type, &[frame])).hits(), "1@6", "{rest:?}");
    }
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
