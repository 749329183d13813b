//! A stream of bytes, cut into whole lines.

use memchr::{memchr, memchr_iter};

/// The whole lines in a stretch of a file. Lines are counted from 1.
#[derive(Debug, PartialEq)]
pub struct Lines {
    /// The lines, each ending in one line feed.
    pub bytes: Vec<u8>,
    /// The start of the next line.
    pub carry: Vec<u8>,
    /// The number of whole lines.
    pub count: usize,
    /// The length of the longest line, whole or not, and its number.
    pub longest: (usize, usize),
    /// The first line that holds a NUL byte.
    pub nul: Option<usize>,
}

/// Cuts `carry` followed by `chunk`, which is the `last` if the file ends there.
pub fn whole_lines(carry: &[u8], chunk: &[u8], last: bool) -> Lines {
    let mut bytes = [carry, chunk].concat();
    // A carriage return at the end may be the first half of a line end.
    let pending = bytes.pop_if(|byte| !last && *byte == b'\r');
    if memchr(b'\r', &bytes).is_some() {
        let mut before = 0;
        bytes.retain_mut(|byte| {
            let paired = before == b'\r' && *byte == b'\n';
            before = *byte;
            if *byte == b'\r' {
                *byte = b'\n';
            }
            !paired
        });
    }
    if last {
        // DOS ends a file with this mark.
        bytes.pop_if(|byte| *byte == 0x1a);
        if bytes.last().is_some_and(|&byte| byte != b'\n') {
            bytes.push(b'\n');
        }
    }
    let (mut start, mut count, mut longest) = (0, 0, (0, 1));
    for end in memchr_iter(b'\n', &bytes) {
        count += 1;
        if end - start > longest.0 {
            longest = (end - start, count);
        }
        start = end + 1;
    }
    let nul = memchr(0, &bytes).map(|at| memchr_iter(b'\n', &bytes[..at]).count() + 1);
    let mut carry = bytes.split_off(start);
    if carry.len() > longest.0 {
        longest = (carry.len(), count + 1);
    }
    carry.extend(pending);
    Lines {
        bytes,
        carry,
        count,
        longest,
        nul,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_do_not_depend_on_where_the_stream_is_cut() {
        let text = b"a\r\n\r\nbcd\re\nf";
        for cut in 0..=text.len() {
            let first = whole_lines(b"", &text[..cut], false);
            let second = whole_lines(&first.carry, &text[cut..], true);
            assert_eq!([first.bytes, second.bytes].concat(), b"a\n\nbcd\ne\nf\n");
            assert_eq!(first.count + second.count, 5);
        }
        assert_eq!(whole_lines(b"", text, true).longest, (3, 3));
    }
}
