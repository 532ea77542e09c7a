//! Debug information, kept on each instruction so that passes can move and drop them freely.
//!
//! In assembly text it is a state that directives change as they go by, which moving a block would
//! falsify. So an instruction carries the `.loc` in force and all the `.cfi_` directives that led
//! to it. To print it, the frame is reset to that of the entry and they are replayed.

use std::{fmt::Write, rc::Rc};

use super::Instruction;

/// What holds just before an instruction runs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Origin {
    /// The `.cfi_` directives since the function's start.
    pub frame: Rc<[String]>,
    /// The file number and line of a `.loc`.
    pub line: Option<(u32, u32)>,
}

/// Follows the directives of a text.
#[derive(Debug, Default)]
pub(super) struct Tracker {
    pub current: Origin,
    remembered: Vec<Rc<[String]>>,
}

impl Tracker {
    /// Returns whether `statement` was one of its directives.
    pub fn follow(&mut self, statement: &Instruction) -> bool {
        let frame = &mut self.current.frame;
        match &*statement.mnemonic {
            ".loc" => {
                let mut numbers = statement
                    .operands
                    .iter()
                    .flat_map(|text| text.split_whitespace())
                    .map(|word| word.parse().ok());
                self.current.line = numbers.next().flatten().zip(numbers.next().flatten());
            }
            ".cfi_startproc" | ".cfi_endproc" => *frame = Rc::default(),
            ".cfi_remember_state" => self.remembered.push(frame.clone()),
            ".cfi_restore_state" => *frame = self.remembered.pop().unwrap_or_default(),
            ".cfi_sections" => {}
            name if name.starts_with(".cfi_") => {
                *frame = frame
                    .iter()
                    .cloned()
                    .chain([statement.to_string()])
                    .collect()
            }
            _ => return false,
        }
        true
    }
}

impl Origin {
    /// Turns a sequence that starts here and has `.cfi_` directives in it into plain instructions.
    pub fn stamp(&self, sequence: Vec<Instruction>) -> Vec<Instruction> {
        let mut tracker = Tracker {
            current: self.clone(),
            remembered: Vec::new(),
        };
        let stamp = |instruction: Instruction| {
            (!tracker.follow(&instruction)).then(|| Instruction {
                origin: Some(tracker.current.clone()),
                ..instruction
            })
        };
        sequence.into_iter().filter_map(stamp).collect()
    }

    /// Writes the directives that lead from `self` to `next`, in a text that began with [`START`].
    pub(super) fn advance(&mut self, next: &Self, text: &mut String) {
        if !next.frame.starts_with(&self.frame) {
            *text += ".cfi_restore_state\n.cfi_remember_state\n";
            self.frame = Rc::default();
        }
        for directive in &next.frame[self.frame.len()..] {
            let _ = writeln!(text, "{directive}");
        }
        if let Some((file, line)) = next.line.filter(|_| next.line != self.line) {
            let _ = writeln!(text, ".loc {file} {line}");
        }
        self.clone_from(next);
    }
}

/// Begins the frame description of a piece.
pub(super) const START: &str = ".cfi_startproc\n.cfi_remember_state\n";
pub(super) const END: &str = ".cfi_endproc\n";
