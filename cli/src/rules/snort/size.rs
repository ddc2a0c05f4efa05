//! `bsize` and `isdataat`, which are evaluated for a DNS name, since its ends are known.

use super::syntax::RuleOption;
use crate::rules::cursor::TextCursor;

#[derive(Clone, Copy)]
pub(super) enum Size {
    /// The buffer's length lies between these, both included.
    Between(u16, u16),
    /// At least so many bytes follow the cursor, or with `negated` fewer do.
    Follows { bytes: u16, negated: bool },
}

impl Size {
    /// `None` for any other test, and for one with a variable.
    pub fn new(option: &RuleOption<'_>) -> Option<Self> {
        let mut value = option.value;
        let size = match &*option.name {
            "bsize" => comparison(&mut value)?,
            "isdataat" => {
                let (negated, bytes) = (value.eat("!"), number(&mut value)?);
                match value.skip_space().eat(",") {
                    true if value.skip_space().eat("relative") => Self::Follows { bytes, negated },
                    true => return None,
                    false if negated => Self::Between(0, bytes),
                    false => Self::Between(bytes.checked_add(1)?, u16::MAX),
                }
            }
            _ => return None,
        };
        value.skip_space().peek().is_none().then_some(size)
    }
}

fn comparison(value: &mut TextCursor<'_>) -> Option<Size> {
    let operator = value.take_while(|byte| b"<=>".contains(&byte));
    let bytes = number(value)?;
    Some(match operator {
        b"" if value.skip_space().eat("<>") => {
            Size::Between(bytes.checked_add(1)?, number(value)?.checked_sub(1)?)
        }
        b"" | b"=" => Size::Between(bytes, bytes),
        b"<" => Size::Between(0, bytes.checked_sub(1)?),
        b"<=" => Size::Between(0, bytes),
        b">" => Size::Between(bytes.checked_add(1)?, u16::MAX),
        b">=" => Size::Between(bytes, u16::MAX),
        _ => return None,
    })
}

fn number(value: &mut TextCursor<'_>) -> Option<u16> {
    value.skip_space().number("").ok()
}
