//! What a rule says before its options, and in options of the same kind: whether it alerts at all,
//! and to which flows it applies.

use super::syntax::ParsedRule;
use crate::header::Field;
use crate::rules::cursor::TextCursor;
use crate::rules::rule::{self, Rule};
use crate::text::unicode;

const TCP: &str = "6";
const UDP: &str = "17";
const TCP_OR_UDP: &str = "[6,17]";
const ICMP: &str = "[1,58]";
const IPV4: &str = "0.0.0.0/0";
const IPV6: &str = "!0.0.0.0/0";

/// A word of the header in lower case, without the scope or hook that Suricata allows after a `:`.
pub(super) fn word(field: Option<&TextCursor<'_>>) -> String {
    field.copied().map_or(String::new(), |mut field| field.word().to_ascii_lowercase())
}

/// Whether the rule is switched off, or does its work without an alert.
pub(super) fn is_silent(parsed: &ParsedRule<'_>) -> bool {
    let says = |names: &[&str], words: &[&str]| {
        parsed.options.iter().filter(|option| names.contains(&&*option.name)).any(|option| {
            words.contains(&&*unicode(option.value.rest().trim_ascii()).to_ascii_lowercase())
        })
    };
    let is_quiet_action = ["pass", "sdrop", "config"].contains(&&*word(parsed.header.first()));
    is_quiet_action && !says(&["alert"], &[""])
        || says(&["noalert"], &[""])
        || says(&["flowbits", "xbits", "hostbits"], &["noalert"])
        || says(&["enable"], &["no"])
}

/// Adds the header's tests to `rule`.
pub(super) fn read(parsed: &ParsedRule<'_>, rule: &mut Rule) {
    let protocol = word(parsed.header.get(1));
    let (test, is_exact) = protocol_test(&protocol);
    if let Some((field, list)) = test {
        rule.header.tests.push((field, list.to_owned()));
        rule.leave_unevaluated_in_files(rule::PROTOCOL);
    }
    // A rule that tests a decoded DNS name hits only in DNS, so its protocol is evaluated too.
    let is_proven = protocol == "dns" && !rule.names.is_empty();
    if !is_exact && !is_proven {
        rule.leave_unevaluated(rule::PROTOCOL);
    }
    let [_, _, source, source_port, arrow, destination, destination_port] = parsed.header[..]
    else {
        return;
    };
    // With `=>` a rule's options concern both the request and the reply.
    rule.header.both_ways = arrow.rest() != b"->";
    let mut lists = vec![(Field::Source, source), (Field::Destination, destination)];
    if !protocol.starts_with("icmp") {
        lists
            .extend([(Field::SourcePort, source_port), (Field::DestinationPort, destination_port)]);
    }
    for (field, list) in lists.into_iter().filter(|(_, list)| list.rest() != b"any") {
        rule.test_header(field, unicode(list.rest()), list.at);
    }
}

/// What a protocol's name says of a flow, and whether that is all that it says. Applications are
/// not recognised, but most have a known transport.
fn protocol_test(name: &str) -> (Option<(Field, &'static str)>, bool) {
    let transport = |list, is_exact| (Some((Field::Protocol, list)), is_exact);
    match name {
        "" | "ip" | "pkthdr" => (None, true),
        "ipv4" | "ip4" => (Some((Field::Source, IPV4)), true),
        "ipv6" | "ip6" => (Some((Field::Source, IPV6)), true),
        "tcp" | "tcp-pkt" | "tcp-stream" => transport(TCP, true),
        "udp" => transport(UDP, true),
        "icmp" => transport(ICMP, true),
        "icmpv4" => transport("1", true),
        "icmpv6" => transport("58", true),
        "sctp" => transport("132", true),
        "http" | "http1" | "http2" | "tls" | "ssl" | "ssh" | "ftp" | "ftp-data" | "smtp"
        | "imap" | "pop3" | "smb" | "telnet" | "rdp" | "rfb" | "mqtt" | "modbus" | "pgsql"
        | "websocket" | "doh2" => transport(TCP, false),
        "dhcp" | "ntp" | "tftp" | "quic" | "ike" | "mdns" | "snmp" | "bittorrent-dht" => {
            transport(UDP, false)
        }
        "dns" | "sip" | "nfs" | "krb5" | "dcerpc" | "ldap" | "enip" | "dnp3" => {
            transport(TCP_OR_UDP, false)
        }
        _ => (None, false),
    }
}
