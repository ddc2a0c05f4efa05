//! Memory that runs out is an error, and the compile memory limit bounds the real peak.

use libmfa::{Compiler, Database, ErrorCode, Flags, LoadError, Mode, Pattern, ScanError};
use libmfa::{Scratch, limits};

use crate::awkward::awkward;
use crate::meter::{Heap, capped, metered, with_spare};
use crate::samples::{self, Sample, keep, numbered, streamed, word};

/// Words of 6 to 14 letters, in UTF-8 mode and of either case.
fn caseless_words(count: u32) -> Vec<Pattern<'static>> {
    let text = |i| (word(i) + &word(!i))[..6 + i as usize % 9].to_owned();
    numbered((0..count).map(text), Flags::UTF8 | Flags::CASELESS)
}

/// A compile that never uses more than it has proven room for cannot abort, whatever the system's
/// limit is. So one run of each set stands for runs under all limits.
#[test]
fn a_compile_uses_only_what_it_has_proven_and_its_limit_allows() {
    capped(300, || {
        let mut sets = awkward(4000);
        sets.extend(samples::all().into_iter().map(|sample| ("a sample", sample.patterns)));
        sets.push(("many words", caseless_words(60_000)));
        sets.push(("many literals", numbered((0..100_000).map(word), Flags::NONE)));
        let (compiler, mut faults) = (Compiler::new(Mode::Stream), Vec::new());
        for (name, patterns) in sets {
            let (outcome, heap) = metered(|| compiler.compile(&patterns));
            outcome.unwrap();
            eprintln!("{name}: used {} KB of the {} proven", heap.peak >> 10, heap.proven >> 10);
            if heap.overdraft != 0 {
                faults.push(format!("{name} took more than compile/allowance.rs says: {heap:?}"));
            }
            let Some(limit) = heap.peak.checked_sub(limits::COMPILE_OVERHEAD + 1) else { continue };
            let limited = compiler.clone().memory_limit(limit);
            let (refusal, heap) = metered(|| limited.compile(&patterns).err());
            if refusal.is_none_or(|error| error.code != ErrorCode::Limit)
                || heap.peak > limit + limits::COMPILE_OVERHEAD
            {
                faults.push(format!("{name}: {heap:?} under a limit of {limit}"));
            }
        }
        assert!(faults.is_empty(), "{faults:#?}");
    });
}

#[test]
fn a_compile_for_finding_uses_only_what_it_has_proven() {
    capped(300, || {
        let compiler = Compiler::new(Mode::Block).finding(true);
        let mut sets = awkward(2000);
        sets.retain(|(name, _)| *name != "distance");
        sets.push(("many words", caseless_words(10_000)));
        sets.push(("many literals", numbered((0..30_000).map(word), Flags::NONE)));
        let mut faults = Vec::new();
        for (name, patterns) in sets {
            let (outcome, heap) = metered(|| compiler.compile(&patterns));
            outcome.unwrap();
            faults.extend((heap.overdraft != 0).then(|| format!("{name}: {heap:?}")));
        }
        assert!(faults.is_empty(), "{faults:#?}");
    });
}

#[test]
fn a_compile_with_less_and_less_memory_fails_and_keeps_nothing() {
    capped(120, || {
        let deep = "(?:a|b".repeat(40) + r"\pL" + &")+".repeat(40);
        let sets = [
            caseless_words(5000),
            numbered([deep, r"(\w+)=\1(?!x.*y)".into(), r"\pL{20}".into()], Flags::UTF8),
            numbered(["one"], Flags::NONE),
        ];
        for patterns in sets {
            let compiler = Compiler::new(Mode::Block);
            // This also fills the caches of Unicode sets, which are kept for good.
            let (whole, Heap { proven, .. }) = metered(|| compiler.compile(&patterns).unwrap());
            let mut failures = 0;
            for spare in std::iter::successors(Some(proven + 1000), |&spare| less(spare)) {
                let compile = || match with_spare(spare, || compiler.compile(&patterns)) {
                    Ok(database) => assert!(database.as_bytes() == whole.as_bytes()),
                    Err(error) => {
                        assert_eq!(error.code, ErrorCode::OutOfMemory);
                        assert!(spare < proven);
                        failures += 1;
                    }
                };
                assert_eq!(metered(compile).1.kept, 0, "with {spare} bytes");
            }
            assert!(failures > 50);
        }
    });
}

#[test]
fn an_upgrade_with_less_and_less_memory_fails_and_keeps_nothing() {
    capped(60, || {
        for Sample { saved, database, .. } in samples::released() {
            let (_, Heap { proven, overdraft, .. }) = metered(|| Database::from_bytes(&saved));
            // A lone literal has no plan to keep, and is compiled again.
            assert!(overdraft == 0 || database.patterns().len() == 1, "{overdraft} bytes unproven");
            let mut failures = 0;
            for spare in std::iter::successors(Some(proven + 1000), |&spare| less(spare)) {
                let open = || match with_spare(spare, || Database::from_bytes(&saved)) {
                    Ok(opened) => assert!(opened.as_bytes() == database.as_bytes()),
                    Err(error) => {
                        assert!(error == LoadError::OutOfMemory && spare < proven);
                        failures += 1;
                    }
                };
                assert_eq!(metered(open).1.kept, 0, "with {spare} bytes");
            }
            assert!(failures > 50);
        }
    });
}

/// The next of a series of amounts that falls to 0.
fn less(bytes: usize) -> Option<usize> {
    (bytes > 0).then(|| bytes * 7 / 8)
}

#[test]
fn a_million_caseless_words_compile_in_a_gigabyte() {
    capped(300, || {
        let patterns = caseless_words(1_000_000);
        let (database, heap) = metered(|| Compiler::new(Mode::Stream).compile(&patterns).unwrap());
        eprintln!("{heap:?}");
        assert!(heap.peak < 1 << 30 && heap.proven < 1_400_000_000, "{heap:?}");
        assert_eq!(heap.overdraft, 0);

        let text = |pattern: &Pattern<'_>| String::from_utf8(pattern.text.to_vec()).unwrap();
        let has_both = |word: &String| word.len() > 12 && word.contains('k') && word.contains('s');
        let (id, word) = (0..).zip(patterns.iter().map(text)).find(|(_, w)| has_both(w)).unwrap();
        let rare = word.replace('k', "\u{212a}").replace('s', "ſ");
        let input = format!("{} {rare}", word.to_uppercase());
        let found = streamed(&database, input.as_bytes().chunks(5), &mut Scratch::new(&database));
        let ends: Vec<_> = found.iter().filter(|m| m.id == id).map(|m| m.to as usize).collect();
        assert_eq!(ends, [word.len(), input.len()]);
    });
}

#[test]
fn a_scan_with_less_and_less_memory_fails_or_says_what_it_could_not_confirm() {
    capped(60, || {
        let patterns = numbered([r"<(\w+)>.*</\1>", "b(?=lock.*end)"], Flags::NONE);
        let database = Compiler::new(Mode::Stream).compile(&patterns).unwrap();
        let text = b"<blockquote><b>bold</i></b></blockquote> end";
        let (mut failures, mut doubts) = (0, 0);
        for spare in std::iter::successors(Some(1 << 20), |&spare| less(spare)) {
            for is_vectored in [false, true] {
                let (scratch, mut found) = (&mut Scratch::new(&database), Vec::with_capacity(99));
                let (mut stream, mut chunks) = (database.open_stream().unwrap(), text.chunks(5));
                let outcome = with_spare(spare, || match is_vectored {
                    true => database.scan_vectored(chunks, scratch, keep(&mut found)),
                    false => chunks
                        .try_for_each(|chunk| stream.scan(chunk, scratch, keep(&mut found)))
                        .and_then(|()| stream.close(scratch, keep(&mut found))),
                });
                if let Err(error) = outcome {
                    assert!(error == ScanError::OutOfMemory && found.is_empty());
                    failures += 1;
                    continue;
                }
                let right = [(1, 2), (0, 27), (0, 40), (1, 30)];
                assert!(right.iter().all(|&one| found.iter().any(|m| (m.id, m.to) == one)));
                assert!(found.iter().all(|m| m.unconfirmed || right.contains(&(m.id, m.to))));
                doubts += usize::from(found.iter().any(|m| m.unconfirmed));
            }
        }
        assert!(failures > 10 && doubts > 10, "{failures} failures, {doubts} doubts");
    });
}
