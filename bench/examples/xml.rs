//! Tokenises the XML document on standard input. The grammar is in `src/tokenise/xml.rs`.

use mfa_bench::{command, tokenise};

fn main() -> std::process::ExitCode {
    command::exit(tokenise::print_tokens(&tokenise::xml::GRAMMAR))
}
