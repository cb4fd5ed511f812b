//! What a file's numbers count in.

use serde::Deserialize;

use crate::currency::MoneyWord;

/// A unit such as `EUR/MWh` or `ct/kWh`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct PriceUnit {
    /// The power of ten that turns a value into millicents per kWh.
    pub(crate) exponent: i32,
    pub(crate) money: MoneyWord,
}

impl PriceUnit {
    pub(crate) fn is_per_kwh(self) -> bool {
        self.exponent >= 3
    }
}

impl std::fmt::Display for PriceUnit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let MoneyWord { word, is_hundredth } = self.money;
        let money = if is_hundredth { word.to_owned() } else { word.to_uppercase() };
        write!(f, "{money}/{}", if self.is_per_kwh() { "kWh" } else { "MWh" })
    }
}

impl TryFrom<String> for PriceUnit {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let expected = "write one like \"EUR/MWh\", \"EUR/kWh\" or \"ct/kWh\"";
        in_text(&text).ok_or_else(|| format!("{text:?} is no unit of a price; {expected}"))
    }
}

/// The unit that a text names. None if it names none, or two.
pub fn in_text(text: &str) -> Option<PriceUnit> {
    let mut words = words(text);
    words.retain(|word| !matches!(word.as_str(), "per" | "pro" | "je" | "par"));
    let unit = |money: &str, energy: &str| {
        let money = MoneyWord::read(money)?;
        let per_kwh = if money.is_hundredth { 3 } else { 5 };
        match energy {
            "kwh" => Some(PriceUnit { exponent: per_kwh, money }),
            "mwh" => Some(PriceUnit { exponent: per_kwh - 3, money }),
            _ => None,
        }
    };
    let mut units = words.windows(2).filter_map(|pair| unit(&pair[0], &pair[1]));
    // In this program's own files, a name that ends in `_ct` means ct/kWh.
    let first = units.next().or_else(|| unit("ct", "kwh").filter(|_| text.ends_with("_ct")))?;
    units.all(|other| other.exponent == first.exponent).then_some(first)
}

/// The lower-case words of a name, which may be written `like_this` or `LikeThis`. A
/// currency's sign is a word too.
pub fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_two_lower = [false; 2];
    for letter in name.chars() {
        // One small letter before a capital is part of a unit such as kWh.
        if letter.is_uppercase() && after_two_lower == [true; 2] {
            spaced.push(' ');
        }
        after_two_lower = [after_two_lower[1], letter.is_lowercase()];
        match letter {
            '€' | '£' | '$' | '¢' => spaced.extend([' ', letter, ' ']),
            _ if letter.is_alphanumeric() => spaced.extend(letter.to_lowercase()),
            _ => spaced.push(' '),
        }
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}
