//! What earlier releases saved must open, and give the same matches.
//!
//! `fixtures` has a folder for each revision of the engine, and its files never change. For a new
//! revision, `cargo test --test saved -- --ignored` adds one.

use std::fs;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use libmfa::{Compiler, Database, Flags, LoadError, Match, Mode, Pattern, Profile, Scratch};

const BEFORE: &[u8] = b"GET /a\0b key=abc <em>one BEGIN 0123 us";
const AFTER: &[u8] = b"er=root 456789 END</em> x42.php";
/// As `(id, from, to)`. The stream is saved after the first two.
const MATCHES: [(u32, u64, u64); 8] =
    [(1, 0, 8), (2, 9, 16), (3, 0, 45), (4, 0, 56), (7, 0, 56), (5, 0, 61), (8, 0, 65), (6, 0, 69)];

fn patterns() -> Vec<Pattern<'static>> {
    let mut bounded = Pattern::new(8, r"[a-z]\d\d");
    bounded.min_offset = 60;
    vec![
        Pattern::literal(1, "/a\0b"),
        Pattern::new(2, r"key=\w{3}").with_flags(Flags::SOM_LEFTMOST),
        Pattern::new(3, "USER=ROOT").with_flags(Flags::CASELESS | Flags::SINGLEMATCH),
        Pattern::new(4, "BEGIN.{10,40}END"),
        Pattern::new(5, r"<(\w+)>[^<]*</\1>"),
        Pattern::new(6, r"^GET.*\.php$"),
        Pattern::new(7, "3 & 4").with_flags(Flags::COMBINATION),
        bounded,
    ]
}

fn trained() -> Profile {
    let mut profile = Profile::new();
    profile.train(BEFORE);
    profile
}

fn keep(found: &mut Vec<(u32, u64, u64)>) -> impl FnMut(Match) -> ControlFlow<()> {
    |hit| {
        found.push((hit.id, hit.from, hit.to));
        ControlFlow::Continue(())
    }
}

fn scan(database: &Database) -> Vec<(u32, u64, u64)> {
    let (mut found, mut scratch) = (Vec::new(), Scratch::new(database));
    database.scan(&[BEFORE, AFTER].concat(), &mut scratch, keep(&mut found)).unwrap();
    found
}

fn folder(engine: u16) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/engine-{engine}"))
}

fn this_engine() -> u16 {
    let database = Compiler::new(Mode::Block).compile(&patterns()).unwrap();
    u16::from_le_bytes([database.as_bytes()[6], database.as_bytes()[7]])
}

const REVISIONS: [u16; 4] = [1, 2, 3, 4];
const RELEASED: [u16; 2] = [2, 4];
/// No release had these, and their streams are not resumed.
const UNRELEASED: [u16; 2] = [1, 3];

fn each_of(revisions: &[u16], test: impl Fn(&dyn Fn(&str) -> Vec<u8>)) {
    for &engine in revisions {
        test(&|name| fs::read(folder(engine).join(name)).unwrap());
    }
}

#[test]
fn databases_open() {
    each_of(&REVISIONS, |read| {
        assert_eq!(scan(&Database::from_bytes(&read("database")).unwrap()), MATCHES);
        assert_eq!(scan(&Database::from_bytes(&read("one-literal")).unwrap()), MATCHES[..1]);
    });
}

#[test]
fn streams_resume() {
    each_of(&RELEASED, |read| {
        let database = Database::from_bytes(&read("database")).unwrap();
        let (mut found, mut scratch) = (Vec::new(), Scratch::new(&database));
        let mut stream = database.load_stream(&read("stream")).unwrap();
        stream.scan(AFTER, &mut scratch, keep(&mut found)).unwrap();
        stream.close(&mut scratch, keep(&mut found)).unwrap();
        assert_eq!(found, MATCHES[2..]);
    });
}

#[test]
fn an_old_stream_belongs_to_its_upgraded_database_and_to_no_new_one() {
    each_of(&RELEASED, |read| {
        let upgraded = Database::from_bytes(&read("database")).unwrap();
        let saved_again = Database::from_bytes(upgraded.as_bytes()).unwrap();
        assert_eq!(saved_again.load_stream(&read("stream")).unwrap().offset(), BEFORE.len() as u64);
        let compiled = Compiler::new(Mode::Stream).compile(&upgraded.patterns()).unwrap();
        let is_same = compiled.as_bytes() == upgraded.as_bytes();
        let refusal = (!is_same).then_some(LoadError::OtherDatabase);
        assert_eq!(compiled.load_stream(&read("stream")).err(), refusal);
    });
}

#[test]
fn a_stream_of_an_unreleased_revision_is_refused() {
    each_of(&UNRELEASED, |read| {
        let database = Database::from_bytes(&read("database")).unwrap();
        assert_eq!(database.load_stream(&read("stream")).err(), Some(LoadError::OtherDatabase));
    });
}

#[test]
fn profiles_open() {
    each_of(&REVISIONS, |read| {
        assert!(Profile::from_bytes(&read("profile")).unwrap() == trained())
    });
}

#[test]
#[ignore = "writes the fixtures of a new revision"]
fn write_fixtures() {
    let folder = folder(this_engine());
    fs::create_dir(&folder).expect("a revision's fixtures are written once");
    let database = Compiler::new(Mode::Stream).compile(&patterns()).unwrap();
    let literal = Compiler::new(Mode::Block).compile(&patterns()[..1]).unwrap();
    let (mut found, mut stream) = (Vec::new(), database.open_stream().unwrap());
    stream.scan(BEFORE, &mut Scratch::new(&database), keep(&mut found)).unwrap();
    assert_eq!(found, MATCHES[..2]);
    fs::write(folder.join("database"), database.as_bytes()).unwrap();
    fs::write(folder.join("one-literal"), literal.as_bytes()).unwrap();
    fs::write(folder.join("stream"), stream.to_bytes()).unwrap();
    fs::write(folder.join("profile"), trained().to_bytes()).unwrap();
}
