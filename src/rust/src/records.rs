//! Files as lines and cells, and long tables as matrices. A scanned table stays here, at two bytes
//! a cell, and R asks for the rows that it wants to see.

use crate::convert::Fields;
use crate::runner::respond;
use extendr_api::prelude::{extendr, extendr_module, list, ExternalPtr, List, RMatrix, Raw, Robj};
use extendr_api::{Attributes, CanBeNA, Conversions};
use maxmix_core::records::cells::{Cells, Run};
use maxmix_core::records::layout::{combinations, distinct, fill, Column};
use maxmix_core::records::{dly, lines};
use maxmix_core::{Error, Result};

fn integers(values: impl Iterator<Item = usize>) -> Robj {
    values.map(|k| k as i32).collect::<Vec<_>>().into()
}

fn held_cells(fields: &Fields) -> Result<ExternalPtr<Cells>> {
    fields.read("cells", |value| value.clone().try_into().ok())
}

fn bytes<'a>(fields: &'a Fields, name: &str) -> Result<&'a [u8]> {
    fields.read(name, Robj::as_raw_slice)
}

#[extendr]
fn rs_whole_lines(request: List) -> Robj {
    respond(request, |fields, _| {
        let (carry, chunk) = (bytes(fields, "carry")?, bytes(fields, "chunk")?);
        let cut = lines::whole_lines(carry, chunk, fields.flag("last")?);
        let whole = if cut.bytes == chunk {
            fields.read("chunk", |raw| Some(raw.clone()))?
        } else {
            Raw::from_bytes(&cut.bytes).into()
        };
        Ok(list!(
            bytes = whole,
            carry = Raw::from_bytes(&cut.carry),
            lines = cut.count as f64,
            longest = [cut.longest.0 as f64, cut.longest.1 as f64],
            nul = integers(cut.nul.into_iter()),
            utf8 = std::str::from_utf8(&cut.bytes).is_ok()
        )
        .into())
    })
}

/// Feeds lines to `cells`, or to a new table. After the `last`, describes its runs of records.
#[extendr]
fn rs_scan(request: List) -> Robj {
    respond(request, |fields, _| {
        let mut cells = match fields.optional("cells", |fields, _| held_cells(fields))? {
            Some(cells) => cells,
            None => {
                let separator = fields.text("sep")?.as_bytes()[0];
                ExternalPtr::new(Cells::new(separator, fields.count("skip")?))
            }
        };
        let last = fields.flag("last")?;
        cells.feed(bytes(fields, "bytes")?, last);
        if !last {
            let (stored, bytes) = (cells.stored() as f64, cells.bytes() as f64);
            return Ok(list!(cells = cells, stored = stored, bytes = bytes).into());
        }
        let text = cells.take_spellings();
        let table: &Cells = &cells;
        let each = |field: fn(&Run) -> usize| integers(table.runs().iter().map(field));
        let first = |run| (0..Run::clone(run).count).map(move |j| table.code(run, 0, j) as usize);
        Ok(list!(
            text = text,
            code = integers(table.runs().iter().flat_map(first)),
            line = each(|run| run.line),
            size = each(|run| run.size),
            count = each(|run| run.count),
            filled = each(|run| run.filled),
            reach = each(|run| run.reach),
            unclosed = each(|run| run.unclosed.into())
        )
        .into())
    })
}

/// The chosen runs of a scanned table.
struct Store {
    cells: ExternalPtr<Cells>,
    runs: Vec<Run>,
}

impl Store {
    fn read(fields: &Fields, name: &str) -> Result<Self> {
        let fields = fields.list(name)?;
        let cells = held_cells(&fields)?;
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
    let given = |column: Robj| -> Column {
        match column.as_integer_vector() {
            Some(codes) => Box::new(codes.into_iter().map(|code| code as u64)),
            None => {
                let numbers = column.as_real_vector().unwrap_or_default();
                // Whole numbers differ only in their top bits, which hash badly.
                Box::new(numbers.into_iter().map(|x| x.to_bits().swap_bytes()))
            }
        }
    };
    let columns = match (store, key.optional("positions", Fields::indices)?) {
        (Some(store), Some(positions)) => positions.iter().map(|&j| store.column(j)).collect(),
        _ => {
            let columns = key.optional("columns", |key, name| key.read(name, Robj::as_list))?;
            columns.iter().flat_map(List::values).map(given).collect()
        }
    };
    Ok(combinations(columns))
}

/// The codes at some `rows` and `positions` of a store, as a list of columns.
#[extendr]
fn rs_stored_rows(request: List) -> Robj {
    respond(request, |fields, _| {
        let store = Store::read(fields, "store")?;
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
        Ok(List::from_values(fields.indices("positions")?.into_iter().map(column)).into())
    })
}

#[extendr]
fn rs_distinct_rows(request: List) -> Robj {
    respond(request, |fields, _| {
        let (key, store) = (fields.list("key")?, fields.optional("store", Store::read)?);
        let found = distinct(keys(&key, &store)?.take(fields.count("length")?));
        Ok(list!(
            first = integers(found.iter().map(|entry| entry.0 + 1)),
            count = integers(found.iter().map(|entry| entry.1))
        )
        .into())
    })
}

/// The keys `time`, `site` and `value` each say `to` what their combinations lead: a row and a
/// column of the matrix, either of which may be NA, and a number.
#[extendr]
fn rs_lay_out(request: List) -> Robj {
    respond(request, |fields, _| {
        let store = fields.optional("store", Store::read)?;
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
        let mut matrix = RMatrix::<f64>::new(height, width);
        matrix.data_mut().fill(f64::na());
        let Some((second, cell)) = fill(matrix.data_mut(), rows()?) else {
            // R would copy the matrix in order to name it.
            let mut matrix = Robj::from(matrix);
            let named = matrix.set_attrib("dimnames", fields.read("dimnames", Robj::as_list)?);
            named.map_err(|error| Error::Internal(error.to_string()))?;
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
        let text = std::str::from_utf8(bytes(fields, "bytes")?);
        let text = text.map_err(|error| Error::Internal(error.to_string()))?;
        let mut found = match dly::read(text, fields.text("element")?, fields.flag("keep_flagged")?)
        {
            Ok(found) => found,
            Err((line, spelt)) => return Ok(list!(fault = line as f64, spelt = spelt).into()),
        };
        let each = |k: usize| integers(found.months.iter().map(|month| month[k]));
        let missing = found.values.iter_mut().filter(|value| value.is_nan());
        missing.for_each(|value| *value = f64::na());
        Ok(list!(
            ids = found
                .stations
                .iter()
                .map(|run| &run.0[..])
                .collect::<Vec<_>>(),
            first = integers(found.stations.iter().map(|run| run.1)),
            site = each(0),
            line = each(1),
            size = each(2),
            day = &found.days,
            value = &found.values,
            presumed = found.presumed as f64
        )
        .into())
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
