//! Which new names are let in: none may hide a character, or pass for another.
//!
//! Names that are already stored are not held to this, so that they can still be addressed.

use std::collections::HashMap;

use unicode_security::general_security_profile::IdentifierType;
use unicode_security::{GeneralSecurityProfile, skeleton};

/// What lists and statements print in the place of a member whose name is gone.
const ERASED: &str = "(erased)";
/// Characters that Unicode does not count as ignorable, though they show as nothing.
const BLANKS: [char; 5] = ['\u{2800}', '\u{fff9}', '\u{fffa}', '\u{fffb}', '\u{fffc}'];

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MisleadingName {
    #[error(
        "the name \"{visible}\" contains U+{:04X}, which cannot be seen; type the name anew",
        u32::from(*.hidden)
    )]
    Invisible { visible: String, hidden: char },
    #[error("the name \"{0}\" is how erased members are shown; choose another")]
    Reserved(String),
    #[error("the name {new:?} cannot be told from {known:?}, which is taken; choose another")]
    LookAlike { new: String, known: String },
}

/// Fails if one of `new` could be misread, or be taken for another of `new` or `known`. The very
/// same name twice is for the caller to judge.
pub fn check_new_names<'a>(
    new: &[&'a str],
    known: impl IntoIterator<Item = &'a str>,
) -> Result<(), MisleadingName> {
    new.iter().try_for_each(|name| check_legible(name))?;
    // Plain names cannot clash with each other, which spares most groups the search.
    let has_only_plain = new.iter().all(|name| is_plain(name));
    let mut by_shape = HashMap::<_, Vec<_>>::new();
    for name in known.into_iter().filter(|name| !has_only_plain || !is_plain(name)) {
        by_shape.entry(shape(name)).or_default().push(name);
    }
    for &name in new {
        let alike = by_shape.entry(shape(name)).or_default();
        let misleads = |other: &&&str| **other != name && !(is_plain(name) && is_plain(other));
        if let Some(&known) = alike.iter().find(misleads) {
            return Err(MisleadingName::LookAlike { new: name.into(), known: known.into() });
        }
        alike.push(name);
    }
    Ok(())
}

fn check_legible(name: &str) -> Result<(), MisleadingName> {
    if let Some(hidden) = name.chars().find(|&letter| is_invisible(letter)) {
        return Err(MisleadingName::Invisible { visible: name.replace(is_invisible, ""), hidden });
    }
    if shape(&name.to_lowercase()) == shape(ERASED) {
        return Err(MisleadingName::Reserved(name.into()));
    }
    Ok(())
}

fn is_invisible(letter: char) -> bool {
    use IdentifierType::{Default_Ignorable, Deprecated, Not_Character};
    let is_unfit = matches!(
        letter.identifier_type(),
        None | Some(Default_Ignorable | Deprecated | Not_Character)
    );
    is_unfit || BLANKS.contains(&letter)
}

/// Unicode finds "barn" and "bam" alike too, but people tell ASCII apart every day.
fn is_plain(name: &str) -> bool {
    name.is_ascii() && !name.contains("  ")
}

/// The same for names that look the same: their skeleton by Unicode's UTS #39, with spaces as a
/// browser shows them.
fn shape(name: &str) -> String {
    skeleton(&name.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_of_any_script_are_let_in() {
        let names = ["Müller & Söhne", "Muller & Sohne", "Иванов", "山田", "محمد", "☀ roof", "a/b"];
        assert_eq!(check_new_names(&names, ["flat 1"]), Ok(()));
        assert_eq!(check_new_names(&["bam", "flat l", "Barn"], ["barn", "flat 1"]), Ok(()));
    }

    #[test]
    fn a_character_that_cannot_be_seen_is_named_and_not_repeated() {
        for hidden in ['\u{ad}', '\u{200b}', '\u{202e}', '\u{2800}', '\u{3164}', '\u{feff}'] {
            let refusal = check_new_names(&[&format!("an{hidden}na")], []);
            assert_eq!(refusal, Err(MisleadingName::Invisible { visible: "anna".into(), hidden }));
        }
    }

    #[test]
    fn no_name_passes_for_another_whichever_came_first() {
        for pair in [
            ["Jos\u{e9}", "Jose\u{301}"],
            ["anna", "\u{430}nn\u{430}"],
            ["flat 1", "flat\u{a0}1"],
            ["flat 1", "flat  1"],
        ] {
            let [a, b] = pair;
            for checked in
                [check_new_names(&[a], [b]), check_new_names(&[b], [a]), check_new_names(&pair, [])]
            {
                assert!(matches!(checked, Err(MisleadingName::LookAlike { .. })), "{pair:?}");
            }
        }
        assert!(check_new_names(&["anna"], ["an\u{200b}na"]).is_err());
        assert!(check_new_names(&["(\u{415}rased)"], []).is_err());
    }
}
