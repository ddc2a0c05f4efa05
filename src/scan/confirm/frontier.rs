//! The paths of undecided sub-matches that have reached the end of the data.
//!
//! A question that the data does not answer yet leaves all its open paths here, and gets a [`Lead`]
//! to them. In `k(?!.*z)` on `k--`, one path is still in the `.*` and another stands before the `z`.
//! A new chunk costs a walk of the paths over its own bytes, however far back the questions were
//! asked. A question is asked again only once, when its paths show that it is decided.

use std::mem;

use super::interpreter::Interpreter;
use super::meter::{Exhausted, Meter, Metered, heap};
use super::table::Table;

/// Names a list of open paths, in order of preference. It holds until the frontier next moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Lead(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Yes,
    No,
    /// More data will tell. With `then_matches`, a way that is less preferred than these paths has
    /// matched, so no way after them counts.
    Later {
        lead: Lead,
        then_matches: bool,
    },
}

impl Answer {
    pub fn open(lead: Lead) -> Self {
        Self::Later { lead, then_matches: false }
    }
}

/// The body that a path is in.
#[derive(Clone, Copy)]
pub struct SubBody {
    /// The address of its `Sub`.
    pub address: u64,
    /// Where it must end, if it is a lookbehind.
    pub limit: u64,
}

/// A list of paths. It refers only to older lists, so one pass in order can move them all.
#[derive(Clone, Copy)]
enum List {
    /// One path, whose thread is at `at`. If it stands at an inner `Sub`, it `awaits` that answer.
    One { body: SubBody, at: usize, awaits: Option<Lead> },
    /// Two lists in a row. Unless they are `ordered`, a match of either decides the question.
    Two { first: Lead, second: Lead, ordered: bool },
}

/// The first word of a key in `Frontier::known`.
#[derive(Clone, Copy)]
enum Key {
    One,
    Two,
    Tidied,
}

#[derive(Clone, Default)]
pub struct Frontier {
    lists: Vec<List>,
    threads: Vec<u64>,
    /// Gives equal lists one lead, so that questions with the same open paths are moved only once.
    known: Table,
    key: Vec<u64>,
    /// For each list, the number of the last call of `tidy` that met it.
    visits: Vec<u32>,
    tidyings: u32,
}

/// What has become of each lead of a frontier that has moved. `None` where nothing waited for it.
pub struct Outcomes(pub Vec<Option<Answer>>);

impl Outcomes {
    fn of(&self, lead: Lead) -> Answer {
        self.0[lead.0 as usize].unwrap_or(Answer::No)
    }
}

impl Frontier {
    pub fn bytes(&self) -> usize {
        let lists = heap(&self.lists) + heap(&self.visits);
        lists + heap(&self.threads) + heap(&self.key) + self.known.bytes()
    }

    pub fn is_empty(&self) -> bool {
        self.lists.is_empty()
    }

    pub fn clear(&mut self) {
        self.lists.clear();
        self.threads.clear();
        self.known.clear();
        self.visits.clear();
        self.tidyings = 0;
    }

    /// The lead of the list that `self.key` describes, and whether `list` had to be added for it.
    fn intern(&mut self, list: List, meter: &mut Meter) -> Metered<(Lead, bool)> {
        let known = self.known.entry(&self.key, meter)?;
        let is_new = *known == u64::MAX;
        if is_new {
            let lead = u32::try_from(self.lists.len()).map_err(|_| Exhausted)?;
            debug_assert!(match list {
                List::One { awaits, .. } => awaits.is_none_or(|inner| inner.0 < lead),
                List::Two { first, second, .. } => first.max(second).0 < lead,
            });
            meter.push(&mut self.lists, list)?;
            *known = lead.into();
        }
        Ok((Lead(*known as u32), is_new))
    }

    /// The list of one path.
    pub fn path(
        &mut self,
        body: SubBody,
        thread: &[u64],
        awaits: Option<Lead>,
        meter: &mut Meter,
    ) -> Metered<Lead> {
        self.key.clear();
        meter.extend(&mut self.key, &[Key::One as u64, body.limit])?;
        meter.extend(&mut self.key, thread)?;
        let (lead, is_new) =
            self.intern(List::One { body, at: self.threads.len(), awaits }, meter)?;
        if is_new {
            meter.extend(&mut self.threads, thread)?;
        }
        Ok(lead)
    }

    /// The paths of `first`, and then those of `second`.
    pub fn both(
        &mut self,
        first: Lead,
        second: Lead,
        ordered: bool,
        meter: &mut Meter,
    ) -> Metered<Lead> {
        if first == second {
            return Ok(first);
        }
        self.key.clear();
        meter.extend(&mut self.key, &[Key::Two as u64, first.0.into(), second.0.into()])?;
        Ok(self.intern(List::Two { first, second, ordered }, meter)?.0)
    }

    /// Moves the paths of the `awaited` leads over new data. Their threads have `thread_len` words.
    /// `follow` takes one as far as it goes, and leaves on the frontier what it leads to.
    pub fn advance(
        &mut self,
        interpreter: &mut Interpreter,
        thread_len: usize,
        awaited: impl Iterator<Item = Lead>,
        mut follow: impl FnMut(&mut Interpreter, &mut Self, SubBody, &mut [u64]) -> Metered<Answer>,
    ) -> Metered<Outcomes> {
        let mut outcomes = self.mark(awaited, interpreter.meter)?;
        let (lists, mut threads) = (mem::take(&mut self.lists), mem::take(&mut self.threads));
        self.clear();
        for (number, &list) in lists.iter().enumerate() {
            if outcomes.0[number].is_none() {
                continue;
            }
            interpreter.meter.spend(1)?;
            outcomes.0[number] = Some(match list {
                List::Two { first, second, ordered } => self.either(
                    outcomes.of(first),
                    outcomes.of(second),
                    ordered,
                    interpreter.meter,
                )?,
                List::One { body, at, awaits } => {
                    let (thread, meter) =
                        (&mut threads[at..at + thread_len], &mut *interpreter.meter);
                    let inner = awaits.map(|inner| self.carry(&outcomes, inner, meter));
                    match inner.transpose()?.flatten() {
                        None => follow(interpreter, self, body, thread)?,
                        still => Answer::open(self.path(body, thread, still, meter)?),
                    }
                }
            });
        }
        interpreter.meter.free(lists);
        interpreter.meter.free(threads);
        Ok(outcomes)
    }

    /// Outcomes with a place for each list that the `awaited` leads depend on.
    fn mark(&self, awaited: impl Iterator<Item = Lead>, meter: &mut Meter) -> Metered<Outcomes> {
        let mut marks = Vec::new();
        meter.reserve(&mut marks, self.lists.len())?;
        marks.resize(self.lists.len(), None);
        awaited.for_each(|lead| marks[lead.0 as usize] = Some(Answer::No));
        for (number, &list) in self.lists.iter().enumerate().rev() {
            let inner = match list {
                _ if marks[number].is_none() => continue,
                List::One { awaits, .. } => [awaits, None],
                List::Two { first, second, .. } => [Some(first), Some(second)],
            };
            inner.into_iter().flatten().for_each(|lead| marks[lead.0 as usize] = Some(Answer::No));
        }
        Ok(Outcomes(marks))
    }

    /// The answer for two lists in a row.
    fn either(
        &mut self,
        first: Answer,
        second: Answer,
        ordered: bool,
        meter: &mut Meter,
    ) -> Metered<Answer> {
        let Answer::Later { lead, then_matches: false } = first else {
            return Ok(if first == Answer::No { second } else { first });
        };
        Ok(match second {
            Answer::No => first,
            Answer::Yes if ordered => Answer::Later { lead, then_matches: true },
            Answer::Yes => second,
            Answer::Later { lead: next, then_matches } => {
                Answer::Later { lead: self.both(lead, next, ordered, meter)?, then_matches }
            }
        })
    }

    /// The new lead for one from before the move. `None` if its question is decided.
    pub fn carry(
        &mut self,
        outcomes: &Outcomes,
        old: Lead,
        meter: &mut Meter,
    ) -> Metered<Option<Lead>> {
        let Answer::Later { lead, .. } = outcomes.of(old) else { return Ok(None) };
        let List::Two { ordered, .. } = self.lists[lead.0 as usize] else { return Ok(Some(lead)) };
        let key = [Key::Tidied as u64, lead.0.into()];
        if let Some(tidied) = self.known.get(&key) {
            return Ok(Some(Lead(tidied as u32)));
        }
        let tidied = self.tidy(lead, ordered, meter)?;
        *self.known.entry(&key, meter)? = tidied.0.into();
        Ok(Some(tidied))
    }

    /// The same paths, each once and in one row. Without this a list would grow with every chunk,
    /// as paths part and meet again.
    fn tidy(&mut self, lead: Lead, ordered: bool, meter: &mut Meter) -> Metered<Lead> {
        let unmet = self.lists.len() - self.visits.len();
        meter.reserve(&mut self.visits, unmet)?;
        self.visits.resize(self.lists.len(), 0);
        self.tidyings += 1;
        let (mut stack, mut paths) = (Vec::new(), Vec::new());
        meter.push(&mut stack, lead)?;
        while let Some(lead) = stack.pop() {
            meter.spend(1)?;
            let last_visit = mem::replace(&mut self.visits[lead.0 as usize], self.tidyings);
            match self.lists[lead.0 as usize] {
                _ if last_visit == self.tidyings => {}
                List::One { .. } => meter.push(&mut paths, lead)?,
                List::Two { first, second, .. } => meter.extend(&mut stack, &[second, first])?,
            }
        }
        if !ordered {
            paths.sort_unstable();
        }
        let mut row = paths.pop().ok_or(Exhausted)?;
        for &path in paths.iter().rev() {
            row = self.both(path, row, ordered, meter)?;
        }
        meter.free(stack);
        meter.free(paths);
        Ok(row)
    }
}
