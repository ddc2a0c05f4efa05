//! The `mfa` command. All of it is in the library, where tests and fuzzers can reach it.

fn main() -> std::process::ExitCode {
    mfa_cli::run()
}
