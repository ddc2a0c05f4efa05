//! libmfa in a race. Like Hyperscan, it opens a stream for each flow and closes it at the end.

use crate::race::{Engine, Entry, Scanner, Sink, timed};
use crate::rules::Rule;
use crate::traffic::Corpus;
use anyhow::{Result, anyhow};
use libmfa::{Compiler, Database, Match, Mode, Scratch};
use std::ops::ControlFlow;

pub struct Mfa(pub Database);

impl Mfa {
    pub fn compile(compiler: &Compiler, rules: &[Rule]) -> Result<Entry> {
        let (database, seconds) = timed(|| compiler.compile(rules));
        let database = database.map_err(|error| match error.pattern {
            Some(index) => anyhow!("rule {}: {}", rules[index].id, error.message),
            None => error.into(),
        })?;
        Ok(Entry::new("libmfa", seconds, Self(database)))
    }
}

fn into(sink: &mut Sink, unit: usize) -> impl FnMut(Match) -> ControlFlow<()> {
    move |found| {
        match found.unconfirmed {
            true => sink.give_up(unit, found.id),
            false => sink.hit(unit, found.id, found.from, found.to),
        }
        ControlFlow::Continue(())
    }
}

impl Engine for Mfa {
    fn scanner<'s>(&'s self, corpus: &'s Corpus) -> Result<Scanner<'s>> {
        let mut scratch = Scratch::new(&self.0);
        if self.0.mode() != Mode::Stream {
            return Ok(Box::new(move |sink| {
                for (unit, packet) in corpus.packets().enumerate() {
                    self.0.scan(packet.data, &mut scratch, into(sink, unit))?;
                }
                Ok(())
            }));
        }
        let mut streams = vec![None; corpus.flows()];
        Ok(Box::new(move |sink| {
            for packet in corpus.packets() {
                let slot = &mut streams[packet.flow];
                let stream = match slot {
                    Some(stream) => stream,
                    None => slot.insert(self.0.open_stream()?),
                };
                if !packet.data.is_empty() {
                    stream.scan(packet.data, &mut scratch, into(sink, packet.flow))?;
                }
                if let Some(stream) = slot.take_if(|_| packet.last) {
                    stream.close(&mut scratch, into(sink, packet.flow))?;
                }
            }
            Ok(())
        }))
    }

    fn bytes(&self) -> Option<usize> {
        Some(self.0.as_bytes().len())
    }

    fn stream_bytes(&self) -> Option<usize> {
        (self.0.mode() == Mode::Stream).then(|| self.0.state_size())
    }
}
