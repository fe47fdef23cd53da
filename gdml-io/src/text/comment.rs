//! The `key=value` grammar of extended xyz's comment line.

use std::borrow::Cow;

use crate::Error;
use crate::printable::quote;
use crate::reading::words::any_number;

/// The entries of a comment line, and the words without a value that stand among them.
pub(super) struct Comment<'a> {
    entries: Vec<(Cow<'a, str>, Cow<'a, str>)>,
    /// Each with the number of entries before it.
    free_words: Vec<(usize, Cow<'a, str>)>,
}

impl<'a> Comment<'a> {
    pub(super) fn parse(line: &'a str) -> Result<Self, Error> {
        let (mut entries, mut free_words) = (Vec::new(), Vec::new());
        let mut rest = line.trim_start();
        while !rest.is_empty() {
            let (key, after_key) = token(rest, true);
            rest = after_key.trim_start();
            let Some(after_sign) = rest.strip_prefix('=') else {
                free_words.push((entries.len(), key));
                continue;
            };
            rest = after_sign.trim_start();
            // In `a= b=1`, `a` is empty.
            if rest.len() < after_sign.len() && token(rest, true).1.starts_with('=') {
                continue;
            }
            if rest.starts_with('"') && closing(rest).is_none() {
                return Err(Error::Malformed(format!(
                    "the quote after {} is not closed",
                    quote(&key)
                )));
            }
            let (value, after_value) = token(rest, false);
            entries.push((key, value));
            rest = after_value.trim_start();
        }
        Ok(Self { entries, free_words })
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = (&str, &str)> {
        self.entries.iter().map(|(key, value)| (&**key, &**value))
    }

    pub(super) fn free_words(&self) -> impl Iterator<Item = &str> {
        self.free_words.iter().map(|(_, word)| &**word)
    }

    /// The free words between the value of `key` and the next entry.
    pub(super) fn words_after(&self, key: &str) -> impl Iterator<Item = &str> {
        let place = self.entries().position(|(own, _)| own.eq_ignore_ascii_case(key));
        let words =
            self.free_words.iter().filter(move |(before, _)| place.map(|k| k + 1) == Some(*before));
        words.map(|(_, word)| &**word)
    }

    /// The value of a key that takes numbers or flags, also where quotes are missing: `pbc=T F T`.
    pub(super) fn list(&self, key: &str) -> Result<Option<Cow<'_, str>>, Error> {
        let is_item = |item: &str| {
            let flags = ["t", "f", "true", "false"];
            any_number(item).is_some()
                || flags.contains(&item.trim_matches('.').to_ascii_lowercase().as_str())
        };
        Ok(self.get(&[key])?.map(|value| {
            let is_open = items(value).count() == 1;
            let rest = self.words_after(key).take_while(|word| is_open && items(word).all(is_item));
            rest.fold(Cow::Borrowed(value), |list, word| format!("{list} {word}").into())
        }))
    }

    /// The value of the first of `keys` that is there, in that letter case or else in any.
    pub(super) fn get(&self, keys: &[&str]) -> Result<Option<&str>, Error> {
        let found = keys.iter().find_map(|wanted| {
            let exact = self.entries().find(|(key, _)| key == wanted);
            exact.or_else(|| self.entries().find(|(key, _)| key.eq_ignore_ascii_case(wanted)))
        });
        let Some((key, value)) = found else { return Ok(None) };
        if self.entries().any(|other| other.0 == key && other.1 != value) {
            return Err(Error::Malformed(format!("{} has two different values", quote(key))));
        }
        Ok(Some(value))
    }
}

/// The items of a list, in any of its spellings: `1 2`, `1, 2`, `[1, 2]`, `{1 2}`.
pub(super) fn items(value: &str) -> impl Iterator<Item = &str> {
    value.split([' ', '\t', ',', ';', '[', ']', '{', '}', '(', ')']).filter(|item| !item.is_empty())
}

/// Splits off a key or value, without its quotes and escapes.
fn token(text: &str, is_key: bool) -> (Cow<'_, str>, &str) {
    let mut token = Cow::Borrowed("");
    let mut rest = text;
    loop {
        let is_special =
            |byte: u8| matches!(byte, b' ' | b'\t' | b'"' | b'\\') || (is_key && byte == b'=');
        // An apostrophe or a bracket within a word is just a letter.
        let opens = rest.starts_with('"')
            || (rest.len() == text.len() && rest.starts_with(['\'', '[', '{']));
        let length = match rest.as_bytes() {
            [] | [b' ' | b'\t', ..] => return (token, rest),
            [b'=', ..] if is_key => return (token, rest),
            [b'\\', _, ..] => 1 + rest[1..].chars().next().map_or(0, char::len_utf8),
            [_, others @ ..] => match opens.then(|| closing(rest)).flatten() {
                Some(end) => {
                    token += unescaped(&rest[1..end]);
                    rest = &rest[end + 1..];
                    continue;
                }
                None => {
                    1 + others.iter().position(|&byte| is_special(byte)).unwrap_or(others.len())
                }
            },
        };
        token += unescaped(&rest[..length]);
        rest = &rest[length..];
    }
}

/// Where the quote or bracket that `text` starts with is closed.
fn closing(text: &str) -> Option<usize> {
    // Free text may be full of brackets that never close, and each would be followed to the end.
    const LONGEST_LIST: usize = 1 << 12;
    let open = text.as_bytes()[0];
    let (close, reach) = match open {
        b'[' => (b']', LONGEST_LIST),
        b'{' => (b'}', LONGEST_LIST),
        _ => (open, text.len()),
    };
    let mut bytes = text.bytes().enumerate().take(reach).skip(1);
    let mut depth = 1;
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            _ if byte == close && depth == 1 => return Some(at),
            _ if byte == close => depth -= 1,
            _ if byte == open => depth += 1,
            _ => {}
        }
    }
    None
}

fn unescaped(text: &str) -> Cow<'_, str> {
    if !text.contains('\\') {
        return Cow::Borrowed(text);
    }
    let mut letters = text.chars();
    std::iter::from_fn(|| {
        letters.next().and_then(|c| if c == '\\' { letters.next() } else { Some(c) })
    })
    .collect()
}
