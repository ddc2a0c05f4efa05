//! The files behind the paths on a command line, in an order that does not depend on the file
//! system. A path that cannot be read stays in the list, so that its error comes in its turn.

mod decompress;
mod quiet;

pub use quiet::QuietPipe;

use crate::capture::is_capture;
use crate::terminal::reason;
use crate::text;
use decompress::{Compression, Decompressor};
use indicatif::ProgressBar;
use same_file::Handle;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

const CHUNK: usize = 64 << 10;
/// Bytes that tell what an input is.
const START: usize = 12;
/// How captures and compressed files can begin. Any other input is known at once for what it is,
/// so a short line on a pipe does not wait for more.
const BEGINNINGS: [&[u8]; 10] = [
    b"\xa1\xb2",
    b"\xd4\xc3",
    b"\x4d\x3c\xb2",
    b"\x34\xcd",
    b"\n\r\r\n",
    b"\x1f\x8b",
    b"\xfd7",
    b"\x28\xb5",
    b"P*M\x18",
    b"BZh",
];
/// Layers of compression that are taken off one input. A file can be made to hold itself.
const LAYERS: usize = 4;

pub struct Input {
    pub path: PathBuf,
    /// The size of a regular file, or why the path cannot be listed.
    pub size: Result<Option<u64>, String>,
}

pub struct Opened {
    pub reader: Box<dyn Read + Send>,
    pub is_capture: bool,
    /// Whether `reader` gives the input decompressed.
    pub was_compressed: bool,
    /// The name of the archive format or encoding that still hides the input's text.
    pub disguise: Option<&'static str>,
}

/// `-` is standard input. In folders only regular files count, and links only if `follow_links`.
pub fn list(paths: &[PathBuf], follow_links: bool) -> Vec<Input> {
    let mut inputs = Vec::new();
    for path in paths {
        if is_stdin(path) || !path.is_dir() {
            let metadata = path.metadata().ok().filter(|data| data.is_file() && !is_stdin(path));
            inputs.push(Input { path: path.clone(), size: Ok(metadata.map(|data| data.len())) });
            continue;
        }
        for entry in WalkDir::new(path).follow_links(follow_links).sort_by_file_name() {
            match entry {
                Ok(entry) if entry.file_type().is_file() => {
                    let size = Ok(entry.metadata().ok().map(|data| data.len()));
                    inputs.push(Input { path: entry.into_path(), size });
                }
                Ok(_) => {}
                Err(error) => {
                    let cause = error.io_error().map_or("links form a loop".to_owned(), reason);
                    let path = error.path().unwrap_or(path).to_owned();
                    inputs.push(Input { path, size: Err(cause) });
                }
            }
        }
    }
    inputs
}

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

impl Input {
    /// The name for JSON.
    pub fn raw_name(&self) -> String {
        if is_stdin(&self.path) {
            "(standard input)".to_owned()
        } else {
            text::unicode(self.path.as_os_str().as_encoded_bytes())
        }
    }

    /// The name for people.
    pub fn name(&self) -> String {
        text::printable(self.raw_name())
    }

    /// Opens the input, decompressed, and tells what it is. Reading it moves `progress` on.
    pub fn open(&self, progress: &ProgressBar) -> io::Result<Opened> {
        unwrap(self.open_raw(progress)?)
    }

    /// Opens the bytes as they are stored.
    pub fn open_raw(&self, progress: &ProgressBar) -> io::Result<Box<dyn Read + Send>> {
        let size = self.size.clone().map_err(io::Error::other)?;
        let reader: Box<dyn Read + Send> = if is_stdin(&self.path) {
            Box::new(io::stdin())
        } else {
            let file = File::open(&self.path)?;
            // Scanning the results as they are written might never end.
            if size.is_some() && is_stdout(&file) {
                return Err(io::Error::other("this input is also the output"));
            }
            Box::new(file)
        };
        Ok(Box::new(progress.wrap_read(reader)))
    }
}

/// Takes off any compression, going by the content alone.
pub fn unwrap(mut reader: Box<dyn Read + Send>) -> io::Result<Opened> {
    for layer in 0..=LAYERS {
        let start = read_start(&mut reader)?;
        let (compression, is_capture) = (Compression::of(&start), is_capture(&start));
        let is_utf16 = matches!(start[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
        let disguise = text::archive(&start).or(is_utf16.then_some("UTF-16"));
        reader = Box::new(io::Cursor::new(start).chain(reader));
        match compression {
            Some(compression) => reader = Box::new(Decompressor::new(compression, reader)),
            None => return Ok(Opened { reader, is_capture, was_compressed: layer > 0, disguise }),
        }
    }
    Err(io::Error::other(format!("compressed more than {LAYERS} times over")))
}

/// Reads until it is known what the input is.
fn read_start(reader: &mut impl Read) -> io::Result<Vec<u8>> {
    let (mut start, mut length) = (vec![0; START], 0);
    let is_open = |start: &[u8]| {
        BEGINNINGS.iter().any(|mark| start.starts_with(mark) || mark.starts_with(start))
    };
    while length < START && is_open(&start[..length]) {
        match reader.read(&mut start[length..]) {
            Ok(0) => break,
            Ok(count) => length += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            // A decompressor gives its error again, after the bytes that came before it.
            Err(_) if length > 0 => break,
            Err(error) => return Err(error),
        }
    }
    start.truncate(length);
    Ok(start)
}

fn is_stdout(file: &File) -> bool {
    let same = || io::Result::Ok(Handle::from_file(file.try_clone()?)? == Handle::stdout()?);
    same().unwrap_or(false)
}

/// Hands `take` all that `reader` gives, a bounded piece at a time.
pub fn each_chunk(mut reader: impl Read, mut take: impl FnMut(&[u8])) -> io::Result<()> {
    let mut buffer = vec![0; CHUNK];
    loop {
        match reader.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(count) => take(&buffer[..count]),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}
