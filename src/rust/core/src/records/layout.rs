//! The rows of a long table, laid out as a matrix of times by sites.

use rustc_hash::FxHashMap;

/// A column's cells, as numbers that are equal where the cells are.
pub type Column<'a> = Box<dyn Iterator<Item = u64> + 'a>;

/// Numbers each row's combination of `columns` from 0, in order of first appearance. With no
/// columns, every row has a number of its own.
pub fn combinations(columns: Vec<Column<'_>>) -> Column<'_> {
    let mut numbered = columns.into_iter().map(numbered);
    let first = numbered.next().unwrap_or(Box::new(0..));
    numbered.fold(first, |left, right| {
        self::numbered(Box::new(left.zip(right).map(|(i, j)| j << 32 | i)))
    })
}

/// Numbers the distinct cells. Codes are small, and need no hashing.
fn numbered(column: Column<'_>) -> Column<'_> {
    let (mut small, mut large, mut count) = (Vec::new(), FxHashMap::default(), 0u32);
    Box::new(column.map(move |cell| {
        let slot = if cell < 1 << 22 {
            if cell as usize >= small.len() {
                small.resize(cell as usize + 1, 0);
            }
            &mut small[cell as usize]
        } else {
            large.entry(cell).or_insert(0)
        };
        if *slot == 0 {
            count += 1;
            *slot = count;
        }
        u64::from(*slot - 1)
    }))
}

/// The first row of each of the `combinations`, and the number of its rows.
pub fn distinct(combinations: impl Iterator<Item = u64>) -> Vec<(usize, usize)> {
    let mut found: Vec<(usize, usize)> = Vec::new();
    for (row, number) in combinations.enumerate() {
        match found.get_mut(number as usize) {
            Some((_, count)) => *count += 1,
            None => found.push((row, 1)),
        }
    }
    found
}

/// Puts each row's value in its cell of `matrix`, which starts as NaN; a row may have no cell. Stops
/// at a row that gives a cell a second value, and returns that row and the cell.
pub fn fill(
    matrix: &mut [f64],
    rows: impl Iterator<Item = (Option<usize>, f64)>,
) -> Option<(usize, usize)> {
    for (row, (cell, value)) in rows.enumerate() {
        match cell {
            Some(cell) if !value.is_nan() && matrix[cell].is_nan() => matrix[cell] = value,
            Some(cell) if !value.is_nan() => return Some((row, cell)),
            _ => {}
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn combinations_are_numbered_as_they_appear() {
        let column = |cells: [u64; 5]| Box::new(cells.into_iter()) as Column;
        let both = combinations(vec![column([7, 7, 3, 7, 3]), column([1, 2, 1, 1, 1])]);
        assert_eq!(distinct(both), [(0, 2), (1, 1), (2, 2)]);
    }

    #[test]
    fn a_second_value_is_found_and_a_missing_one_gives_way() {
        let mut matrix = [f64::NAN; 2];
        let rows = [(1, f64::NAN), (1, 4.0), (0, 5.0), (0, f64::NAN), (1, 6.0)];
        let rows = rows.into_iter().map(|(cell, value)| (Some(cell), value));
        assert_eq!(fill(&mut matrix, rows), Some((4, 1)));
        assert_eq!(matrix, [5.0, 4.0]);
    }
}
