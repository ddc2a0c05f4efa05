//! The formats that are read.

/// A kind of rule file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Format {
    /// One regular expression a line
    Patterns,
    /// One fixed string a line
    Literals,
    /// Lines of id:/regex/flags{ext}
    Hyperscan,
    /// Snort 2 rules
    Snort2,
    /// Snort 3 rules
    Snort3,
    /// Suricata rules
    Suricata,
    /// l7-filter .pat files
    L7,
    /// Zeek signatures
    Zeek,
    /// ClamAV .ndb signatures
    Clamav,
}

impl Format {
    /// The name that `--format` takes.
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}
