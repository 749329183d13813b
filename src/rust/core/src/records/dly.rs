//! GHCN-Daily's fixed-width files. A line is a station (11 characters), a year (4), a month (2) and
//! an element (4), then 31 days, each a value (5) and flags of measurement, quality and source.

/// The months of one element.
#[derive(Debug, Default, PartialEq)]
pub struct Months {
    /// The station of each run of lines, whatever their element, and the run's first line.
    pub stations: Vec<(String, usize)>,
    /// For each month: its run among `stations` and its line, both from 1, and its number of days.
    pub months: Vec<[usize; 3]>,
    /// Each day, counted from 1970.
    pub days: Vec<i32>,
    /// Each day's value, or NaN.
    pub values: Vec<f64>,
    /// The number of values that are flagged as missing and presumed zero.
    pub presumed: usize,
}

/// A line that cannot be read, and the value in it that is no number, if that is the cause.
pub type Fault = (usize, Option<String>);

/// Digits, perhaps after a minus sign, perhaps after blanks.
#[inline]
fn integer(field: &[u8]) -> Option<i64> {
    let (mut size, mut sign, mut before) = (0, 1, b' ');
    for &byte in field {
        match (before, byte) {
            (_, b'0'..=b'9') => size = 10 * size + i64::from(byte - b'0'),
            (b' ', b'-') => sign = -1,
            (b' ', b' ') => {}
            _ => return None,
        }
        before = byte;
    }
    before.is_ascii_digit().then_some(sign * size)
}

/// The days from 1970 to the start of a month, counted from January of year 0.
fn month_start(count: i64) -> i64 {
    let (year, from_march) = ((count - 2).div_euclid(12), (count - 2).rem_euclid(12));
    365 * year + year / 4 - year / 100 + year / 400 + (153 * from_march + 2) / 5 - 719_468
}

/// The month of a whole line. Editors strip the blanks that stand for the last day's flags.
fn month_of(line: &[u8]) -> Option<i64> {
    let in_id = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-".contains(byte);
    let whole = (266..=269).contains(&line.len())
        && line.is_ascii()
        && line[..11].iter().all(in_id)
        && line[11..17].iter().all(u8::is_ascii_digit)
        && line[265].is_ascii_digit();
    let month = whole.then(|| integer(&line[15..17]))??;
    let year = integer(&line[11..15])?;
    (1..=12).contains(&month).then_some(12 * year + month - 1)
}

/// Reads whole lines. Totals over several days and values that failed a check are missing, unless
/// `keep_flagged`.
pub fn read(text: &str, element: &str, keep_flagged: bool) -> Result<Months, Fault> {
    let mut found = Months::default();
    found.days.reserve(text.len() / 8);
    found.values.reserve(text.len() / 8);
    for (line, number) in text.lines().zip(1..) {
        let line = line.trim_end();
        if line.is_empty() {
            continue;
        }
        let month = month_of(line.as_bytes()).ok_or((number, None))?;
        if found.stations.last().is_none_or(|run| run.0 != line[..11]) {
            found.stations.push((line[..11].into(), number));
        }
        if &line[17..21] != element {
            continue;
        }
        let days = month_start(month)..month_start(month + 1);
        let length = (days.end - days.start) as usize;
        found.months.push([found.stations.len(), number, length]);
        for (day, field) in days.zip(line.as_bytes()[21..].chunks(8)) {
            let spelt = || Some(String::from_utf8_lossy(&field[..5]).into());
            let value = integer(&field[..5]).ok_or_else(|| (number, spelt()))?;
            let flag = |k: usize| field.get(k).copied().unwrap_or(b' ');
            let kept = value != -9999 && (keep_flagged || (flag(5) != b'A' && flag(6) == b' '));
            found.presumed += usize::from(kept && flag(5) == b'P');
            found.days.push(day as i32);
            found
                .values
                .push(if kept { value as f64 } else { f64::NAN });
        }
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn months_have_their_own_days_and_flags() {
        let rest = "-9999   ".repeat(28);
        let line = |month| format!("XX000000001{month}TMAX  -15  a  900 Xa    0P a{rest}\n");
        let found = read(&(line("190002") + &line("200002")), "TMAX", false).unwrap();
        assert_eq!(found.months, [[1, 1, 28], [1, 2, 29]]);
        assert_eq!((found.days[0], found.days[56]), (-25_536, 11_016));
        assert_eq!(
            format!("{:?}", &found.values[..4]),
            "[-15.0, NaN, 0.0, NaN]"
        );
        assert_eq!(found.presumed, 2);
        assert_eq!(read(&line("190013"), "TMAX", false), Err((1, None)));
    }
}
