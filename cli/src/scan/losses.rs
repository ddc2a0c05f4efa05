//! Words for each way in which the scan of a capture can fall short of its whole payload, so that
//! "no hits" is never taken to mean more than it does.

use super::flows::ScannedCapture;
use crate::capture::{Stop, Summary, TUNNEL_DEPTH};
use crate::text::counted;
use std::cmp::Reverse;

/// EtherTypes that a warning names.
const NAMED: usize = 4;

/// What went wrong, if the capture counts as unreadable.
pub fn error(outcome: &ScannedCapture) -> Option<String> {
    let packets = outcome.summary.packets;
    let after = counted(packets, "packet");
    match (&outcome.summary.stop, outcome.summary.unknown_link) {
        (Some(Stop::Damaged), _) => Some(format!("the capture is damaged after {after}")),
        (Some(Stop::Unreadable(cause)), _) => Some(format!("{cause}, after {after}")),
        (_, Some((count, link_type))) if count == packets => {
            Some(format!("link type {link_type} is not supported; --raw scans the file's bytes"))
        }
        _ => None,
    }
}

pub fn warnings(outcome: &ScannedCapture) -> Vec<String> {
    let summary = &outcome.summary;
    let unknown = summary.unknown_link.map_or(0, |(count, _)| count);
    let early = "ended early to save memory; raise --memory";
    let too_deep = format!("inside more than {TUNNEL_DEPTH} tunnels, scanned without reassembly");
    let not_ip = format!("without IP, not scanned: {}", ether_types(summary));
    let losses = [
        (summary.gaps, "gap", "in TCP streams; no match reaches across one"),
        (summary.strays, "TCP segment", "too far out of order to join a stream, scanned alone"),
        (summary.evicted + outcome.restarts, "stream", early),
        (summary.truncated, "packet", "captured only in part"),
        (summary.incomplete, "fragmented datagram", "incomplete, scanned in pieces"),
        (summary.malformed, "packet", "with a malformed header, not scanned"),
        (summary.too_deep, "packet", &too_deep),
        (summary.not_ip.values().sum(), "packet", &not_ip),
        (unknown % summary.packets.max(1), "packet", "of an unsupported link type, not scanned"),
    ];
    let losses = losses.iter().filter(|(count, ..)| *count > 0);
    let mut lines: Vec<String> =
        losses.map(|(count, noun, what)| format!("{} {what}", counted(count, noun))).collect();
    if summary.stop == Some(Stop::CutShort) {
        let whole = counted(summary.packets, "whole packet");
        lines.push(format!("the capture is cut off; scanned its {whole}"));
    }
    lines
}

/// What the packets without IP carry, the commonest first.
fn ether_types(summary: &Summary) -> String {
    let mut counts: Vec<_> = summary.not_ip.iter().collect();
    counts.sort_by_key(|&(_, count)| Reverse(count));
    let names = counts.iter().take(NAMED).map(|(ether_type, count)| match ether_type {
        Some(0x0806) => format!("ARP ({count})"),
        Some(number) => format!("EtherType {number:#06x} ({count})"),
        None => format!("other link protocols ({count})"),
    });
    names
        .chain((counts.len() > NAMED).then(|| "and more".to_owned()))
        .collect::<Vec<_>>()
        .join(", ")
}
