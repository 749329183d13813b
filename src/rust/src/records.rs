//! Files as lines and cells, and long tables as matrices. A scanned table stays here, at two bytes
//! a cell, and R asks for the rows that it wants to see.

use crate::convert::{list, Fields, Numeric, Reply};
use crate::runner::respond;
use extendr_api::prelude::{extendr, extendr_module, List, Robj};
use extendr_api::CanBeNA;
use maxmix_core::records::cells::{Cells, Run};
use maxmix_core::records::layout::{combinations, distinct, fill, Column};
use maxmix_core::records::{dly, lines};
use maxmix_core::{Error, Result};
use std::cell::Ref;

fn integers(values: impl Iterator<Item = usize>) -> Reply {
    values.map(|k| k as i32).collect::<Vec<_>>().into()
}

#[extendr]
fn rs_whole_lines(request: List) -> Robj {
    respond(request, |fields, _| {
        let (carry, chunk) = (fields.bytes("carry")?, fields.bytes("chunk")?);
        let cut = lines::whole_lines(carry, chunk, fields.flag("last")?);
        let utf8 = std::str::from_utf8(&cut.bytes).is_ok();
        let unchanged = fields.object("chunk").filter(|_| cut.bytes == chunk);
        Ok(list!(
            bytes = unchanged.map_or(cut.bytes.into(), Reply::Object),
            carry = cut.carry,
            lines = cut.count as f64,
            longest = vec![cut.longest.0 as f64, cut.longest.1 as f64],
            nul = integers(cut.nul.into_iter()),
            utf8 = utf8
        ))
    })
}

/// Feeds lines to `cells`, or to a new table. After the `last`, describes its runs of records.
#[extendr]
fn rs_scan(request: List) -> Robj {
    respond(request, |fields, _| {
        let (bytes, last) = (fields.bytes("bytes")?, fields.flag("last")?);
        let feed = |cells: &mut Cells| {
            cells.feed(bytes, last);
            (last.then(|| describe(cells)), cells.stored(), cells.bytes())
        };
        let ((description, stored, bytes), cells) = match fields.object("cells") {
            Some(cells) => (
                feed(&mut fields.held("cells")?.borrow_mut()),
                Reply::Object(cells),
            ),
            None => {
                let separator = fields.text("sep")?.as_bytes()[0];
                let mut cells = Cells::new(separator, fields.count("skip")?);
                (feed(&mut cells), Reply::held(cells))
            }
        };
        let so_far = || list!(cells = cells, stored = stored as f64, bytes = bytes as f64);
        Ok(description.unwrap_or_else(so_far))
    })
}

fn describe(cells: &mut Cells) -> Reply {
    let text = cells.take_spellings();
    let table: &Cells = cells;
    let each = |field: fn(&Run) -> usize| integers(table.runs().iter().map(field));
    let first = |run| (0..Run::clone(run).count).map(move |j| table.code(run, 0, j) as usize);
    list!(
        text = text,
        code = integers(table.runs().iter().flat_map(first)),
        line = each(|run| run.line),
        size = each(|run| run.size),
        count = each(|run| run.count),
        filled = each(|run| run.filled),
        reach = each(|run| run.reach),
        unclosed = each(|run| run.unclosed.into())
    )
}

/// The chosen runs of a scanned table.
struct Store<'a> {
    cells: Ref<'a, Cells>,
    runs: Vec<Run>,
}

impl<'a> Store<'a> {
    fn read(fields: &'a Fields) -> Result<Self> {
        let cells = fields.held::<Cells>("cells")?.borrow();
        let runs = fields.indices("runs")?.into_iter();
        let runs = runs.map(|k| cells.runs()[k]).collect();
        Ok(Self { cells, runs })
    }

    fn column(&self, j: usize) -> Column<'_> {
        let cells: &Cells = &self.cells;
        let codes = move |run| (0..Run::clone(run).size).map(move |k| cells.code(run, k, j).into());
        Box::new(self.runs.iter().flat_map(codes))
    }
}

/// The combinations of a key's columns, which are `positions` in the store, or else R's `columns`.
fn keys<'a>(key: &'a Fields, store: &'a Option<Store>) -> Result<Column<'a>> {
    let given = |column| -> Column {
        match column {
            Numeric::Integers(codes) => Box::new(codes.iter().map(|&code| code as u64)),
            // Whole numbers differ only in their top bits, which hash badly.
            Numeric::Numbers(numbers) => Box::new(numbers.iter().map(|x| x.to_bits().swap_bytes())),
        }
    };
    let columns = match (store, key.optional("positions", Fields::indices)?) {
        (Some(store), Some(positions)) => positions.iter().map(|&j| store.column(j)).collect(),
        _ => {
            let columns = key.optional("columns", Fields::columns)?;
            columns.into_iter().flatten().map(given).collect()
        }
    };
    Ok(combinations(columns))
}

/// The codes at some `rows` and `positions` of a store, as a list of columns.
#[extendr]
fn rs_stored_rows(request: List) -> Robj {
    respond(request, |fields, _| {
        let store = fields.list("store")?;
        let store = Store::read(&store)?;
        let cells: &Cells = &store.cells;
        let ends = store.runs.iter().scan(0, |end, run| {
            *end += run.size;
            Some(*end)
        });
        let ends: Vec<_> = ends.collect();
        let place = |row: usize| {
            let k = ends.partition_point(|&end| end <= row);
            (&store.runs[k], row + store.runs[k].size - ends[k])
        };
        let rows: Vec<_> = fields.indices("rows")?.into_iter().map(place).collect();
        let column = |j| integers(rows.iter().map(|&(run, k)| cells.code(run, k, j) as usize));
        let positions = fields.indices("positions")?.into_iter();
        Ok(Reply::Items(positions.map(column).collect()))
    })
}

#[extendr]
fn rs_distinct_rows(request: List) -> Robj {
    respond(request, |fields, _| {
        let (key, store) = (fields.list("key")?, fields.optional("store", Fields::list)?);
        let store = store.as_ref().map(Store::read).transpose()?;
        let found = distinct(keys(&key, &store)?.take(fields.count("length")?));
        Ok(list!(
            first = integers(found.iter().map(|entry| entry.0 + 1)),
            count = integers(found.iter().map(|entry| entry.1))
        ))
    })
}

/// The keys `time`, `site` and `value` each say `to` what their combinations lead: a row and a
/// column of the matrix, either of which may be NA, and a number.
#[extendr]
fn rs_lay_out(request: List) -> Robj {
    respond(request, |fields, runner| {
        let store = fields.optional("store", Fields::list)?;
        let store = store.as_ref().map(Store::read).transpose()?;
        let (time, site) = (fields.list("time")?, fields.list("site")?);
        let value = fields.list("value")?;
        let (row, column) = (time.integers("to")?, site.integers("to")?);
        let (numbers, length) = (value.numbers("to")?, fields.count("length")?);
        let (height, width) = (fields.count("height")?, fields.count("width")?);
        let index = |to: &[i32], k: u64| usize::try_from(to[k as usize].checked_sub(1)?).ok();
        let rows = || -> Result<_> {
            let cells = keys(&time, &store)?.zip(keys(&site, &store)?);
            let cells = cells.map(|(i, j)| Some(index(row, i)? + height * index(column, j)?));
            let values = keys(&value, &store)?.map(|k| numbers[k as usize]);
            Ok(cells.zip(values).take(length))
        };
        // R would copy the matrix in order to name it.
        let (given, names) = (rows()?, fields.object("dimnames"));
        let (matrix, clash) = runner.matrix(height, width, names, |cells| fill(cells, given))?;
        let Some((second, cell)) = clash else {
            return Ok(matrix);
        };
        let first = rows()?.position(|(at, value)| at == Some(cell) && !value.is_nan());
        let clash = [
            first.unwrap_or(second),
            second,
            cell % height,
            cell / height,
        ];
        Ok(integers(clash.into_iter().map(|k| k + 1)))
    })
}

#[extendr]
fn rs_dly(request: List) -> Robj {
    respond(request, |fields, _| {
        let text = std::str::from_utf8(fields.bytes("bytes")?);
        let text = text.map_err(|error| Error::Internal(error.to_string()))?;
        let mut found = match dly::read(text, fields.text("element")?, fields.flag("keep_flagged")?)
        {
            Ok(found) => found,
            Err((line, spelt)) => return Ok(list!(fault = line as f64, spelt = spelt)),
        };
        let each = |k: usize| integers(found.months.iter().map(|month| month[k]));
        let missing = found.values.iter_mut().filter(|value| value.is_nan());
        missing.for_each(|value| *value = f64::na());
        Ok(list!(
            ids = found
                .stations
                .iter()
                .map(|run| run.0.to_string())
                .collect::<Vec<_>>(),
            first = integers(found.stations.iter().map(|run| run.1)),
            site = each(0),
            line = each(1),
            size = each(2),
            day = found.days,
            value = found.values,
            presumed = found.presumed as f64
        ))
    })
}

extendr_module! {
    mod records;
    fn rs_whole_lines;
    fn rs_scan;
    fn rs_stored_rows;
    fn rs_distinct_rows;
    fn rs_lay_out;
    fn rs_dly;
}
