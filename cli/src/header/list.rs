//! Snort's notation for a set of addresses or ports, such as `[10.0.0.0/8, !$SERVERS]` or `1024:`.

use super::numbers::Numbers;
use std::collections::{BTreeMap, HashMap};
use std::net::IpAddr;
use std::sync::Arc;

/// Lists and variables inside one another. A variable that holds itself gets this far.
const DEPTH: usize = 32;

/// The values of variables, by their names without the `$`.
pub type Variables = BTreeMap<String, String>;

/// What a list holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum ListItem {
    Address,
    /// A port or an IP protocol.
    Number,
}

/// A set that may depend on variables without a value. It lies between these two.
#[derive(Debug)]
pub(super) struct PossibleSet {
    pub least: Numbers,
    pub most: Numbers,
}

impl PossibleSet {
    pub fn is_known(&self) -> bool {
        self.least == self.most
    }
}

/// Reads lists. Thousands of rules share a few, so each is read once.
pub struct Lists<'v> {
    variables: &'v Variables,
    known: HashMap<(ListItem, String), Arc<PossibleSet>>,
}

impl<'v> Lists<'v> {
    /// A reader of lists in which these variables have values.
    pub fn new(variables: &'v Variables) -> Self {
        Self { variables, known: HashMap::new() }
    }

    /// Whether a list that was read so far refers to this variable.
    pub fn has_met(&self, name: &str) -> bool {
        let met = |item| self.known.contains_key(&(item, format!("${name}")));
        met(ListItem::Address) || met(ListItem::Number)
    }

    pub(super) fn read(
        &mut self,
        item: ListItem,
        text: &str,
        depth: usize,
    ) -> Result<Arc<PossibleSet>, String> {
        let key = (item, text.trim().to_owned());
        if let Some(bounds) = self.known.get(&key) {
            return Ok(bounds.clone());
        }
        if depth > DEPTH {
            return Err("lists or variables nest too deeply, or a variable holds itself".to_owned());
        }
        let bounds = self.read_afresh(item, &key.1, depth + 1)?;
        self.known.insert(key, bounds.clone());
        Ok(bounds)
    }

    fn read_afresh(
        &mut self,
        item: ListItem,
        text: &str,
        depth: usize,
    ) -> Result<Arc<PossibleSet>, String> {
        let (least, most) = if let Some(name) = text.strip_prefix('$').filter(|name| is_name(name))
        {
            match self.variables.get(name) {
                Some(value) => return self.read(item, value, depth),
                None => (Numbers::default(), Numbers::all()),
            }
        } else if let [single] = members(text)[..]
            && !single.starts_with('!')
        {
            if let Some(inner) = single.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
                return self.read(item, inner, depth);
            }
            let numbers = Numbers::of([range(item, single)?]);
            (numbers.clone(), numbers)
        } else {
            self.combine(item, &members(text), depth)?
        };
        Ok(Arc::new(PossibleSet { least, most }))
    }

    /// The plain members, or everything if there is none, less the negated ones.
    fn combine(
        &mut self,
        item: ListItem,
        members: &[&str],
        depth: usize,
    ) -> Result<(Numbers, Numbers), String> {
        let (mut added, mut removed) = (Vec::new(), Vec::new());
        for member in members {
            match member.strip_prefix('!') {
                Some(rest) => removed.push(self.read(item, rest, depth)?),
                None => added.push(self.read(item, member, depth)?),
            }
        }
        if added.is_empty() {
            added.push(self.read(item, "any", depth)?);
        }
        let least = |sets: &[Arc<PossibleSet>]| Numbers::union(sets.iter().map(|set| &set.least));
        let most = |sets: &[Arc<PossibleSet>]| Numbers::union(sets.iter().map(|set| &set.most));
        Ok((least(&added).without(&most(&removed)), most(&added).without(&least(&removed))))
    }
}

pub(super) fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// Cuts at the commas outside brackets. A comma at the end adds no member.
fn members(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let is_cut = |c| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        c == ',' && depth == 0
    };
    text.trim_end_matches(',').split(is_cut).map(str::trim).collect()
}

/// IPv4 addresses take the place that IPv6 reserves for them.
pub(super) fn number_of(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(address) => address.to_ipv6_mapped().to_bits(),
        IpAddr::V6(address) => address.to_bits(),
    }
}

fn range(item: ListItem, text: &str) -> Result<(u128, u128), String> {
    let (range, wanted) = match item {
        _ if text.eq_ignore_ascii_case("any") => return Ok((0, u128::MAX)),
        ListItem::Address => (addresses(text), "an address or a network"),
        ListItem::Number => (ports(text), "a port or a range of ports"),
    };
    range.filter(|(first, last)| first <= last).ok_or_else(|| format!("`{text}` is not {wanted}"))
}

fn ports(text: &str) -> Option<(u128, u128)> {
    let port = |text: &str, default| match text.trim() {
        "" => Some(default),
        digits => digits.parse::<u16>().ok(),
    };
    let (first, last) = text.split_once(':').or((!text.is_empty()).then_some((text, text)))?;
    Some((port(first, 0)?.into(), port(last, u16::MAX)?.into()))
}

/// An address, `first-last`, or an address with a prefix length or a mask.
fn addresses(text: &str) -> Option<(u128, u128)> {
    let address = |text: &str| text.trim().parse::<IpAddr>().ok();
    let Some((start, prefix)) = text.split_once('/') else {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        return Some((number_of(address(first)?), number_of(address(last)?)));
    };
    let start = address(start)?;
    let host_bits = match address(prefix) {
        Some(IpAddr::V4(mask)) => mask.to_bits().trailing_zeros(),
        _ => if start.is_ipv4() { 32u32 } else { 128 }.checked_sub(prefix.parse().ok()?)?,
    };
    let hosts = u128::MAX.checked_shr(128 - host_bits).unwrap_or(0);
    Some((number_of(start) & !hosts, number_of(start) | hosts))
}
