//! Takes the link, IP and transport headers off a frame. Checksums are not looked at: captures
//! made on a sending host have wrong ones. A frame that yields no payload for a fault is counted.

use super::fragments::{Fragment, Fragments};
use super::tcp::Connections;
use super::{Flow, Limits, Output};
use etherparse::{
    EtherType, IpNumber, Ipv6ExtensionSlice, LaxNetSlice, LaxSlicedPacket, TcpSlice, UdpSlice,
};
use pcap_parser::Linktype;

const ICMP_HEADER: usize = 8;
const PPPOE_SESSION: EtherType = EtherType(0x8864);
const MPLS: EtherType = EtherType(0x8847);

pub(super) struct Decoder {
    fragments: Fragments,
    connections: Connections,
}

impl Decoder {
    pub fn new(limits: Limits) -> Self {
        Self {
            fragments: Fragments::new(limits.waiting_bytes),
            connections: Connections::new(limits),
        }
    }

    pub fn add(&mut self, link_type: Linktype, frame: &[u8], out: &mut Output<'_>) {
        out.summary.packets += 1;
        // A link header of `length` bytes, with an EtherType at `at`.
        let typed = |at: usize, length: usize| {
            let payload = frame.get(length..)?;
            let ether_type = EtherType(u16::from_be_bytes([frame[at], frame[at + 1]]));
            Some(LaxSlicedPacket::from_ether_type(ether_type, payload))
        };
        let packet = match link_type.0 {
            1 => typed(12, 14),
            113 => typed(14, 16),
            276 => typed(0, 20),
            // Raw IP, under the numbers that various systems gave it.
            12 | 14 | 101 | 228 | 229 => LaxSlicedPacket::from_ip(frame).ok(),
            // BSD loopback.
            0 | 108 => frame.get(4..).and_then(|ip| LaxSlicedPacket::from_ip(ip).ok()),
            other => {
                let count = out.summary.unknown_link.map_or(0, |(count, _)| count);
                out.summary.unknown_link = Some((count + 1, other));
                return;
            }
        };
        let Some(packet) = packet else { return out.summary.malformed += 1 };
        let vlan = packet.vlan_ids().first().map_or(0, |id| id.value());
        let packet = under_labels(&packet).unwrap_or(packet);
        if self.network(&packet, vlan, out).is_none() {
            out.summary.malformed += 1;
        }
    }

    pub fn finish(mut self, out: &mut Output<'_>) {
        self.fragments.abandon(usize::MAX, out);
        self.connections.finish(out);
    }

    /// `None` if the packet is malformed.
    fn network(
        &mut self,
        packet: &LaxSlicedPacket<'_>,
        vlan: u16,
        out: &mut Output<'_>,
    ) -> Option<()> {
        let (source, destination, fragment) = match &packet.net {
            Some(LaxNetSlice::Ipv4(ip)) => {
                let header = ip.header();
                let fragment = Fragment {
                    id: header.identification().into(),
                    offset: header.fragments_offset(),
                    more: header.more_fragments(),
                };
                (header.source_addr().into(), header.destination_addr().into(), Some(fragment))
            }
            Some(LaxNetSlice::Ipv6(ip)) => {
                let fragment =
                    ip.extensions().clone().into_iter().find_map(|header| match header {
                        Ipv6ExtensionSlice::Fragment(header) => Some(Fragment {
                            id: header.identification(),
                            offset: header.fragment_offset(),
                            more: header.more_fragments(),
                        }),
                        _ => None,
                    });
                (ip.header().source_addr().into(), ip.header().destination_addr().into(), fragment)
            }
            None if packet.stop_err.is_some() => return None,
            _ => {
                out.summary.not_ip += 1;
                return Some(());
            }
        };
        let ip = packet.ip_payload()?;
        out.summary.truncated += u64::from(ip.incomplete);
        let flow = Flow { protocol: ip.ip_number.0, source, destination, ports: None, vlan };
        match fragment.filter(|_| ip.fragmented) {
            None => self.transport(flow, ip.payload, out),
            Some(fragment) => match self.fragments.add(flow, fragment, ip.payload, out) {
                Some(whole) => self.transport(flow, &whole, out),
                None => Some(()),
            },
        }
    }

    fn transport(&mut self, flow: Flow, bytes: &[u8], out: &mut Output<'_>) -> Option<()> {
        match IpNumber(flow.protocol) {
            IpNumber::TCP => {
                let tcp = TcpSlice::from_slice(bytes).ok()?;
                let ports = Some((tcp.source_port(), tcp.destination_port()));
                self.connections.add(Flow { ports, ..flow }, &tcp, out);
            }
            IpNumber::UDP => {
                let udp = UdpSlice::from_slice_lax(bytes).ok()?;
                let ports = Some((udp.source_port(), udp.destination_port()));
                out.alone(Flow { ports, ..flow }, 0, udp.payload());
            }
            IpNumber::ICMP | IpNumber::IPV6_ICMP => out.alone(flow, 0, bytes.get(ICMP_HEADER..)?),
            _ => out.alone(flow, 0, bytes),
        }
        Some(())
    }
}

/// The IP packet inside a PPPoE session or under MPLS labels.
fn under_labels<'a>(packet: &LaxSlicedPacket<'a>) -> Option<LaxSlicedPacket<'a>> {
    let outer = packet.ether_payload()?;
    let header = match outer.ether_type {
        PPPOE_SESSION if matches!(outer.payload.get(6..8)?, [0, 0x21 | 0x57]) => 8,
        MPLS => 4 * (1 + outer.payload.chunks_exact(4).position(|label| label[2] & 1 == 1)?),
        _ => return None,
    };
    LaxSlicedPacket::from_ip(&outer.payload[header..]).ok()
}
