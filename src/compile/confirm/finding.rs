//! What a program has in addition when it is written for finding: marks, `\G` and shortcuts.

use super::{Next, Writer, write};
use crate::CompileError;
use crate::hir::relax::with_runs;
use crate::hir::walk::Measure;
use crate::image::confirm::Op;
use crate::syntax::{Expr, GroupNumber, UNBOUNDED};

/// Gives the number of a shortcut that does the work of a node, if there is one.
type FindShortcut<'f> = &'f mut dyn FnMut(&Expr) -> Option<u32>;

/// How to write a program for finding.
pub struct Finding<'f> {
    /// The groups up to this number are reported.
    pub groups: u32,
    pub shortcut: Option<FindShortcut<'f>>,
}

impl Finding<'_> {
    /// The program whose first way of matching is the one that PCRE2 takes for `root`.
    pub fn program(self, root: &Expr) -> Result<Vec<u32>, CompileError> {
        write(root, false, Some(self))
    }
}

impl Writer<'_> {
    /// Writes a node, if finding needs it written in another way than confirming does.
    #[inline(never)]
    pub(super) fn node_of_finding(&mut self, node: &Expr, next: &Next) -> bool {
        let Some(Finding { groups, shortcut }) = &mut self.finding else { return false };
        if let Some(index) = shortcut.as_mut().and_then(|shortcut| shortcut(node)) {
            self.shortcut(index, node, next);
            return true;
        }
        match *node {
            Expr::MatchStart => drop(self.push(Op::Mark { slot: 0 })),
            Expr::Conditional { .. } if node.is_search_start() => drop(self.push(Op::SearchStart)),
            Expr::Capture { group: GroupNumber(group), .. } if group <= *groups => {
                self.push(Op::Mark { slot: 2 * group });
                self.ordinary_node(node, next);
                self.push(Op::Mark { slot: 2 * group + 1 });
            }
            Expr::Repeat { node: ref body, min: min @ 0..=1, max: UNBOUNDED, greedy }
                if !matches!(**body, Expr::Class(_))
                    && self.widths.of(body).min > 0
                    && with_runs(body, min, UNBOUNDED, greedy).is_none() =>
            {
                self.uncounted_loop(body, min == 1, greedy, next);
            }
            _ => return false,
        }
        true
    }

    /// The node's code is written too, for the interpreter, which knows no shortcuts.
    fn shortcut(&mut self, index: u32, node: &Expr, next: &Next) {
        let (head, follow) = (self.hole(), self.set(next.first));
        let shortcut = self.finding.as_mut().and_then(|finding| finding.shortcut.take());
        self.node(node, next);
        if let Some(finding) = &mut self.finding {
            finding.shortcut = shortcut;
        }
        self.code[head] = Op::Shortcut { index, end: self.here(), follow };
    }
}
