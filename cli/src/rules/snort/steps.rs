//! A rule's options as steps, each with the buffer that it works on.

use super::buffer::InspectedBuffer;
use super::chain::OptionChain;
use super::content::Content;
use super::keywords::{BYTE_TESTS, Role, role};
use super::pcre::Pcre;
use super::size::Size;
use super::syntax::RuleOption;
use crate::rules::format::Format;
use crate::rules::problem::{Fault, fault};
use crate::rules::rule::{self, Rule};

/// A test on one buffer, or a move of its cursor.
#[derive(Clone)]
pub(super) enum BufferStep {
    Content(Content),
    Pcre(Pcre),
    /// `None` if it is of a kind that is never evaluated.
    Size(Option<Size>),
    Jump,
    Rewind,
}

impl BufferStep {
    pub fn requires_text(&self) -> bool {
        matches!(
            self,
            Self::Content(Content { negated: false, .. }) | Self::Pcre(Pcre { negated: false, .. })
        )
    }

    /// The step for text that `buffer`'s transforms have not been applied to.
    pub fn adapted(&self, buffer: &InspectedBuffer, lacks_dot: bool) -> Self {
        let mut step = self.clone();
        match &mut step {
            Self::Content(content) => {
                content.caseless |= buffer.folds_case();
                content.dot_is_optional = lacks_dot;
            }
            Self::Pcre(pcre) if buffer.folds_case() => pcre.ignore_case(),
            _ => {}
        }
        step
    }

    pub fn add_to(self, chain: &mut OptionChain, rule: &mut Rule) {
        match self {
            Self::Content(content) => chain.add_content(&content, rule),
            Self::Pcre(pcre) => {
                chain.add_pcre(&pcre, rule);
                rule.originals.push(pcre.original);
            }
            Self::Size(Some(Size::Follows { bytes, negated })) => {
                chain.add_room(bytes, negated, rule)
            }
            Self::Size(_) => rule.leave_unevaluated(rule::SIZES),
            Self::Jump => chain.lose_position(),
            Self::Rewind => chain.finish(rule),
        }
    }
}

/// The rule's steps in order. Options that make no step are noted in `rule`.
pub(super) fn read(
    options: &[RuleOption<'_>],
    dialect: Format,
    rule: &mut Rule,
) -> Result<Vec<(InspectedBuffer, BufferStep)>, Fault> {
    let mut steps = Vec::new();
    let mut buffer = InspectedBuffer::default();
    for (index, option) in options.iter().enumerate() {
        let own_buffer = |name: Option<&str>| {
            name.map_or(buffer.clone(), |name| InspectedBuffer::new(name, index))
        };
        match role(option) {
            Role::Description => {}
            Role::Unevaluated(what) => rule.leave_unevaluated(what),
            Role::Content => {
                let buffer = own_buffer((option.name == "uricontent").then_some("http_uri"));
                steps.push((buffer, BufferStep::Content(Content::new(option, dialect)?)));
            }
            Role::Expression => {
                let pcre = Pcre::new(option)?;
                steps.push((own_buffer(pcre.buffer), BufferStep::Pcre(pcre)));
            }
            Role::Size => steps.push((buffer.clone(), BufferStep::Size(Size::new(option)))),
            Role::Jump => {
                rule.leave_unevaluated(BYTE_TESTS);
                steps.push((buffer.clone(), BufferStep::Jump));
            }
            Role::Modifier => last_content(&mut steps, option)?.1.modify(option)?,
            // Snort 2 leaves such a content to its filter, which ignores case. Suricata does not.
            Role::FastPattern
                if dialect == Format::Snort2
                    && option.value.rest().trim_ascii().eq_ignore_ascii_case(b"only") =>
            {
                last_content(&mut steps, option)?.1.caseless = true;
            }
            Role::FastPattern => {}
            Role::HttpBuffer if dialect != Format::Snort3 => {
                *last_content(&mut steps, option)?.0 = InspectedBuffer::new(&option.name, index);
            }
            Role::Transform => {
                // The buffer's own step goes with it, so that nothing is left of the plain one.
                steps.pop_if(|(_, step)| matches!(step, BufferStep::Rewind));
                buffer.transform(&option.name);
                steps.push((buffer.clone(), BufferStep::Rewind));
            }
            role @ (Role::HttpBuffer | Role::Buffer | Role::Payload) => {
                buffer = InspectedBuffer::new(
                    if role == Role::Payload { "" } else { &option.name },
                    index,
                );
                steps.push((buffer.clone(), BufferStep::Rewind));
            }
        }
    }
    Ok(steps)
}

/// The content that `modifier` belongs to, and its buffer.
fn last_content<'s>(
    steps: &'s mut [(InspectedBuffer, BufferStep)],
    modifier: &RuleOption<'_>,
) -> Result<(&'s mut InspectedBuffer, &'s mut Content), Fault> {
    for (buffer, step) in steps.iter_mut().rev() {
        if let BufferStep::Content(content) = step {
            return Ok((buffer, content));
        }
    }
    fault(modifier.at, format!("`{}` needs a `content` before it", modifier.name))
}
