//! Text in the few letters that every SEPA bank takes.

use any_ascii::any_ascii;

use crate::values::{is_sepa_id, is_sepa_letter};
use crate::{Language, Party, Payment};

const MAX_NAME: usize = 70;
const MAX_REMITTANCE: usize = 140;
/// What SEPA has for a value that is unknown.
pub const NOT_PROVIDED: &str = "NOTPROVIDED";

/// A part of a party's name or address, in at most `length` letters and never empty.
pub fn spelled(text: &str, party: &Party, length: usize) -> String {
    // Banks compare a payee's name, and only German writes "ae" for "ä".
    let is_german = party.country.language() == Language::German;
    let umlauts = [("ä", "ae"), ("ö", "oe"), ("ü", "ue"), ("Ä", "Ae"), ("Ö", "Oe"), ("Ü", "Ue")];
    let umlauts = umlauts.into_iter().filter(|_| is_german);
    let text =
        cut(&umlauts.fold(text.to_owned(), |text, (from, to)| text.replace(from, to)), length);
    if text.is_empty() { NOT_PROVIDED.to_owned() } else { text }
}

pub fn name(party: &Party) -> String {
    spelled(party.name.as_str(), party, MAX_NAME)
}

fn cut(text: &str, length: usize) -> String {
    let ascii = any_ascii(text).replace('&', "+").replace(|it| !is_sepa_letter(it), " ");
    let mut words = ascii.split_whitespace().collect::<Vec<_>>().join(" ");
    words.truncate(length);
    words.trim_end().to_owned()
}

/// A document's number itself where that is allowed, and else its end with a hash of the whole.
pub fn id(number: &str) -> String {
    if is_sepa_id(number) {
        return number.to_owned();
    }
    let plain = any_ascii(number).replace(|it: char| !it.is_ascii_alphanumeric(), "-");
    let end = &plain[plain.len().saturating_sub(26)..];
    format!("{end}-{:08X}", crc32fast::hash(number.as_bytes()))
}

/// The numbers that a payment settles, as many as fit whole, with its reference first.
pub fn remittance(payment: &Payment) -> String {
    let reference = payment.reference().unwrap_or_default();
    let mut text = id(reference);
    for part in payment.parts.iter().filter(|part| part.number != reference) {
        let next = format!(", {}", id(&part.number));
        if text.len() + next.len() <= MAX_REMITTANCE {
            text += &next;
        }
    }
    text
}
