//! The client's side of an SMTP session: commands with their addresses checked, then each
//! message's header lines and body. Quoted local parts and `BDAT` are not covered.

use super::Effect::Token;
use super::{Context, Grammar, Production};
use crate::traffic;
use fastrand::Rng;

const COMMANDS: Context = Context(0, "invalid");
const HEADER: Context = Context(1, "invalid");
const BODY: Context = Context(2, "body");

macro_rules! host {
    () => {
        r"(?:[a-z0-9](?:[a-z0-9-]*[a-z0-9])?(?:\.[a-z0-9](?:[a-z0-9-]*[a-z0-9])?)*|\[[0-9a-fipv:.]+\])"
    };
}

macro_rules! mailbox {
    () => {
        concat!(r"[\w!#$%&'*+/=?^`{|}~-]+(?:\.[\w!#$%&'*+/=?^`{|}~-]+)*@", host!())
    };
}

macro_rules! command {
    ($kind:literal, $next:ident, $($part:expr),+) => {
        Production(&[COMMANDS], concat!("(?i)^", $($part,)+ r"\r\n"), Token($kind), $next)
    };
}

pub static GRAMMAR: Grammar = Grammar {
    start: COMMANDS,
    productions: &[
        command!("hello", COMMANDS, "(?:HELO|EHLO) ", host!()),
        command!("sender", COMMANDS, "MAIL FROM:<(?:", mailbox!(), ")?>(?: [!-~]+)*"),
        command!("recipient", COMMANDS, "RCPT TO:<(?:", mailbox!(), "|postmaster)>(?: [!-~]+)*"),
        command!("data", HEADER, "DATA"),
        command!("query", COMMANDS, "(?:VRFY|EXPN) [ -~]+"),
        command!("auth", COMMANDS, r"AUTH [\w-]+(?: [a-z0-9+/=]+)?"),
        command!("control", COMMANDS, "(?:RSET|STARTTLS|(?:NOOP|HELP)(?: [ -~]*)?)"),
        command!("quit", COMMANDS, "QUIT"),
        Production(&[HEADER], r"^[!-9;-~]+:[^\r\n]*\r\n", Token("header"), HEADER),
        Production(&[HEADER], r"^[ \t][^\r\n]*\r\n", Token("continuation"), HEADER),
        Production(&[HEADER], r"^\r\n", Token("end-of-header"), BODY),
        Production(&[HEADER, BODY], r"^\.\r\n", Token("end-of-data"), COMMANDS),
    ],
};

/// A session of at least this many bytes, with bodies of 0.2 to 4 KB.
pub fn sample(bytes: usize, seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let mut session = String::from("EHLO relay.example.org\r\n");
    while session.len() < bytes {
        let [from, to] = [(); 2]
            .map(|()| format!("{}@{}.example", traffic::word(&mut rng), traffic::word(&mut rng)));
        session += &format!("MAIL FROM:<{from}> BODY=8BITMIME\r\nRCPT TO:<{to}>\r\nDATA\r\n");
        session += &format!("Received: from relay.example.org\r\n\tid {:x}\r\n", rng.u64(..));
        session += &format!(
            "From: {from}\r\nTo: {to}\r\nSubject: {}\r\n\r\n",
            traffic::phrase(5, &mut rng)
        );
        for _ in 0..rng.usize(3..60) {
            session += &(traffic::phrase(11, &mut rng) + "\r\n");
        }
        session += ".\r\n";
    }
    (session + "QUIT\r\n").into_bytes()
}
