//! Scans a list of inputs on several threads and reports on them in the list's order. Files are
//! scanned side by side; captures one at a time, each with every thread and the whole memory cap.

mod dns;
mod flows;
mod losses;
mod report;
mod rulebook;
mod settings;
mod tally;
mod watch;
mod work;

pub use report::{ScanReport, ScanTotals, Style};
pub use rulebook::Rulebook;
pub use settings::ScanSettings;
pub use watch::Matcher;

use crate::input::{Input, QuietPipe, each_chunk};
use indicatif::ProgressBar;
use libmfa::Scratch;
use std::io::{self, Read};
use std::sync::Mutex;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread;
use tally::RuleHit;
use watch::StreamWatch;

/// Inputs that may wait, scanned or open, for their turn to be reported.
const LOOKAHEAD: usize = 64;
/// Batches of hits that one input may have waiting.
const QUEUE: usize = 4;

enum Message {
    /// The input is no capture.
    File,
    Hits(Vec<RuleHit>),
    Capture(Box<dyn Read + Send>),
    Disguised(&'static str),
    /// The bytes scanned, or why no more could be.
    Done(io::Result<u64>),
}

pub fn run(
    matcher: &Matcher,
    inputs: &[Input],
    settings: ScanSettings,
    report: &mut ScanReport<'_>,
) {
    let progress = &report.progress();
    let (turn_sender, turns) = sync_channel(LOOKAHEAD);
    let queue = &Mutex::new(inputs.iter());
    thread::scope(|scope| {
        let mut workers = Vec::new();
        for _ in 0..settings.threads.min(inputs.len()) {
            let turn_sender = turn_sender.clone();
            workers.push(scope.spawn(move || {
                let mut scratch = settings.scratch(&matcher.database);
                // Taking an input and taking its turn happen under one lock.
                let next = || {
                    let mut queue = queue.lock().ok()?;
                    let (input, (sender, messages)) = (queue.next()?, sync_channel(QUEUE));
                    turn_sender.send((input, messages)).ok().map(|()| (input, sender))
                };
                while let Some((input, sender)) = next() {
                    let done = scan_file(matcher, input, settings, progress, &mut scratch, &sender);
                    sender.send(Message::Done(done)).ok();
                }
                scratch.stats()
            }));
        }
        drop(turn_sender);
        for (input, messages) in turns {
            report.begin(input);
            for message in messages {
                match message {
                    Message::File => report.state_limits(false),
                    Message::Hits(hits) => report.hits(&hits),
                    Message::Capture(reader) => {
                        report.state_limits(true);
                        let outcome =
                            flows::scan(matcher, reader, settings, |hits| report.hits(hits));
                        report.capture(&outcome);
                    }
                    Message::Disguised(format) => report.warn(&format!(
                        "this is a {format} file, scanned as it is stored; text in it may be missed"
                    )),
                    Message::Done(outcome) => report.end(outcome),
                }
            }
        }
        let counted =
            workers.into_iter().flat_map(|worker| worker.join().expect("workers do not panic"));
        counted.for_each(|stats| report.totals.work.add(&stats));
    });
}

/// Scans a plain file, or hands a capture over. A send fails only if the reporter has panicked.
fn scan_file(
    matcher: &Matcher,
    input: &Input,
    settings: ScanSettings,
    progress: &ProgressBar,
    scratch: &mut Scratch,
    sender: &SyncSender<Message>,
) -> io::Result<u64> {
    let send = |message| drop(sender.send(message));
    let reader = if settings.raw {
        input.open_raw(progress)?
    } else {
        let opened = input.open(progress)?;
        if opened.is_capture {
            let is_pipe = input.size == Ok(None);
            let reader = opened.reader;
            send(Message::Capture(if is_pipe { Box::new(QuietPipe::new(reader)) } else { reader }));
            return Ok(0);
        }
        opened.disguise.into_iter().for_each(|format| send(Message::Disguised(format)));
        opened.reader
    };
    send(Message::File);
    let (mut watch, emit) = (StreamWatch::new(matcher, None), &mut |hits: &[RuleHit]| {
        send(Message::Hits(hits.to_vec()))
    });
    let outcome = each_chunk(reader, |chunk| watch.scan(chunk, scratch, emit));
    let size = watch.offset();
    watch.close(scratch, emit);
    outcome.map(|()| size)
}
