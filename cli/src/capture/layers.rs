//! Finds the IP packet under link headers, tags and tunnel headers. Each function here takes one
//! header off, and names the layer that follows it.

use std::hash::{DefaultHasher, Hash, Hasher};

/// Headers that may lie between two IP headers.
const MOST_HEADERS: usize = 16;
/// The largest value of Ethernet's type field that is a length.
const LONGEST_802_3: u16 = 1500;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layer {
    Ip,
    Ethernet,
    /// This many bytes that say nothing of interest, then an EtherType.
    Tag(usize),
    Vlan,
    MacSec,
    /// 802.1ah, which carries a customer's whole frame.
    Backbone,
    FabricPath,
    Llc,
    LinuxCooked,
    LinuxCookedV2,
    Loopback,
    Ppp,
    Pppoe,
    Mpls,
    /// What follows the last MPLS label. Nothing in the packet says what that is.
    MplsPayload,
    /// Ethernet after the control word of an MPLS pseudo-wire.
    PseudoWire,
    Nsh,
    Gre,
    ErspanII,
    ErspanIII,
    Vxlan,
    Geneve,
    GtpU,
    Teredo,
}

/// Why no IP packet was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Obstacle {
    /// The packet carries another protocol, with its EtherType if it has one.
    NotIp(Option<u16>),
    Malformed,
}

/// An IP packet, and a digest of the VLAN and tunnel ids above it.
pub(super) type IpPacket<'a> = (&'a [u8], u64);

impl Layer {
    /// The first layer of the frames of a capture's link type.
    pub fn of_link(link_type: i32) -> Option<Self> {
        Some(match link_type {
            0 | 108 => Self::Loopback,
            1 => Self::Ethernet,
            9 | 50 => Self::Ppp,
            // Raw IP, under the numbers that various systems gave it.
            12 | 14 | 101 | 228 | 229 | 778 => Self::Ip,
            51 => Self::Pppoe,
            // Cisco HDLC.
            104 | 112 => Self::Tag(2),
            113 => Self::LinuxCooked,
            276 => Self::LinuxCookedV2,
            _ => return None,
        })
    }

    /// The tunnel that an IP protocol number stands for.
    pub fn of_protocol(number: u8) -> Option<Self> {
        match number {
            4 | 41 => Some(Self::Ip),
            47 => Some(Self::Gre),
            137 => Some(Self::Mpls),
            _ => None,
        }
    }

    /// The tunnel that a UDP port is assigned to.
    pub fn of_port(port: u16) -> Option<Self> {
        match port {
            2152 => Some(Self::GtpU),
            3544 => Some(Self::Teredo),
            4754 => Some(Self::Gre),
            // Linux uses 8472 unless it is told otherwise.
            4789 | 4790 | 8472 => Some(Self::Vxlan),
            6081 => Some(Self::Geneve),
            6635 => Some(Self::Mpls),
            _ => None,
        }
    }

    fn of_ether_type(ether_type: u16) -> Result<Self, Obstacle> {
        Ok(match ether_type {
            0..=LONGEST_802_3 | 0x8870 => Self::Llc,
            0x0800 | 0x86dd => Self::Ip,
            0x22eb => Self::ErspanIII,
            0x6558 => Self::Ethernet,
            0x8100 | 0x88a8 | 0x9100 | 0x9200 => Self::Vlan,
            0x8847 | 0x8848 => Self::Mpls,
            0x880b => Self::Ppp,
            0x8864 => Self::Pppoe,
            0x88be => Self::ErspanII,
            0x88e5 => Self::MacSec,
            0x88e7 => Self::Backbone,
            0x8903 => Self::FabricPath,
            // VN-Tag, then Cisco's metadata and 802.1BR's E-Tag.
            0x8926 => Self::Tag(4),
            0x8909 | 0x893f => Self::Tag(6),
            0x894f => Self::Nsh,
            other => return Err(Obstacle::NotIp(Some(other))),
        })
    }

    /// The protocols that may follow NSH and VXLAN-GPE.
    fn of_next_protocol(number: u8) -> Result<Self, Obstacle> {
        match number {
            1 | 2 => Ok(Self::Ip),
            3 => Ok(Self::Ethernet),
            4 => Ok(Self::Nsh),
            5 => Ok(Self::Mpls),
            _ => Err(Obstacle::NotIp(None)),
        }
    }
}

/// The IP packet in `bytes`, which start with `layer`. `network` is the digest so far.
pub(super) fn find_ip(layer: Layer, bytes: &[u8], network: u64) -> Result<IpPacket<'_>, Obstacle> {
    LayerReader { bytes, network, headers: 0 }.descend(layer)
}

#[derive(Clone, Copy)]
struct LayerReader<'a> {
    /// What is left of the packet.
    bytes: &'a [u8],
    network: u64,
    headers: usize,
}

impl<'a> LayerReader<'a> {
    fn descend(mut self, mut layer: Layer) -> Result<IpPacket<'a>, Obstacle> {
        while self.headers <= MOST_HEADERS {
            self.headers += 1;
            layer = match layer {
                Layer::Ip if ip_length(self.bytes).is_none() => break,
                Layer::Ip => return Ok((self.bytes, self.network)),
                Layer::MplsPayload => return self.guess_under_labels(),
                Layer::Ethernet => Layer::Tag(12),
                Layer::Tag(length) => self.skip(length)?.ether_type()?,
                Layer::Vlan => self.id::<2>(0xfff)?.ether_type()?,
                Layer::MacSec => self.macsec()?,
                Layer::Backbone => self.id::<4>(0xff_ffff).map(|_| Layer::Ethernet)?,
                Layer::FabricPath => self.skip(2).map(|_| Layer::Ethernet)?,
                Layer::Llc => self.llc()?,
                Layer::LinuxCooked => Layer::Tag(14),
                Layer::LinuxCookedV2 => self.ether_type_of::<20>(0)?,
                Layer::Loopback => self.skip(4).map(|_| Layer::Ip)?,
                Layer::Ppp => self.ppp()?,
                Layer::Pppoe => self.skip(6).map(|_| Layer::Ppp)?,
                Layer::Mpls => self.labels()?,
                Layer::PseudoWire => self.skip(4).map(|_| Layer::Ethernet)?,
                Layer::Nsh => self.nsh()?,
                Layer::Gre => self.gre()?,
                Layer::ErspanII => self.skip(8).map(|_| Layer::Ethernet)?,
                Layer::ErspanIII => self.erspan_iii()?,
                Layer::Vxlan => self.vxlan()?,
                Layer::Geneve => self.geneve()?,
                Layer::GtpU => self.gtp()?,
                Layer::Teredo => self.teredo()?,
            };
        }
        Err(Obstacle::Malformed)
    }

    fn take<const N: usize>(&mut self) -> Result<[u8; N], Obstacle> {
        let (head, rest) = self.bytes.split_first_chunk().ok_or(Obstacle::Malformed)?;
        self.bytes = rest;
        Ok(*head)
    }

    fn skip(&mut self, length: usize) -> Result<&mut Self, Obstacle> {
        self.bytes = self.bytes.get(length..).ok_or(Obstacle::Malformed)?;
        Ok(self)
    }

    fn ether_type(&mut self) -> Result<Layer, Obstacle> {
        self.ether_type_of::<2>(0)
    }

    /// Takes a header of `N` bytes that has an EtherType at `at`.
    fn ether_type_of<const N: usize>(&mut self, at: usize) -> Result<Layer, Obstacle> {
        let header = self.take::<N>()?;
        Layer::of_ether_type(u16::from_be_bytes([header[at], header[at + 1]]))
    }

    /// Takes a field of `N` bytes whose bits under `mask` name a virtual network, unless all 0.
    fn id<const N: usize>(&mut self, mask: u32) -> Result<&mut Self, Obstacle> {
        let id = self.take::<N>()?.iter().fold(0, |id, &byte| id << 8 | u32::from(byte)) & mask;
        if id != 0 {
            let mut hasher = DefaultHasher::new();
            (self.network, id).hash(&mut hasher);
            self.network = hasher.finish();
        }
        Ok(self)
    }

    fn macsec(&mut self) -> Result<Layer, Obstacle> {
        const HAS_CHANNEL: u8 = 0x20;
        const IS_ENCRYPTED: u8 = 0x08;
        let [flags, ..] = self.take::<6>()?;
        if flags & IS_ENCRYPTED != 0 {
            return Err(Obstacle::NotIp(Some(0x88e5)));
        }
        Ok(Layer::Tag(if flags & HAS_CHANNEL != 0 { 8 } else { 0 }))
    }

    fn llc(&mut self) -> Result<Layer, Obstacle> {
        match self.take()? {
            [0x06, 0x06, 0x03] => Ok(Layer::Ip),
            // SNAP. Under these two vendor codes an EtherType follows.
            [0xaa, 0xaa, 0x03] if matches!(self.take()?, [0, 0, 0 | 0xf8]) => self.ether_type(),
            _ => Err(Obstacle::NotIp(None)),
        }
    }

    fn ppp(&mut self) -> Result<Layer, Obstacle> {
        match self.bytes {
            // Cisco's framing shares link types with PPP's.
            [0x0f | 0x8f, 0, ..] => return Ok(Layer::Tag(2)),
            [0xff, 0x03, rest @ ..] => self.bytes = rest,
            _ => {}
        }
        // The protocol's number ends in an odd byte, and a leading zero may be left out.
        let protocol = match self.take()? {
            [low] if low % 2 == 1 => u16::from(low),
            [high] => u16::from_be_bytes([high, self.take::<1>()?[0]]),
        };
        match protocol {
            0x21 | 0x57 => Ok(Layer::Ip),
            0x281 | 0x283 => Ok(Layer::Mpls),
            _ => Err(Obstacle::NotIp(None)),
        }
    }

    fn labels(&mut self) -> Result<Layer, Obstacle> {
        while self.take::<4>()?[2] & 1 == 0 {}
        Ok(Layer::MplsPayload)
    }

    /// An Ethernet address can start as an IP header or a control word does. The reading wins in
    /// which the length that the IP packet claims is nearest to that of its bytes.
    fn guess_under_labels(self) -> Result<IpPacket<'a>, Obstacle> {
        let readings = [Layer::Ip, Layer::PseudoWire, Layer::Ethernet];
        let found = readings.into_iter().filter_map(|layer| self.descend(layer).ok());
        let misfit = |(ip, _): &IpPacket<'_>| ip_length(ip).map(|length| length.abs_diff(ip.len()));
        found.min_by_key(misfit).ok_or(Obstacle::NotIp(Some(0x8847)))
    }

    fn nsh(&mut self) -> Result<Layer, Obstacle> {
        let [_, words, _, next] = self.take()?;
        self.skip(usize::from(words & 0x3f).saturating_sub(1) * 4)?;
        Layer::of_next_protocol(next)
    }

    fn gre(&mut self) -> Result<Layer, Obstacle> {
        let [flags, more_flags, high, low] = self.take()?;
        let [has_checksum, has_route, has_key, has_sequence] =
            [0x80, 0x40, 0x20, 0x10].map(|bit| flags & bit != 0);
        let (is_pptp, layer) =
            (more_flags & 7 == 1, Layer::of_ether_type(u16::from_be_bytes([high, low]))?);
        self.skip(4 * usize::from(has_checksum || has_route))?;
        match layer {
            _ if !has_key => self.skip(0)?,
            // PPTP keeps the packet's length in the key, and NVGRE a hash of the flow in its end.
            _ if is_pptp => self.skip(4)?,
            Layer::Ethernet => self.id::<4>(!0xff)?,
            _ => self.id::<4>(!0)?,
        };
        let has_acknowledgment = is_pptp && more_flags & 0x80 != 0;
        self.skip(4 * (usize::from(has_sequence) + usize::from(has_acknowledgment)))?;
        while has_route && let [_, _, _, length @ 1..=255] = self.take()? {
            self.skip(length.into())?;
        }
        // ERSPAN's first type has no header, and is known by having no sequence number.
        Ok(if layer == Layer::ErspanII && !has_sequence { Layer::Ethernet } else { layer })
    }

    fn erspan_iii(&mut self) -> Result<Layer, Obstacle> {
        let [.., frame_type, options] = self.take::<12>()?;
        self.skip(8 * usize::from(options & 1))?;
        Ok(if frame_type >> 2 & 0x1f == 2 { Layer::Ip } else { Layer::Ethernet })
    }

    fn vxlan(&mut self) -> Result<Layer, Obstacle> {
        const NAMES_NEXT: u8 = 0x04;
        let [flags, _, _, next] = self.take()?;
        self.id::<4>(!0xff)?;
        if flags & NAMES_NEXT != 0 { Layer::of_next_protocol(next) } else { Ok(Layer::Ethernet) }
    }

    fn geneve(&mut self) -> Result<Layer, Obstacle> {
        let [words] = self.take()?;
        let layer = self.ether_type_of::<3>(1)?;
        self.id::<4>(!0xff)?.skip(usize::from(words & 0x3f) * 4)?;
        Ok(layer)
    }

    /// The tunnel's id is left out of the digest, since it changes when a phone changes cells.
    fn gtp(&mut self) -> Result<Layer, Obstacle> {
        const USER_DATA: u8 = 255;
        const HAS_EXTENSIONS: u8 = 0x04;
        let [flags @ 0x30..=0x3f, USER_DATA, ..] = self.take::<8>()? else {
            return Err(Obstacle::NotIp(None));
        };
        if flags & 7 != 0 {
            let [.., mut next] = self.take::<4>()?;
            while flags & HAS_EXTENSIONS != 0 && next != 0 {
                let [words @ 1..=255] = self.take()? else { return Err(Obstacle::Malformed) };
                [next] = self.skip(usize::from(words) * 4 - 2)?.take()?;
            }
        }
        Ok(Layer::Ip)
    }

    fn teredo(&mut self) -> Result<Layer, Obstacle> {
        if let [0, 1, name, secret, ..] = *self.bytes {
            self.skip(13 + usize::from(name) + usize::from(secret))?;
        }
        self.skip(if self.bytes.starts_with(&[0, 0]) { 8 } else { 0 })?;
        Ok(Layer::Ip)
    }
}

/// The length that an IP packet claims, if the bytes start as one does.
pub(super) fn ip_length(bytes: &[u8]) -> Option<usize> {
    match *bytes {
        [0x45..=0x4f, _, high, low, ..] => Some(u16::from_be_bytes([high, low]).into()),
        [0x60..=0x6f, _, _, _, high, low, ..] => {
            Some(40 + usize::from(u16::from_be_bytes([high, low])))
        }
        _ => None,
    }
}
