//! Typed access to TOML values, with errors that point at them.

use std::ops::Range;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::source::Text;
use crate::{Error, Location, Source};

pub(super) struct Document<'a> {
    text: &'a str,
    path: &'a Path,
    /// Ascending offsets with their lines and columns, never far apart, so that locating every
    /// item of a long line is not quadratic.
    marks: Vec<(usize, u32, u32)>,
}

impl<'a> Document<'a> {
    pub fn new(text: &'a str, path: &'a Path) -> Self {
        const MARK_SPACING: usize = 256;
        let mut marks = vec![(0, 1, 1)];
        let (mut start, mut place) = (0, Location::start_of(path));
        while start < text.len() {
            let end = text.ceil_char_boundary(start + MARK_SPACING);
            place = place.after(&text[start..end]);
            marks.push((end, place.line, place.column));
            start = end;
        }
        Self { text, path, marks }
    }

    pub fn parse(&self) -> Result<Spanned<DeValue<'a>>, Error> {
        let table = DeTable::parse(self.text).map_err(|error| {
            let span = error.span().unwrap_or(0..0);
            let message = match self.text.get(span.clone()) {
                Some(key) if error.message() == "duplicate key" => format!("duplicate key `{key}`"),
                _ => format!("invalid TOML: {}", error.message()),
            };
            let error = Error::new(message).at(self.location(span.start));
            // Pasted text brings no-break spaces and curly quotes, which look right.
            let rest = &self.text[self.text.floor_char_boundary(span.start)..];
            match rest.chars().next() {
                Some(odd) if !odd.is_ascii() => error.note(format!(
                    "the character there is U+{:04X}, which is not ASCII",
                    u32::from(odd)
                )),
                _ => error,
            }
        })?;
        Ok(Spanned::new(0..0, DeValue::Table(table.into_inner())))
    }

    fn location(&self, offset: usize) -> Location {
        let offset = self.text.floor_char_boundary(offset);
        let (start, line, column) =
            self.marks[self.marks.partition_point(|mark| mark.0 <= offset) - 1];
        Location {
            file: self.path.into(),
            line,
            column,
        }
        .after(&self.text[start..offset])
    }

    /// Locates `text`, which is spelt at `span`, by its first character.
    fn text(&self, text: &str, span: Range<usize>) -> Text {
        let spelling = &self.text[span.clone()];
        let mut content = match spelling
            .strip_prefix("'''")
            .or(spelling.strip_prefix("\"\"\""))
        {
            Some(content) => content.strip_prefix('\n').unwrap_or(content),
            None => spelling.strip_prefix(['\'', '"']).unwrap_or(spelling),
        };
        if spelling.starts_with('"') && content.starts_with("\\\n") {
            content = content[1..].trim_start();
        }
        let location = self.location(span.end - content.len());
        Text {
            source: Source {
                text: text.into(),
                location,
            },
            verbatim: content.starts_with(text),
        }
    }
}

/// A value, and the key that it stands under.
#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    document: &'a Document<'a>,
    key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Item<'a> {
    pub fn root(document: &'a Document<'a>, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self {
            document,
            key: "",
            value,
        }
    }

    pub fn value(self) -> &'a DeValue<'a> {
        self.value.get_ref()
    }

    pub fn location(self) -> Location {
        self.document.location(self.value.span().start)
    }

    pub fn mismatch(self, expected: &str) -> Error {
        let found = self.value().type_str();
        let article = if found.starts_with(['a', 'i']) {
            "an"
        } else {
            "a"
        };
        Error::new(format!(
            "expected {expected} for `{}`, found {article} {found}",
            self.key.escape_debug()
        ))
        .at(self.location())
    }

    pub fn text(self) -> Result<Text, Error> {
        let text = self
            .value()
            .as_str()
            .ok_or_else(|| self.mismatch("a string"))?;
        Ok(self.document.text(text, self.value.span()))
    }

    pub fn boolean(self) -> Result<bool, Error> {
        self.value()
            .as_bool()
            .ok_or_else(|| self.mismatch("`true` or `false`"))
    }

    pub fn integer(self) -> Result<i64, Error> {
        let integer = self
            .value()
            .as_integer()
            .ok_or_else(|| self.mismatch("an integer"))?;
        i64::from_str_radix(integer.as_str(), integer.radix()).map_err(|_| {
            Error::new(format!("the integer {integer} does not fit an `i64`")).at(self.location())
        })
    }

    /// An integer, or an expression in a string.
    pub fn expression(self) -> Result<Text, Error> {
        match self.value() {
            DeValue::String(_) => self.text(),
            DeValue::Integer(_) => Ok(Text::located(self.integer()?.to_string(), self.location())),
            _ => Err(self.mismatch("an integer or an expression in a string")),
        }
    }

    pub fn list<T>(self, read: impl Fn(Self) -> Result<T, Error>) -> Result<Vec<T>, Error> {
        let array = self
            .value()
            .as_array()
            .ok_or_else(|| self.mismatch("an array"))?;
        array
            .iter()
            .map(|value| read(Self { value, ..self }))
            .collect()
    }

    pub fn one_or_more_texts(self) -> Result<Vec<Text>, Error> {
        if self.value().is_array() {
            self.list(Self::text)
        } else {
            Ok(vec![self.text()?])
        }
    }

    /// Reads a table whose keys are the user's names, in the order written.
    pub fn named<T>(
        self,
        read: impl Fn(Self) -> Result<T, Error>,
    ) -> Result<Vec<(Text, T)>, Error> {
        let table = self
            .value()
            .as_table()
            .ok_or_else(|| self.mismatch("a table"))?;
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let entries = entries.into_iter().map(|(key, value)| {
            let name = self.document.text(key.get_ref(), key.span());
            Ok((
                name,
                read(Self {
                    key: key.get_ref(),
                    value,
                    ..self
                })?,
            ))
        });
        entries.collect()
    }

    /// Reads a table that may hold only these `keys`. `owner` names it in errors.
    pub fn fields<const N: usize>(
        self,
        owner: &str,
        keys: [&str; N],
    ) -> Result<[Option<Self>; N], Error> {
        let mut fields = [None; N];
        for (key, item) in self.named(Ok)? {
            let Some(index) = keys.iter().position(|known| *known == key.as_str()) else {
                return Err(key
                    .error(format!("unknown key `{key}` in {owner}"))
                    .suggest(key.as_str(), keys));
            };
            fields[index] = Some(item);
        }
        Ok(fields)
    }

    pub fn missing(self, owner: &str, key: &str) -> Error {
        Error::new(format!("{owner} lacks the key `{key}`")).at(self.location())
    }
}

/// Reads a field if it is present.
pub(super) fn optional<'a, T>(
    item: Option<Item<'a>>,
    read: impl FnOnce(Item<'a>) -> Result<T, Error>,
) -> Result<Option<T>, Error> {
    item.map(read).transpose()
}

pub(super) fn texts(item: Option<Item<'_>>) -> Result<Vec<Text>, Error> {
    item.map_or(Ok(Vec::new()), |item| item.list(Item::text))
}

pub(super) fn entries<'a, T>(
    item: Option<Item<'a>>,
    read: impl Fn(Item<'a>) -> Result<T, Error>,
) -> Result<Vec<(Text, T)>, Error> {
    item.map_or(Ok(Vec::new()), |item| item.named(read))
}
