//! Output for a pipe or a file, whose reader may decode it as ASCII.

use std::fmt::Write as _;

/// The signs in our own messages, and how they are spelled without them.
const SPELLINGS: [(&str, &str); 6] =
    [("⁻¹", "^-1"), ("²", "^2"), ("³", "^3"), ("×", "x"), ("…", "..."), ("\u{fffd}", "?")];

/// Spells out units and signs. Other letters stay, since a file's name must remain its name.
pub(crate) fn text(original: &str) -> String {
    let mut spelled = String::new();
    for word in original.split_inclusive(|c: char| !c.is_alphabetic()) {
        let letters = word.trim_end_matches(|c: char| !c.is_alphabetic());
        spelled += if letters == "Å" { "Ang" } else { letters };
        spelled += &word[letters.len()..];
    }
    SPELLINGS.iter().fold(spelled, |text, (sign, spelling)| text.replace(sign, spelling))
}

/// The same JSON values, with escapes.
pub(crate) fn json(original: &str) -> String {
    let mut escaped = String::new();
    for unit in original.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte) if byte.is_ascii() => escaped.push(byte.into()),
            _ => _ = write!(escaped, "\\u{unit:04x}"),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    #[test]
    fn units_are_spelled_out_and_names_are_not() {
        let spelled = super::text("Ångström.xyz: 1 Å, (eV/Å)², eV/Å³ and cm⁻¹ in Å");
        assert_eq!(spelled, "Ångström.xyz: 1 Ang, (eV/Ang)^2, eV/Ang^3 and cm^-1 in Ang");
    }

    #[test]
    fn json_keeps_its_values() {
        let value = serde_json::json!({"unit": "eV/Å", "file": "𝛼\\é.npz"});
        let escaped = super::json(&value.to_string());
        assert!(escaped.is_ascii());
        assert_eq!(serde_json::from_str::<serde_json::Value>(&escaped).unwrap(), value);
    }
}
