//! Delimited text as cells, each held as the number of its spelling.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder, Terminator};
use memchr::memchr_iter;
use rustc_hash::FxHashMap;

/// The code of the empty cell. Codes count from 1, in order of first appearance.
const EMPTY: u32 = 1;
/// A header is looked for among so many records at the top, and so many after a comment.
const TOP: usize = 250;
const AFTER_COMMENT: usize = 3;
/// A quote that stays open for more bytes than this is a stray one.
const LONGEST_QUOTATION: usize = 1 << 20;

/// Records on successive lines that are laid out like the first of them.
#[derive(Debug, Clone, Copy)]
pub struct Run {
    start: usize,
    /// The line of the first record, from 1.
    pub line: usize,
    /// The number of records.
    pub size: usize,
    /// The number of cells in each.
    pub count: usize,
    /// The number of the first record's cells that are not empty.
    pub filled: usize,
    /// No record has anything beyond so many cells, and the first has something in the last of them.
    pub reach: usize,
    /// Whether the first record opens a quote and never closes it.
    pub unclosed: bool,
}

/// Two bytes a cell, for as long as the spellings are few enough.
enum Codes {
    Narrow(Vec<u16>),
    Wide(Vec<u32>),
}

/// The records of a table, but for the blank ones.
pub struct Cells {
    separator: u8,
    skip: usize,
    quoting: Reader,
    literal: Reader,
    /// The codes of cells of up to 15 bytes, packed with their length, and of longer ones.
    short: FxHashMap<u128, u32>,
    long: FxHashMap<Box<[u8]>, u32>,
    spellings: Vec<String>,
    spelling_bytes: usize,
    codes: Codes,
    runs: Vec<Run>,
    lines: usize,
    /// The number of coming records that each start a run.
    apart: usize,
    unfinished: Vec<u8>,
}

impl Cells {
    /// An empty table that passes over `skip` lines. A space as `separator` is any run of blanks.
    pub fn new(separator: u8, skip: usize) -> Self {
        let reader = |quoting| {
            ReaderBuilder::new()
                .delimiter(separator)
                .terminator(Terminator::Any(b'\n'))
                .quoting(quoting)
                .build()
        };
        Self {
            separator,
            skip,
            quoting: reader(true),
            literal: reader(false),
            short: FxHashMap::from_iter([(0, EMPTY)]),
            long: FxHashMap::default(),
            spellings: vec![String::new()],
            spelling_bytes: 0,
            codes: Codes::Narrow(Vec::new()),
            runs: Vec::new(),
            lines: 0,
            apart: TOP,
            unfinished: Vec::new(),
        }
    }

    /// Takes in whole lines of UTF-8, which are the `last` if no more will come.
    pub fn feed(&mut self, lines: &[u8], last: bool) {
        let mut text = std::mem::take(&mut self.unfinished);
        text.extend_from_slice(lines);
        if self.separator == b' ' {
            let tabs = text.iter_mut().filter(|byte| **byte == b'\t');
            tabs.for_each(|byte| *byte = b' ');
        }
        let (mut rest, mut cell, mut record) = (&text[..], vec![0; text.len() + 16], Vec::new());
        while !rest.is_empty() {
            record.clear();
            let Some(length) = self.read_record(rest, last, &mut cell, &mut record) else {
                break;
            };
            rest = &rest[length..];
        }
        self.unfinished = rest.to_vec();
    }

    /// The length of the record that starts `text`, or `None` if its end is yet to come.
    fn read_record(
        &mut self,
        text: &[u8],
        last: bool,
        cell: &mut [u8],
        record: &mut Vec<u32>,
    ) -> Option<usize> {
        let (mut at, mut lines, mut unclosed) = (0, 1, false);
        loop {
            at += text[at..].iter().position(|&byte| byte != b' ')?;
            let rest = &text[at..];
            if rest[0] == b'\n' {
                record.extend((self.separator != b' ').then_some(EMPTY));
                at += 1;
                break;
            }
            let (mut result, mut read, mut written) = self.quoting.read_field(rest, cell);
            if rest[0] == b'"' {
                let open = result == ReadFieldResult::InputEmpty;
                if !open && is_enclosed(&rest[..read - 1], &cell[..written]) {
                    lines += memchr_iter(b'\n', &cell[..written]).count();
                } else {
                    self.quoting.reset();
                    if open && !last && rest.len() < LONGEST_QUOTATION {
                        return None;
                    }
                    (result, read, written) = self.literal.read_field(rest, cell);
                    unclosed |= memchr_iter(b'"', &cell[..written]).count() == 1;
                }
            }
            record.push(self.code_of(cell, written));
            at += read;
            if result != (ReadFieldResult::Field { record_end: false }) {
                break;
            }
        }
        self.keep(record, unclosed);
        self.lines += lines;
        Some(at)
    }

    /// The code of the first `length` bytes of `buffer`, which holds at least 16.
    #[inline]
    fn code_of(&mut self, buffer: &[u8], length: usize) -> u32 {
        let start = buffer.first_chunk().filter(|_| length < 16);
        let pack = |&bytes| u128::from_le_bytes(bytes) & ((1 << (8 * length)) - 1);
        let key = start.map(|bytes| pack(bytes) << 8 | length as u128);
        let known = match key {
            Some(key) => self.short.get(&key),
            None => self.long.get(&buffer[..length]),
        };
        known
            .copied()
            .unwrap_or_else(|| self.learn(&buffer[..length], key))
    }

    #[cold]
    fn learn(&mut self, cell: &[u8], key: Option<u128>) -> u32 {
        let text = String::from_utf8_lossy(cell);
        let text = text.trim();
        // Exports write ="007" so that a spreadsheet keeps the zeros.
        let formula = text.strip_prefix("=\"").and_then(|t| t.strip_suffix('"'));
        let text = formula.filter(|t| !t.contains('"')).unwrap_or(text);
        let code = if text.as_bytes() == cell {
            self.spellings.push(text.into());
            self.spellings.len() as u32
        } else {
            self.code_of(&[text.as_bytes(), &[0; 16]].concat(), text.len())
        };
        self.spelling_bytes += cell.len();
        match key {
            Some(key) => self.short.insert(key, code),
            None => self.long.insert(cell.into(), code),
        };
        code
    }

    fn keep(&mut self, record: &[u32], unclosed: bool) {
        let line = self.lines + 1;
        let Some(end) = record.iter().rposition(|&code| code != EMPTY) else {
            return;
        };
        if line <= self.skip {
            return;
        }
        let run = Run {
            start: self.stored(),
            line,
            size: 1,
            count: record.len(),
            filled: record.iter().filter(|&&code| code != EMPTY).count(),
            reach: end + 1,
            unclosed,
        };
        if self.spellings[record[0] as usize - 1].starts_with('#') {
            self.apart = self.apart.max(AFTER_COMMENT + 1);
        }
        let ordinary = self.apart == 0 && !unclosed && run.filled > 1;
        self.apart = self.apart.saturating_sub(1);
        let follows = |above: &Run| {
            (above.count, above.line + above.size) == (run.count, line)
                && above.filled > 1
                && above.reach >= run.reach
        };
        match self.runs.last_mut() {
            Some(above) if ordinary && follows(above) => above.size += 1,
            _ => self.runs.push(run),
        }
        if let (Codes::Narrow(codes), true) = (&self.codes, self.spellings.len() > 0xffff) {
            self.codes = Codes::Wide(codes.iter().map(|&code| code.into()).collect());
        }
        match &mut self.codes {
            Codes::Narrow(codes) => codes.extend(record.iter().map(|&code| code as u16)),
            Codes::Wide(codes) => codes.extend(record),
        }
    }

    /// The number of cells held.
    pub fn stored(&self) -> usize {
        match &self.codes {
            Codes::Narrow(codes) => codes.len(),
            Codes::Wide(codes) => codes.len(),
        }
    }

    /// About how many bytes the table takes, with a copy of its spellings and runs.
    pub fn bytes(&self) -> usize {
        let width = if self.spellings.len() > 0xffff { 4 } else { 2 };
        let entries = self.spellings.len() + self.runs.len();
        width * self.stored() + 3 * self.spelling_bytes + 200 * entries
    }

    /// Hands over the spellings, in the order of their codes, once the last line has been fed.
    pub fn take_spellings(&mut self) -> Vec<String> {
        (self.short, self.long) = Default::default();
        std::mem::take(&mut self.spellings)
    }

    /// The runs, from the top down.
    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// The code of one cell of a run's `record`, both from 0.
    pub fn code(&self, run: &Run, record: usize, column: usize) -> u32 {
        let at = run.start + record * run.count + column;
        match &self.codes {
            _ if column >= run.count => EMPTY,
            Codes::Narrow(codes) => codes[at].into(),
            Codes::Wide(codes) => codes[at],
        }
    }
}

/// Whether the quotes in `written` enclose the whole `cell`, with any inner ones doubled. The
/// parser also accepts `"Old" Mill`, and would swallow lines from a stray quote up to the next.
fn is_enclosed(written: &[u8], cell: &[u8]) -> bool {
    let inner = memchr_iter(b'"', cell).count();
    written.trim_ascii_end().ends_with(b"\"") && written.len() == cell.len() + inner + 2
}

#[cfg(test)]
mod tests {
    use super::*;

    fn records(separator: u8, pieces: &[&str]) -> Vec<(usize, String)> {
        let mut cells = Cells::new(separator, 0);
        pieces.iter().for_each(|p| cells.feed(p.as_bytes(), false));
        cells.feed(b"", true);
        let spellings = cells.take_spellings();
        let record = |run: &Run, k| {
            let cell = |j| &spellings[cells.code(run, k, j) as usize - 1][..];
            let text: Vec<_> = (0..run.count).map(cell).collect();
            (run.line + k, text.join("|"))
        };
        let runs = cells.runs().iter();
        runs.flat_map(|run| (0..run.size).map(|k| record(run, k)))
            .collect()
    }

    #[test]
    fn quotes_count_only_where_they_enclose_a_cell() {
        let pieces = [
            "5\" gauge, \"a,\"\"b\" ,\"Old\" Mill\n\n\"two\n",
            "lines\",\n\"open,1\nx,\"2\"\n",
        ];
        let expected = [
            (1, "5\" gauge|a,\"b|\"Old\" Mill"),
            (3, "two\nlines|"),
            (5, "\"open|1"),
            (6, "x|2"),
        ];
        assert_eq!(records(b',', &pieces), expected.map(|(k, t)| (k, t.into())));
        assert_eq!(records(b' ', &["  a \t\"b c\" \n"]), [(1, "a|b c".into())]);
    }

    #[test]
    fn long_tables_keep_every_cell_and_line() {
        let rows: Vec<_> = (0..70_000).map(|k| format!("{k},{}\n", k % 7)).collect();
        let read = records(b',', &[&rows[..500].concat(), "\n", &rows[500..].concat()]);
        assert_eq!(read.len(), rows.len());
        for (k, record) in read.into_iter().enumerate() {
            let line = k + 1 + usize::from(k >= 500);
            assert_eq!(record, (line, format!("{k}|{}", k % 7)));
        }
    }
}
