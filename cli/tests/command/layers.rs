//! Link layers, tags and tunnels.

use crate::packets::*;
use crate::sandbox::{Run, Sandbox};

const ETHERNET: u32 = 1;

fn scan(options: &str, link_type: u32, frames: &[Vec<u8>]) -> Run {
    let sandbox = Sandbox::new().file("capture", pcap(link_type, frames));
    sandbox.run(&format!("mfa scan --json {options} -e '^needle$' capture"))
}

/// The word in two TCP segments, so that only reassembly finds it.
fn halves(wrap: impl Fn(Vec<u8>) -> Vec<u8>) -> [Vec<u8>; 2] {
    [TCP.data(0, "nee"), TCP.data(3, "dle")].map(wrap)
}

#[test]
fn every_link_layer_and_tag_is_read() {
    let headers = [
        (ETHERNET, "M 0800"),
        (ETHERNET, "M 88a8 0005 8100 0006 9100 0007 8100 0008 0800"),
        (ETHERNET, "M 0040 aaaa03 000000 0800"),
        (ETHERNET, "M 8100 0005 0040 060603"),
        (ETHERNET, "M 8864 110000010030 0021"),
        (ETHERNET, "M 8864 110000010030 0281 00002140"),
        (ETHERNET, "M 8847 00001040 00002140"),
        (ETHERNET, "M 8848 00002140 00000000 M 0800"),
        (ETHERNET, "M 8847 00002140 M 0800"),
        (ETHERNET, "M 8847 00002140 450000140000 006677889900 0800"),
        (ETHERNET, "M 8926 00000000 0800"),
        (ETHERNET, "M 893f 000000000000 8100 0005 0800"),
        (ETHERNET, "M 88e7 00000001 M 0800"),
        (ETHERNET, "M 8903 0000 M 0800"),
        (ETHERNET, "M 88e5 200000000001 0000000000000001 0800"),
        (ETHERNET, "M 894f 00030201 00000100 00000000"),
        (ETHERNET, "M 894f 00020203 00000100 M 0800"),
        (0, "02000000"),
        (9, "ff03 0021"),
        (9, "21"),
        (50, "0f00 0800"),
        (51, "110000010030 0021"),
        (104, "0f00 8847 00002140"),
        (113, "0000 0001 0006 0011223344550000 8100 0005 0800"),
        (276, "0800 0000 00000001 0001 00 06 0011223344550000"),
        (228, ""),
    ];
    for (link_type, header) in headers {
        let run = scan("", link_type, &halves(|ip| [hex(header), ip, b"padding".into()].concat()));
        assert_eq!((&*run.hits(), &*run.err), ("1@6", ""), "{link_type} {header}");
    }
}

#[test]
fn tunnels_are_opened_unless_asked_not_to() {
    let by_protocol = [
        (4, ""),
        (47, "0000 0800"),
        (47, "b000 6558 00000000 00000100 00000001 M 0800"),
        (47, "4000 0800 00000000 08000004 c0000201 00000000"),
        (47, "3081 880b 00300001 00000001 00000001 ff030021"),
        (47, "0000 88be M 0800"),
        (47, "1000 88be 00000001 1000000100000000 M 0800"),
        (47, "1000 22eb 00000001 2000000100000000 00000001 0000000000000000 M 0800"),
        (137, "00002140"),
    ];
    let by_port = [
        (4789, "08000000 00000100 M 0800"),
        (4790, "0c000001 00000100"),
        (6081, "0200 6558 00000100 0000000100000000 M 0800"),
        (2152, "30ff 0030 00000001"),
        (2152, "34ff 0038 00000001 00000085 01100900"),
        (3544, "0000 000000000000"),
    ];
    let wrap = |header, inner| [hex(header), inner].concat();
    let first = by_protocol.map(|(n, header)| (header, halves(|p| ip(n, &wrap(header, p)))));
    let second = by_port.map(|(n, header)| (header, halves(|p| udp_to(n, wrap(header, p)))));
    for (header, packets) in first.iter().chain(&second) {
        let run = scan("", RAW_IP, packets);
        assert_eq!((&*run.hits(), &*run.err), ("1@6", ""), "{header}");
        assert_eq!(run.json()[0]["flow"], "tcp 192.0.2.1:40000 -> 198.51.100.2:80");
        assert_eq!(scan("--no-tunnels", RAW_IP, packets).hits(), "");
    }
}

#[test]
fn virtual_networks_do_not_share_streams() {
    let vlan = |id, ip| [hex(&format!("M 88a8 0001 8100 000{id} 0800")), ip].concat();
    let vxlan = |id, ip| udp_to(4789, [hex(&format!("08000000 00000{id}00 M 0800")), ip].concat());
    let [first, second] = halves(|ip| ip);
    assert_eq!(scan("", ETHERNET, &[vlan(1, first.clone()), vlan(2, second.clone())]).hits(), "");
    assert_eq!(scan("", RAW_IP, &[vxlan(1, first), vxlan(2, second)]).hits(), "");
}

#[test]
fn what_cannot_be_opened_is_scanned_as_it_is_or_counted() {
    assert_eq!(scan("", RAW_IP, &[udp_to(4789, "needle"), ip(47, b"needle")]).hits(), "1@6 1@6");

    let nested = |depth| [(0..depth).fold(udp("needle"), |inner, _| ip(4, &inner))];
    assert_eq!(scan("", RAW_IP, &nested(8)).hits(), "1@6");
    let run = scan("-e needle", RAW_IP, &nested(9));
    assert_eq!(run.hits(), "1@34");
    run.assert_says(0, "1 packet inside more than 8 tunnels");

    let frames =
        ["M 0806 00", "M 0806 00", "M 88b5 00", "M 0003 424203", "M 81", "M 0800 00"].map(hex);
    let run = scan("", ETHERNET, &frames);
    run.assert_says(1, "4 packets without IP, not scanned: ARP (2), other link protocols (1), EtherType 0x88b5 (1)");
    run.assert_says(1, "2 packets with a malformed header");
}
