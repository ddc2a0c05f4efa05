//! Each of libmfa's kernels, reached through a database that gives it nearly all the work, on
//! every instruction set that the CPU has.

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use libmfa::{Compiler, Mode, Scratch, Simd};
use mfa_bench::rules::{self, Preset};
use mfa_bench::tokenise::{Tokeniser, smtp, xml};
use mfa_bench::{kernels, tokenise};
use std::hint::black_box;
use std::ops::ControlFlow;

const BYTES: usize = 1 << 18;

fn scanning(criterion: &mut Criterion) {
    for kernel in kernels::all(BYTES) {
        let database = Compiler::new(Mode::Block).compile(&kernel.rules).unwrap();
        let mut group = criterion.benchmark_group(kernel.name);
        group.throughput(Throughput::Bytes(kernel.input.len() as u64));
        for level in Simd::available() {
            let mut scratch = Scratch::new(&database);
            scratch.limit_simd(level);
            group.bench_function(level.name(), |bencher| {
                bencher.iter(|| {
                    let on_match = |found| {
                        black_box(found);
                        ControlFlow::Continue(())
                    };
                    database.scan(black_box(&kernel.input), &mut scratch, on_match).unwrap();
                });
            });
        }
    }
}

fn compiling(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("compile");
    for (name, rules) in [
        ("exact", Preset::Exact.generate(1, 1)),
        ("exact", Preset::Exact.generate(3000, 1)),
        ("range1", Preset::Range1.generate(300, 1)),
        ("dotstar09", Preset::Dotstar09.generate(300, 1)),
        ("backrefs", rules::beyond_automata(300, 1)),
    ] {
        group.throughput(Throughput::Elements(rules.len() as u64));
        group.bench_function(BenchmarkId::new(name, rules.len()), |bencher| {
            bencher.iter(|| Compiler::new(Mode::Stream).compile(&rules).unwrap());
        });
    }
}

fn tokenising(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("tokenise");
    for (name, grammar, input) in [
        ("smtp", &smtp::GRAMMAR, smtp::sample(BYTES, 1)),
        ("xml", &xml::GRAMMAR, xml::sample(BYTES, 1)),
    ] {
        let mut tokeniser = Tokeniser::new(grammar).unwrap();
        let keep = |token: tokenise::Token| {
            black_box(token);
            Ok(())
        };
        group.throughput(Throughput::Bytes(input.len() as u64));
        group.bench_function(name, |bencher| {
            bencher.iter(|| tokeniser.run(&input[..], keep).unwrap())
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .warm_up_time(std::time::Duration::from_millis(300))
        .measurement_time(std::time::Duration::from_secs(1))
        .sample_size(20);
    targets = scanning, compiling, tokenising
}
criterion_main!(benches);
