//! Compiles a database that can find: the one that scans, with the [part for
//! finding](crate::image::find) after it.

mod branches;
mod hint;
mod landmarks;
mod shortcuts;

use std::mem;

use super::allowance::{Allowance, tree_bytes};
use super::confirm::Finding;
use super::intake::{self, invalid, limit};
use super::{Compiler, build};
use crate::hir::relax;
use crate::hir::relax::shape::is_anchored;
use crate::image::confirm::{Address, ConfirmProgram, ENTRY, FAIL, Op};
use crate::image::find::{FinderHead, GroupName, Shortcut, Sought, SoughtId};
use crate::image::{self, Preamble, Span};
use crate::syntax::{self, Expr};
use crate::{CompileError, Database, Flags, Mode, Pattern};
use hint::Hint;
use shortcuts::Shortcuts;

pub fn database(
    compiler: &Compiler<'_>,
    patterns: &[Pattern<'_>],
) -> Result<Database, CompileError> {
    if compiler.mode != Mode::Block {
        return Err(invalid(
            "finding needs the whole input at once, so it goes only with block mode",
        ));
    }
    for (index, pattern) in patterns.iter().enumerate() {
        check(pattern).map_err(|error| error.in_pattern(index))?;
    }
    // This compile also refuses every pattern that is wrong or too large.
    let scanning = build::database(compiler, patterns)?;
    let allowance = &Allowance::new(compiler.memory_limit, patterns)?;
    allowance.hold(scanning.as_bytes().len());
    let mut part = FinderBuilder::default();
    for (index, pattern) in patterns.iter().enumerate() {
        let before = part.bytes();
        let added = part.add(pattern, patterns.len() == 1, allowance);
        added.map_err(|error| error.in_pattern(index))?;
        allowance.hold(2 * (part.bytes() - before));
    }
    allowance.step(0)?;
    let rest = compiler.clone().memory_limit(compiler.memory_limit - allowance.foresee(0)?);
    let hints = part.compile_hints(&rest, patterns)?;
    allowance.foresee(scanning.as_bytes().len() + part.bytes())?;
    part.append_to(scanning.as_bytes(), hints.as_ref().map_or(&[], |hints| hints.as_bytes()))
}

/// Refuses the options that have no meaning in finding.
fn check(pattern: &Pattern<'_>) -> Result<(), CompileError> {
    Err(invalid(match pattern {
        _ if pattern.flags.contains(Flags::COMBINATION) => {
            "a COMBINATION has no span, so it cannot go with finding"
        }
        _ if pattern.flags.contains(Flags::PREFILTER) => {
            "PREFILTER gives no true matches, so it cannot go with finding"
        }
        _ if pattern.edit_distance != 0 || pattern.hamming_distance != 0 => {
            "an edit or Hamming distance gives a match no one span, so it cannot go with finding"
        }
        _ => return Ok(()),
    }))
}

/// The part for finding, while it grows.
#[derive(Default)]
struct FinderBuilder {
    head: FinderHead,
    patterns: Vec<Sought>,
    /// The tree of each pattern's hint. Those of `unhinted` are never read.
    hints: Vec<Expr>,
    unhinted: Vec<SoughtId>,
    words: Vec<u32>,
    shortcuts: Shortcuts,
    names: Vec<GroupName>,
    text: Vec<u8>,
}

impl FinderBuilder {
    fn bytes(&self) -> usize {
        let shortcuts =
            size_of_val(&self.shortcuts.records[..]) + size_of_val(&self.shortcuts.rows[..]);
        let lists = size_of_val(&self.patterns[..]) + size_of_val(&self.hints[..]);
        lists + size_of_val(&self.words[..]) + 2 * shortcuts
    }

    fn add(
        &mut self,
        pattern: &Pattern<'_>,
        is_alone: bool,
        allowance: &Allowance,
    ) -> Result<(), CompileError> {
        let allow = |positions| allowance.parsing(&pattern.text, positions);
        allow(0)?;
        let (ast, names) = match pattern.literal {
            true => (intake::parse(pattern, allowance)?, Vec::new()),
            false => syntax::parse_for_finding(&pattern.text, pattern.flags, &allow)?,
        };
        // Leave room for two copies of the tree, and for a list of the part that reallocates.
        allowance.rewriting(2 * tree_bytes(&ast.root) + self.bytes() / 4, 0)?;
        let mut hint = Hint::new(ast.clone().for_scanning().root);
        let resumes = ast.root.any(&Expr::is_search_start);
        let moves_start = ast.root.any(&|node| matches!(node, Expr::MatchStart));
        // The hint of a pattern with `\G` holds only for the first search.
        let shortest = if resumes { 0 } else { hint.shortest.into() };
        let is_first = self.patterns.is_empty();
        self.head.shortest = if is_first { shortest } else { self.head.shortest.min(shortest) };
        // One try at offset 0 is cheaper than a scan, but a try for each of many patterns is not.
        if shortest == 0 || is_alone && is_anchored(&ast.root) {
            self.unhinted.push(SoughtId::new(self.patterns.len()));
        } else {
            if is_alone {
                self.head.landmarks = landmarks::of(&hint, pattern);
                hint.narrow_to_string();
            }
            self.head.reach = hint::either(&self.head.reach, &hint.reach);
        }
        let traits = [
            (hint.is_exact && !moves_start, Sought::EXACT),
            (!hint.is_of_regular, Sought::BUDGETED),
            (resumes, Sought::RESUMES),
            (moves_start, Sought::MOVES_START),
            (matches!(hint.tree, Expr::Literal { .. }), Sought::PLAIN_HINT),
        ];

        let mut root = relax::regularize_keeping_groups(ast.root);
        branches::arrange(&mut root);
        let shortcut = &mut |node: &Expr| self.shortcuts.number(node);
        let program = Finding { groups: ast.groups, shortcut: Some(shortcut) }.program(&root)?;
        let view = ConfirmProgram::new(&program).expect("a program that was just written is whole");
        let (registers, opening_run) = (view.registers(), self.opening_run(view));
        let names = names.into_iter().map(|(group, name)| {
            let text = Span::append(&mut self.text, name.iter().copied());
            self.text.push(0);
            GroupName { group: group.0, text }
        });
        let sought = Sought {
            reach: hint.reach,
            shortest: hint.shortest,
            id: pattern.id,
            flags: pattern.flags.bits(),
            traits: traits.iter().map(|&(holds, bit)| u32::from(holds) * bit).sum(),
            program: Span::append(&mut self.words, program),
            groups: ast.groups,
            names: Span::append(&mut self.names, names),
            opening_run,
            min_offset: pattern.min_offset,
            max_offset: pattern.max_offset,
            min_length: pattern.min_length,
        };
        self.head.registers = self.head.registers.max((sought.marks() + registers) as u32);
        self.head.traits |= sought.traits;
        self.patterns.push(sought);
        allowance.hold(tree_bytes(&hint.tree));
        self.hints.push(hint.tree);
        Ok(())
    }

    /// Gives [`Sought::opening_run`]. A run inside a loop does not count: a loop opens with a `Join`,
    /// which ends this walk.
    fn opening_run(&self, program: ConfirmProgram<'_>) -> u32 {
        let mut pc = ENTRY;
        loop {
            pc = match program.op(pc.into()) {
                Op::Mark { .. } | Op::Before { .. } | Op::After { .. } => Address(pc.0 + 1),
                Op::Run(_) => return pc.0,
                Op::Shortcut { index, end, .. } => {
                    match Shortcut::decode(&self.shortcuts.records[index as usize]) {
                        Shortcut::Edge { .. } => end,
                        Shortcut::Characters { .. } => return pc.0,
                    }
                }
                _ => return FAIL.0,
            };
        }
    }

    /// The database whose ids are the indexes of the patterns that have a hint, if any has.
    fn compile_hints(
        &mut self,
        compiler: &Compiler<'_>,
        patterns: &[Pattern<'_>],
    ) -> Result<Option<Database>, CompileError> {
        let trees = mem::take(&mut self.hints);
        let hinted =
            SoughtId::all(patterns.len()).filter(|id| self.unhinted.binary_search(id).is_err());
        let hints: Vec<Pattern<'_>> = hinted
            .map(|id| hint::pattern(id.0, &trees[id.index()], &patterns[id.index()]))
            .collect();
        if hints.is_empty() {
            return Ok(None);
        }
        let compiler = Compiler { trees: &trees, ..compiler.clone() };
        build::database(&compiler, &hints).map(Some).map_err(|error| CompileError {
            pattern: error.pattern.map(|index| hints[index].id as usize),
            ..error
        })
    }

    fn append_to(mut self, scanning: &[u8], hints: &[u8]) -> Result<Database, CompileError> {
        fn section<T: bytemuck::Pod>(records: &[T]) -> (&[u8], usize) {
            (bytemuck::cast_slice(records), records.len())
        }
        let head = &mut self.head;
        let sections = [
            (&mut head.hints, section(hints)),
            (&mut head.patterns, section(&self.patterns)),
            (&mut head.unhinted, section(&self.unhinted)),
            (&mut head.words, section(&self.words)),
            (&mut head.shortcuts, section(&self.shortcuts.records)),
            (&mut head.rows, section(&self.shortcuts.rows)),
            (&mut head.names, section(&self.names)),
            (&mut head.text, section(&self.text)),
        ];
        let start = scanning.len().next_multiple_of(8);
        let mut size = start + size_of::<FinderHead>();
        let placed = sections.map(|(span, (bytes, len))| {
            let at = size.next_multiple_of(8);
            (*span, size) = (Span { start: at as u32, len: len as u32 }, at + bytes.len());
            (at, bytes)
        });
        let too_large = |_| limit("the database is above the limit of 4 GiB".into());
        let whole = size.try_into().map_err(too_large)?;
        let preamble = Preamble {
            size: whole,
            size_parity: Preamble::parity_of(whole),
            finding: start as u32,
            ..bytemuck::pod_read_unaligned(&scanning[..size_of::<Preamble>()])
        };
        let heads =
            [(0, scanning), (0, bytemuck::bytes_of(&preamble)), (start, bytemuck::bytes_of(head))];
        let write = |bytes: &mut [u8]| {
            for (at, piece) in heads.into_iter().chain(placed) {
                bytes[at..][..piece.len()].copy_from_slice(piece);
            }
            let sum = image::checksum(bytes);
            bytes[8..16].copy_from_slice(&sum.to_le_bytes());
            debug_assert_eq!(image::check(bytes).err(), None, "the image would not load");
        };
        Ok(Database::written(size, write)?)
    }
}
