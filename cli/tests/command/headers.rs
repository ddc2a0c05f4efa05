//! What rules can test only in a capture: headers and DNS names.

use crate::packets::*;
use crate::sandbox::{Run, Sandbox};
use etherparse::PacketBuilder;
use serde_json::json;

/// Five packets, each a stream that holds `ab`.
fn traffic() -> Sandbox {
    let address = |last| std::net::Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, last).octets();
    let mut ipv6 = Vec::new();
    PacketBuilder::ipv6(address(1), address(2), 64).udp(7, 9).write(&mut ipv6, b"ab").unwrap();
    let packets =
        [TCP.data(0, "ab"), REPLY.data(0, "ab"), udp("ab"), ip(1, b"\x08.......ab"), ipv6];
    Sandbox::new().file("in", pcap(RAW_IP, &packets))
}

/// The numbers of the packets that hit.
fn packets(run: &Run) -> String {
    let mut numbers: Vec<_> = run.json().iter().map(|hit| hit["packet"].to_string()).collect();
    numbers.sort();
    numbers.concat()
}

fn with_header(header: &str) -> Sandbox {
    traffic().file("r", format!("alert {header} (content:\"ab\"; sid:1;)"))
}

#[test]
fn a_header_chooses_flows() {
    let cases = [
        ("ip any any -> any any", "12345"),
        ("tcp", "12"),
        ("UDP any any -> any any", "35"),
        ("icmp any any -> any 80", "4"),
        ("ipv6 any any -> any any", "5"),
        ("ip any any -> any !80", "235"),
        ("ip any 1024: -> any [:53, 443]", "3"),
        ("ip any any -> any [1:100,![9,53]]", "1"),
        ("tcp any any <> any 80", "12"),
        ("tcp 192.0.2.1 80 <> any any", ""),
        ("ip 192.0.2.77/24 any -> any any", "134"),
        ("ip 192.0.2.0/255.255.255.0 any -> !198.51.100.2 any", ""),
        ("ip [0.0.0.0/0,!192.0.2.1] any -> any any", "2"),
        ("ip 198.51.100.1-198.51.100.9 any -> any any", "2"),
        ("ip 2001:db8::/32 any -> [::1,2001:db8::2] any", "5"),
    ];
    for (header, expected) in cases {
        let run = with_header(header).run("mfa scan --json r in");
        assert_eq!((&*packets(&run), &*run.err), (expected, ""), "{header}");
    }
    let sandbox = with_header("udp any any -> any 1");
    assert_eq!(packets(&sandbox.run("mfa scan --json --ignore-headers r in")), "12345");
    let run = sandbox.run("echo ab | mfa scan --json r");
    assert_eq!(run.json()[0]["unevaluated"], json!(["addresses and ports", "protocol"]));
}

#[test]
fn what_a_header_leaves_open_is_marked() {
    let cases = [
        ("http any any -> any any", "12", "protocol"),
        ("ip !$NET any -> any 80", "1", "addresses and ports"),
        ("tcp any any -> any [$WEB,!80]", "2", "addresses and ports"),
        ("tcp any any -> any eighty", "12", "addresses and ports"),
    ];
    for (header, expected, open) in cases {
        let run = with_header(header).run("mfa scan --json r in");
        assert_eq!((&*packets(&run), &run.json()[0]["unevaluated"]), (expected, &json!([open])));
    }
    with_header("tcp any any -> any 99999")
        .run("mfa check r")
        .assert_says(0, "1:26: warning: `99999` is not a port");
}

#[test]
fn variables_come_from_the_command_line_the_database_or_the_file() {
    let rules = "ipvar OUT !$HOME\nalert tcp $HOME any -> $OUT any (content:\"ab\"; sid:1;)";
    let sandbox = traffic().file("r", rules);
    sandbox.run("mfa compile --var HOME=192.0.2.0/24 r -o db");
    let cases = [
        ("r", "12"),
        ("r --var 'HOME=[192.0.2.1, ::1]'", "1"),
        ("r --var HOME=192.0.2.1,198.51.100.2 --var OUT=192.0.2.1", "2"),
        ("db", "1"),
        ("db --var HOME=198.51.100.2", "2"),
    ];
    for (arguments, expected) in cases {
        let run = sandbox.run(&format!("mfa scan --json {arguments} in"));
        assert_eq!((&*packets(&run), run.err.is_empty()), (expected, arguments != "r"), "{run:?}");
    }
    let faults = [
        ("HOME", 2, "expected NAME=VALUE"),
        ("HOME=1.2.3", 2, "`1.2.3` is not an address"),
        ("HOME=80", 2, "rule 1, in `$HOME`: `80` is not an address"),
        ("HOME=$OUT", 2, "holds itself"),
        ("HOME=any", 1, "no flow fits the header of 1 rule"),
        ("HOEM=::1", 0, "no rule's header uses $HOEM"),
    ];
    for (value, code, words) in faults {
        sandbox.run(&format!("mfa scan --var '{value}' r in")).assert_says(code, words);
    }
}

#[test]
fn zeeks_header_conditions_choose_flows() {
    let cases = [
        ("ip-proto == udp, icmp", "345"),
        ("ip-proto != tcp dst-port < 53", "5"),
        ("dst-port == 9, # nine\n 50-60", "35"),
        ("src-port >= 80 src-port != 5353, 40000", "2"),
        ("src-ip == [2001:db8::]/32, 198.51.100.2", "25"),
        ("ip-proto == tcp dst-ip == Site::local_nets", "12"),
    ];
    for (conditions, expected) in cases {
        let sandbox = traffic().file("r", format!("signature s {{ {conditions} payload /ab/ }}"));
        assert_eq!(packets(&sandbox.run("mfa scan --json r in")), expected, "{conditions}");
    }
}

fn query(names: &[&str]) -> Vec<u8> {
    let mut message = hex(&format!("0007 0100 000{} 0000 0000 0000", names.len()));
    for name in names {
        for label in name.split('.') {
            message.extend([&[label.len() as u8], label.as_bytes()].concat());
        }
        message.extend(hex("00 0001 0001"));
    }
    message
}

fn dns(options: &str, packets: &[Vec<u8>]) -> Run {
    let rule = format!("alert dns any any -> any any ({options} sid:1;)");
    Sandbox::new().file("r", rule).file("in", pcap(RAW_IP, packets)).run("mfa scan --json r in")
}

#[test]
fn dns_names_are_tested_exactly() {
    let names =
        ["bad.example", "www.bad.example", "notbad.example", "bad.example.org", "BAD.example"];
    let cases = [
        (r#"dns.query; content:"bad.example";"#, "1234"),
        (r#"dns_query; content:"bad.example"; nocase; depth:11; endswith;"#, "15"),
        (r#"dns.query; dotprefix; content:".bad.example"; endswith;"#, "12"),
        (r#"dns.query; content:".bad.example";"#, "2"),
        (r#"dns.query; content:"example"; isdataat:!1,relative; content:!"www";"#, "135"),
        (r#"dns.query; content:"example"; isdataat:4,relative;"#, "4"),
        (r#"dns.query; bsize:11; content:"bad";"#, "1"),
        (r#"dns.query; content:"bad"; bsize:11<>15;"#, "3"),
        (r#"dns.query; to_lowercase; pcre:"/^bad\.[a-z]+$/";"#, "15"),
        (r#"dns.query; content:!"bad";"#, "5"),
        (r#"content:"|03|www"; dns.query; content:"bad.example";"#, "2"),
    ];
    for (options, expected) in cases {
        let run = dns(options, &names.map(|name| udp(query(&[name]))));
        assert_eq!((&*packets(&run), &*run.err), (expected, ""), "{options}");
    }
}

#[test]
fn dns_names_are_found_in_every_kind_of_message() {
    const RULE: &str = r#"dns.query; content:"www.bad.example"; bsize:15;"#;
    let plain = query(&["www.bad.example"]);
    let mut pointing = [query(&["bad.example"]), hex("03777777 c00c 0001 0001")].concat();
    pointing[5] = 2;
    let looping = [&plain[..12], &hex("c00c 0001 0001")].concat();
    let mut reply = plain.clone();
    reply[2] |= 0x80;
    let datagrams =
        [udp_to(8053, &plain), udp(pointing), udp(looping), udp(&reply), udp("www.bad.example")];
    assert_eq!(dns(RULE, &datagrams).hits(), "1@29 1@35");
    assert_eq!(dns(&RULE.replace("query", "queries.rrname"), &[udp(reply)]).hits(), "1@29");

    let both = r#"dns.query; content:"a.b"; dns.query; content:"c.d";"#;
    assert_eq!(packets(&dns(both, &[udp(query(&["a.b"])), udp(query(&["a.b", "c.d"]))])), "2");
    assert_eq!(
        dns(r#"dns.query; content:"a.b"; content:"c.d";"#, &[udp(query(&["a.b", "c.d"]))]).hits(),
        ""
    );

    let framed = [query(&["a.b"]), plain].map(|m| [vec![0, m.len() as u8], m].concat()).concat();
    for port in [53, 8053] {
        let segments = (0..).step_by(7).zip(framed.chunks(7)).map(|(sequence, bytes)| {
            let mut packet = Vec::new();
            PacketBuilder::ipv4(CLIENT, SERVER, 64)
                .tcp(9, port, sequence, 1)
                .write(&mut packet, bytes)
                .unwrap();
            packet
        });
        assert_eq!(dns(RULE, &segments.collect::<Vec<_>>()).hits(), "1@54");
    }
}

#[test]
fn a_rule_on_dns_names_still_finds_them_in_a_log() {
    let rule = r#"alert dns any any -> any any (dns.query; dotprefix; content:".bad.example"; endswith; sid:1;)"#;
    let sandbox =
        Sandbox::new().file("r", rule).file("a", "A bad.example\n").file("b", "A notbad.example\n");
    let run = sandbox.run("mfa compile r -o db; mfa scan --json db a b");
    assert_eq!(
        (&*run.hits(), &run.json()[0]["unevaluated"][1]),
        ("1@13", &json!("protocol buffers"))
    );
}
