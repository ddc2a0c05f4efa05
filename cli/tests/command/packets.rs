//! Builds packets and capture files.

use etherparse::{IpFragOffset, IpNumber, Ipv4Header, PacketBuilder};

pub const CLIENT: [u8; 4] = [192, 0, 2, 1];
pub const SERVER: [u8; 4] = [198, 51, 100, 2];
pub const RAW_IP: u32 = 101;

/// One direction of a TCP connection to or from port 80.
#[derive(Clone, Copy)]
pub struct Sender {
    pub port: u16,
    pub initial: u32,
    pub is_server: bool,
}

pub const TCP: Sender = Sender { port: 40000, initial: 1000, is_server: false };
pub const REPLY: Sender = Sender { port: 40000, initial: 5000, is_server: true };

impl Sender {
    pub fn syn(self) -> Vec<u8> {
        self.segment(self.initial, 'S', b"")
    }

    pub fn data(self, offset: usize, bytes: impl AsRef<[u8]>) -> Vec<u8> {
        self.segment(self.initial.wrapping_add(offset as u32).wrapping_add(1), ' ', bytes.as_ref())
    }

    pub fn fin(self, offset: u32) -> Vec<u8> {
        self.segment(self.initial.wrapping_add(offset).wrapping_add(1), 'F', b"")
    }

    fn segment(self, sequence: u32, flag: char, bytes: &[u8]) -> Vec<u8> {
        let mut ends = [(CLIENT, self.port), (SERVER, 80)];
        ends.rotate_left(self.is_server.into());
        let ip = PacketBuilder::ipv4(ends[0].0, ends[1].0, 64);
        let tcp = ip.tcp(ends[0].1, ends[1].1, sequence, 8192);
        let tcp = match flag {
            'S' => tcp.syn(),
            'F' => tcp.fin(),
            _ => tcp,
        };
        let mut packet = Vec::new();
        tcp.write(&mut packet, bytes).unwrap();
        packet
    }
}

pub fn udp(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    udp_to(53, bytes)
}

pub fn udp_to(port: u16, bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut packet = Vec::new();
    let udp = PacketBuilder::ipv4(CLIENT, SERVER, 64).udp(5353, port);
    udp.write(&mut packet, bytes.as_ref()).unwrap();
    packet
}

pub fn ip(protocol: u8, payload: &[u8]) -> Vec<u8> {
    let ip = Ipv4Header::new(payload.len() as u16, 64, IpNumber(protocol), CLIENT, SERVER).unwrap();
    [&ip.to_bytes()[..], payload].concat()
}

/// The bytes of hexadecimal digits. `M` stands for Ethernet's two addresses.
pub fn hex(text: &str) -> Vec<u8> {
    let digits = text.replace('M', "001122334455006677889900").replace(' ', "");
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(byte).collect()
}

/// A capture of raw IP whose packets come at these seconds.
pub fn timed(packets: &[(u32, Vec<u8>)]) -> Vec<u8> {
    let mut file = pcap(RAW_IP, &[]);
    for (second, packet) in packets {
        let length = packet.len() as u32;
        file.extend([*second, 0, length, length].map(u32::to_le_bytes).concat());
        file.extend(packet);
    }
    file
}

/// The IPv4 fragments of a UDP packet, of 16 bytes each.
pub fn fragments(packet: &[u8]) -> Vec<Vec<u8>> {
    let payload = &packet[Ipv4Header::MIN_LEN..];
    let fragment = |(index, part): (usize, &[u8])| {
        let mut ip = Ipv4Header::new(part.len() as u16, 64, IpNumber::UDP, CLIENT, SERVER).unwrap();
        ip.fragment_offset = IpFragOffset::try_new(2 * index as u16).unwrap();
        ip.more_fragments = 16 * (index + 1) < payload.len();
        [&ip.to_bytes()[..], part].concat()
    };
    payload.chunks(16).enumerate().map(fragment).collect()
}

pub fn pcap(link_type: u32, frames: &[Vec<u8>]) -> Vec<u8> {
    pcap_in(u32::to_le_bytes, link_type, frames)
}

pub fn pcap_in(word: fn(u32) -> [u8; 4], link_type: u32, frames: &[Vec<u8>]) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, halves(word, 2, 4), 0, 0, 65535, link_type].map(word).concat();
    for (second, frame) in (0..).zip(frames) {
        file.extend([second, 0, frame.len() as u32, frame.len() as u32].map(word).concat());
        file.extend(frame);
    }
    file
}

/// A pcapng section whose packets come from its second interface.
pub fn pcapng_in(word: fn(u32) -> [u8; 4], link_type: u32, frames: &[Vec<u8>]) -> Vec<u8> {
    let block = |kind: u32, fields: &[u32], data: &[u8]| {
        let mut body: Vec<u8> = fields.iter().flat_map(|&field| word(field)).collect();
        body.extend(data);
        body.resize(body.len().next_multiple_of(4), 0);
        let length = word(body.len() as u32 + 12);
        [&word(kind)[..], &length, &body, &length].concat()
    };
    let mut file = block(0x0a0d_0d0a, &[0x1a2b_3c4d, halves(word, 1, 0), !0, !0], b"");
    for link_type in [147, link_type] {
        file.extend(block(1, &[halves(word, link_type, 0), 0], b""));
    }
    for (second, frame) in (0..).zip(frames) {
        file.extend(block(
            6,
            &[1, 0, second * 1_000_000, frame.len() as u32, frame.len() as u32],
            frame,
        ));
    }
    file
}

/// The word that `word` writes as two 16-bit numbers in this order.
fn halves(word: fn(u32) -> [u8; 4], first: u32, second: u32) -> u32 {
    if word(1)[0] == 1 { second << 16 | first } else { first << 16 | second }
}
