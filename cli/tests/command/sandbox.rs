//! A temporary folder to run the binary in.

use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use tempfile::TempDir;

pub const MFA: &str = env!("CARGO_BIN_EXE_mfa");

pub struct Sandbox(TempDir);

#[derive(Debug, PartialEq, Eq)]
pub struct Run {
    pub code: i32,
    pub out: String,
    pub err: String,
}

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn file(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn command(&self, program: &str) -> Command {
        // `./run-tests aarch64` and the like name a folder with another platform's `mfa` in it.
        let folder = std::env::var_os("MFA_TEST_PATH").map(PathBuf::from);
        let mut folders = vec![folder.unwrap_or_else(|| Path::new(MFA).parent().unwrap().into())];
        folders.extend(std::env::split_paths(&std::env::var_os("PATH").unwrap()));
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).stdin(Stdio::null()).env_remove("CLICOLOR_FORCE");
        command.env("PATH", std::env::join_paths(folders).unwrap());
        command
    }

    /// Runs a line of shell, with `mfa` on the path.
    pub fn run(&self, line: &str) -> Run {
        let run: Run = self.command("sh").args(["-c", line]).output().unwrap().into();
        if std::env::var_os("MFA_TEST_WINDOWS").is_none() {
            return run;
        }
        Run { out: self.as_on_unix(run.out), err: self.as_on_unix(run.err), ..run }
    }

    /// What a Windows `mfa` wrote, with a slash after each of the sandbox's folders, and Unix's words
    /// for a missing file and a full disk.
    fn as_on_unix(&self, mut text: String) -> String {
        let entries = walkdir::WalkDir::new(self.0.path()).min_depth(1).into_iter().flatten();
        for folder in entries.filter(|entry| entry.file_type().is_dir()) {
            let name = folder.path().strip_prefix(self.0.path()).unwrap().display();
            // In JSON a backslash is doubled.
            for separator in [r"\\", r"\"] {
                text = text.replace(&format!("{name}{separator}"), &format!("{name}/"));
            }
        }
        let text = text.replace("File not found.", "No such file or directory");
        text.replace("Disk full.", "No space left on device")
    }
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code().unwrap(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }
}

impl Run {
    pub fn json(&self) -> Vec<Value> {
        assert!(self.code < 2, "{self:?}");
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The hits of `--json`, as `rule@offset` with spaces between.
    pub fn hits(&self) -> String {
        let hit = |hit: &Value| format!("{}@{}", hit["rule"].as_str().unwrap(), hit["offset"]);
        self.json().iter().map(hit).collect::<Vec<_>>().join(" ")
    }

    #[track_caller]
    pub fn assert_says(&self, code: i32, words: &str) {
        assert!(self.code == code && self.err.contains(words), "wanted {words:?}: {self:#?}");
    }
}

/// The hits of a rule file with this name on one input.
pub fn hits(name: &str, rules: impl AsRef<[u8]>, input: impl AsRef<[u8]>) -> String {
    let sandbox = Sandbox::new().file(name, rules).file("input", input);
    sandbox.run(&format!("mfa scan --json {name} input")).hits()
}

/// A seeded xorshift generator.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 16) as usize % bound
    }

    pub fn text(&mut self, letters: &str, length: usize) -> String {
        (0..length).map(|_| char::from(letters.as_bytes()[self.below(letters.len())])).collect()
    }
}
