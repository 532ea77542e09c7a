//! Builds the debug section, tracing clang's lines back to the files that the user wrote.

use std::{collections::HashMap, path::Path};

use metavar_runtime::format::{
    WriteError,
    debug::{self, Line, Owner, SectionWriter},
    image::SectionImage,
};
use metavar_spec::{Generator, Plan};

use crate::{debug_info::Row, generate::lines};

pub(super) struct DebugPacker<'a> {
    plan: &'a Plan,
    writer: SectionWriter,
    /// The lines of each header.
    headers: HashMap<String, Vec<String>>,
}

impl<'a> DebugPacker<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self {
            plan,
            writer: SectionWriter::default(),
            headers: HashMap::new(),
        }
    }

    pub fn add(&mut self, owner: Owner, generator: Option<&Generator>, rows: Vec<Row>) {
        // What the wrapper does belongs to the line before it, or else to the body's first.
        let mut last = generator.and_then(|_| self.resolve(lines::USER_FILE, 1, generator));
        let mut resolved = Vec::new();
        for row in &rows {
            last = row
                .line
                .as_ref()
                .and_then(|(file, line)| self.resolve(file, *line, generator))
                .or(last);
            resolved.push(last.clone());
        }
        let rows = rows
            .into_iter()
            .zip(&resolved)
            .map(|(row, line)| debug::Row {
                part: row.part,
                offset: row.offset,
                frame: row.frame,
                line: line.as_ref().map(|(file, number, text)| Line {
                    file,
                    number: *number,
                    text,
                }),
            });
        let mut rows: Vec<_> = rows.collect();
        rows.dedup_by(|row, before| {
            (row.part, &row.frame, row.line) == (before.part, &before.frame, before.line)
        });
        self.writer.add(owner, &rows);
    }

    pub fn finish(self) -> Result<SectionImage, WriteError> {
        self.writer.finish()
    }

    /// The path relative to the spec, the number and the text of a line that clang names.
    fn resolve(
        &mut self,
        file: &str,
        line: u32,
        generator: Option<&Generator>,
    ) -> Option<(String, u32, String)> {
        if file == lines::USER_FILE {
            let (location, text) = lines::locate(self.plan, generator, line, 1)?;
            let file = location
                .file
                .strip_prefix(&self.plan.directory)
                .unwrap_or(&location.file);
            return Some((
                file.to_string_lossy().replace('\\', "/"),
                location.line,
                text.trim().to_owned(),
            ));
        }
        // An absolute path is this machine's, and most likely a system header's.
        if file.starts_with('<') || Path::new(file).is_absolute() {
            return None;
        }
        let read = || metavar_spec::read_text(&self.plan.directory.join(file)).unwrap_or_default();
        let lines = self
            .headers
            .entry(file.to_owned())
            .or_insert_with(|| read().lines().map(|line| line.trim().to_owned()).collect());
        Some((
            file.to_owned(),
            line,
            lines.get((line as usize).checked_sub(1)?)?.clone(),
        ))
    }
}
