//! What a rule asks of a flow's protocol, addresses and ports. A [`RuleHeader`] is text, as the
//! catalog keeps it. With its variables' values it becomes a [`FlowFilter`], which tests flows.

mod list;
mod numbers;

pub use list::{Lists, Variables};

use crate::capture::Flow;
use list::{ListItem, PossibleSet, number_of};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// TCP, UDP and SCTP.
const PROTOCOLS_WITH_PORTS: [u8; 3] = [6, 17, 132];

/// A part of a flow that a rule can test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Field {
    /// The IP protocol's number.
    Protocol,
    /// The sender's address.
    Source,
    /// The sender's port.
    SourcePort,
    /// The receiver's address.
    Destination,
    /// The receiver's port.
    DestinationPort,
}

impl Field {
    fn item(self) -> ListItem {
        if matches!(self, Self::Source | Self::Destination) {
            ListItem::Address
        } else {
            ListItem::Number
        }
    }

    /// Says what is wrong with a list for this field, if anything is.
    pub(crate) fn check(self, list: &str) -> Result<(), String> {
        Lists::new(&Variables::new()).read(self.item(), list, 0).map(drop)
    }
}

/// Tests that must all hold.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct RuleHeader {
    /// Each field must be in its list, which is in Snort's notation.
    pub tests: Vec<(Field, String)>,
    /// Whether they may hold for the opposite direction instead.
    pub both_ways: bool,
}

/// A header whose lists have been read.
#[derive(Debug, Default)]
pub struct FlowFilter {
    tests: Vec<(Field, Arc<PossibleSet>)>,
    both_ways: bool,
}

impl FlowFilter {
    /// Reads the lists of `header`.
    ///
    /// # Errors
    /// Names a list that cannot be read.
    pub fn new(header: &RuleHeader, lists: &mut Lists<'_>) -> Result<Self, String> {
        let mut tests = Vec::new();
        for (field, list) in &header.tests {
            let bounds = lists.read(field.item(), list, 0);
            tests.push((*field, bounds.map_err(|cause| format!("in `{list}`: {cause}"))?));
        }
        Ok(Self { tests, both_ways: header.both_ways })
    }

    /// Whether no variable without a value has a say.
    pub fn is_exact(&self) -> bool {
        self.tests.iter().all(|(_, bounds)| bounds.is_known())
    }

    /// Whether one of its lists holds nothing, as `!any` does.
    pub fn is_impossible(&self) -> bool {
        self.tests.iter().any(|(_, bounds)| bounds.most.is_empty())
    }

    /// Whether the flow passes for some values of the variables that have none.
    pub fn admits(&self, flow: &Flow) -> bool {
        self.admits_one_way(flow) || self.both_ways && self.admits_one_way(&flow.reversed())
    }

    fn admits_one_way(&self, flow: &Flow) -> bool {
        self.tests.iter().all(|(field, bounds)| {
            let number = match (field, flow.ports) {
                (Field::Protocol, _) => flow.protocol.into(),
                (Field::Source, _) => number_of(flow.source),
                (Field::Destination, _) => number_of(flow.destination),
                (Field::SourcePort, Some((port, _))) => port.into(),
                (Field::DestinationPort, Some((_, port))) => port.into(),
                // A fragment that was never joined belongs to some ports, but does not show them.
                (_, None) if PROTOCOLS_WITH_PORTS.contains(&flow.protocol) => return true,
                (_, None) => return bounds.most.complement().is_empty(),
            };
            bounds.most.contains(number)
        })
    }
}

/// The name, without any `$`, and the value of a variable.
///
/// # Errors
/// Says why they cannot be those of a variable.
pub fn variable(name: &str, value: &str) -> Result<(String, String), String> {
    let (name, value) =
        (name.trim().trim_start_matches('$'), value.trim().trim_matches(['"', '\'']));
    if !list::is_name(name) {
        return Err(format!("`{name}` is not a variable's name"));
    }
    if let (Err(address), Err(port)) = (Field::Source.check(value), Field::SourcePort.check(value))
    {
        return Err(if value.contains('.') || value.contains("::") { address } else { port });
    }
    Ok((name.to_owned(), value.to_owned()))
}
