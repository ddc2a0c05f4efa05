//! Takes the IP and transport headers off a frame, and opens tunnels. Checksums are not looked at:
//! captures made on a sending host have wrong ones. A frame that is passed over is counted.

use super::file::Frame;
use super::fragments::{Fragment, Fragments};
use super::layers::{self, IpPacket, Layer, Obstacle};
use super::tcp::Connections;
use super::{Flow, Limits, StreamOutput, TUNNEL_DEPTH, Tunnels};
use etherparse::{IpNumber, Ipv6ExtensionSlice, LaxIpSlice, TcpSlice, UdpSlice};

const ICMP_HEADER: usize = 8;

pub(super) struct Decoder {
    fragments: Fragments,
    connections: Connections,
    tunnels: Tunnels,
}

impl Decoder {
    pub fn new(limits: Limits, tunnels: Tunnels) -> Self {
        let fragments = Fragments::new(limits.waiting_bytes);
        Self { fragments, connections: Connections::new(limits), tunnels }
    }

    pub fn add(&mut self, frame: Frame<'_>, out: &mut StreamOutput<'_>) {
        out.summary.packets += 1;
        out.time = frame.time;
        self.fragments.expire(out);
        let Some(layer) = Layer::of_link(frame.link_type) else {
            let count = out.summary.unknown_link.map_or(0, |(count, _)| count);
            out.summary.unknown_link = Some((count + 1, frame.link_type));
            return;
        };
        let found = layers::find_ip(layer, frame.bytes, 0);
        match found.and_then(|found| self.network(found, 0, out).ok_or(Obstacle::Malformed)) {
            Ok(()) => {}
            Err(Obstacle::Malformed) => out.summary.malformed += 1,
            Err(Obstacle::NotIp(ether_type)) => {
                *out.summary.not_ip.entry(ether_type).or_default() += 1;
            }
        }
    }

    /// Passes on the TCP segments that wait for earlier ones.
    pub fn stop_waiting(&mut self, out: &mut StreamOutput<'_>) {
        self.connections.stop_waiting(0, out);
    }

    pub fn finish(mut self, out: &mut StreamOutput<'_>) {
        self.fragments.abandon_all(out);
        self.connections.finish(out);
    }

    /// Takes an IP packet inside `depth` tunnels. `None` if it is malformed.
    fn network(
        &mut self,
        (bytes, network): IpPacket<'_>,
        depth: usize,
        out: &mut StreamOutput<'_>,
    ) -> Option<()> {
        let (packet, _) = LaxIpSlice::from_slice(bytes).ok()?;
        let (source, destination) = (packet.source_addr(), packet.destination_addr());
        let payload = packet.payload();
        out.summary.truncated += u64::from(payload.incomplete && depth == 0);
        let flow =
            Flow { protocol: payload.ip_number.0, source, destination, ports: None, network };
        match fragment(&packet).filter(|_| payload.fragmented) {
            None => self.transport(flow, payload.payload, depth, out),
            Some(fragment) => match self.fragments.add(flow, fragment, payload.payload, out) {
                Some(whole) => self.transport(flow, &whole, depth, out),
                None => Some(()),
            },
        }
    }

    fn transport(
        &mut self,
        flow: Flow,
        bytes: &[u8],
        depth: usize,
        out: &mut StreamOutput<'_>,
    ) -> Option<()> {
        let (ports, tunnel, payload) = match IpNumber(flow.protocol) {
            IpNumber::TCP => {
                let tcp = TcpSlice::from_slice(bytes).ok()?;
                let ports = Some((tcp.source_port(), tcp.destination_port()));
                self.connections.add(Flow { ports, ..flow }, &tcp, out);
                return Some(());
            }
            IpNumber::UDP => {
                let udp = UdpSlice::from_slice_lax(bytes).ok()?;
                let (from, to) = (udp.source_port(), udp.destination_port());
                (Some((from, to)), Layer::of_port(to).or(Layer::of_port(from)), udp.payload())
            }
            IpNumber::ICMP | IpNumber::IPV6_ICMP => (None, None, bytes.get(ICMP_HEADER..)?),
            _ => (None, Layer::of_protocol(flow.protocol), bytes),
        };
        // Other traffic may use a tunnel's port. What cannot be opened is scanned as it is.
        let inner = tunnel
            .filter(|_| self.tunnels == Tunnels::Opened)
            .and_then(|layer| layers::find_ip(layer, payload, flow.network).ok())
            .filter(|(ip, _)| {
                layers::ip_length(ip).is_some_and(|length| length <= ip.len() || ports.is_none())
            });
        out.summary.too_deep += u64::from(inner.is_some() && depth == TUNNEL_DEPTH);
        let inner = inner.filter(|_| depth < TUNNEL_DEPTH);
        if inner.and_then(|found| self.network(found, depth + 1, out)).is_none() {
            out.alone(Flow { ports, ..flow }, 0, payload);
        }
        Some(())
    }
}

fn fragment(packet: &LaxIpSlice<'_>) -> Option<Fragment> {
    match packet {
        LaxIpSlice::Ipv4(ip) => Some(Fragment {
            id: ip.header().identification().into(),
            offset: ip.header().fragments_offset(),
            more: ip.header().more_fragments(),
        }),
        LaxIpSlice::Ipv6(ip) => {
            ip.extensions().clone().into_iter().find_map(|header| match header {
                Ipv6ExtensionSlice::Fragment(header) => Some(Fragment {
                    id: header.identification(),
                    offset: header.fragment_offset(),
                    more: header.more_fragments(),
                }),
                _ => None,
            })
        }
    }
}
