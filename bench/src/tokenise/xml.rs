//! XML in an ASCII-compatible encoding: tags, references, comments, CDATA, processing instructions
//! and declarations. Any byte above 127 may be part of a name, and a declaration may not quote `<!`.

use super::Effect::{Close, Open, Token};
use super::{Context, Grammar, Production};
use crate::traffic;
use fastrand::Rng;

const TEXT: Context = Context(0, "text");
const MARKUP: Context = Context(1, "invalid");
const COMMENT: Context = Context(2, "invalid");
const CDATA: Context = Context(3, "invalid");
const INSTRUCTION: Context = Context(4, "invalid");
const DECLARATION: Context = Context(5, "invalid");

macro_rules! name {
    () => {
        r"[A-Za-z_:\x80-\xff][\w:.\x80-\xff-]*"
    };
}

macro_rules! tag {
    ($end:literal) => {
        concat!("<", name!(), r"(?:\s+", name!(), r#"\s*=\s*(?:"[^"<]*"|'[^'<]*'))*\s*"#, $end)
    };
}

pub static GRAMMAR: Grammar = Grammar {
    start: TEXT,
    productions: &[
        Production(&[TEXT], r"<[A-Za-z_:/\x80-\xff]", Open, MARKUP),
        Production(&[MARKUP], tag!(">"), Token("start-tag"), TEXT),
        Production(&[MARKUP], tag!("/>"), Token("empty-tag"), TEXT),
        Production(&[MARKUP], concat!("</", name!(), r"\s*>"), Token("end-tag"), TEXT),
        Production(
            &[TEXT],
            concat!("&(?:", name!(), r"|#\d+|#x[0-9A-Fa-f]+);"),
            Token("reference"),
            TEXT,
        ),
        Production(&[TEXT], "<!--", Open, COMMENT),
        Production(&[COMMENT], "-->", Close("comment"), TEXT),
        Production(&[TEXT], r"<!\[CDATA\[", Open, CDATA),
        Production(&[CDATA], r"\]\]>", Close("cdata"), TEXT),
        Production(&[TEXT], r"<\?", Open, INSTRUCTION),
        Production(&[INSTRUCTION], r"\?>", Close("instruction"), TEXT),
        Production(&[TEXT], "<![A-Z]", Open, DECLARATION),
        Production(
            &[DECLARATION],
            r#"<![A-Z](?:[^"'<>\[]|"(?:<*[^"<!]|!)*<*"|'(?:<*[^'<!]|!)*<*')*[>\[]"#,
            Token("declaration"),
            TEXT,
        ),
    ],
};

/// A document of at least this many bytes, about half of it markup.
pub fn sample(bytes: usize, seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let mut document = String::from("<?xml version=\"1.0\"?>\n<!DOCTYPE catalogue>\n<catalogue>\n");
    while document.len() < bytes {
        document +=
            &format!("  <item id=\"{}\" group='{}'>\n", rng.u32(..), traffic::word(&mut rng));
        for _ in 0..rng.usize(2..8) {
            let (name, text) =
                (traffic::word(&mut rng), traffic::phrase(rng.usize(1..12), &mut rng));
            document += &match rng.usize(..12) {
                0 => format!("    <!-- {text} -->\n"),
                1 => format!("    <{name}><![CDATA[<b>{text}</b>]]></{name}>\n"),
                2 | 3 => format!("    <{name} title=\"{text}\"/>\n"),
                4 => format!("    <{name}>{text} &amp; {name}</{name}>\n"),
                _ => format!("    <{name}>{text}</{name}>\n"),
            };
        }
        document += "  </item>\n";
    }
    (document + "</catalogue>\n").into_bytes()
}
