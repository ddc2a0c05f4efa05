//! Tokenises the client's side of an SMTP session on standard input. The grammar is in
//! `src/tokenise/smtp.rs`.

use mfa_bench::{command, tokenise};

fn main() -> std::process::ExitCode {
    command::exit(tokenise::print_tokens(&tokenise::smtp::GRAMMAR))
}
