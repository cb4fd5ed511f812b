//! The currencies that price files name, and roughly what they are worth.

/// Hundredths of any currency, as in this program's own `ct`.
const ANY_HUNDREDTH: &str = "ct cts c cent cents ¢";

#[derive(Debug, PartialEq, Eq)]
struct Known {
    /// In lower case and apart by spaces, with the ISO code first.
    names: &'static str,
    hundredths: &'static str,
    /// Only for telling possible prices from impossible ones. Nothing is ever converted.
    per_euro: i64,
}

const fn known(names: &'static str, hundredths: &'static str, per_euro: i64) -> Known {
    Known { names, hundredths, per_euro }
}

const KNOWN: &[Known] = &[
    known("eur euro euros €", "eurocent snt", 1),
    known("gbp £", "p pence", 1),
    known("chf fr sfr", "rp rappen", 1),
    known("usd $", "", 1),
    known("aud $", "", 2),
    known("cad $", "", 2),
    known("bgn", "", 2),
    known("pln zł", "gr", 5),
    known("ron lei", "", 5),
    known("dkk kr", "øre öre ore", 8),
    known("nok kr", "øre öre ore", 12),
    known("sek kr", "øre öre ore", 12),
    known("czk kč", "", 25),
    known("huf ft", "", 400),
];

/// A word for money, as it stands in a unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct MoneyWord {
    pub word: &'static str,
    pub is_hundredth: bool,
}

impl MoneyWord {
    /// `word` is in lower case.
    pub fn read(word: &str) -> Option<Self> {
        let find = |list, is_hundredth| Some(Self { word: entry(list, word)?, is_hundredth });
        let of_known = |known: &Known| find(known.names, false).or(find(known.hundredths, true));
        find(ANY_HUNDREDTH, true).or_else(|| KNOWN.iter().find_map(of_known))
    }

    /// Whether it names a currency even outside a unit, where "FR" is a bidding zone.
    pub fn stands_alone(self) -> bool {
        let is_short = self.word.len() < 3 && self.word.bytes().all(|b| b.is_ascii_alphabetic());
        !self.is_hundredth && !is_short
    }

    pub fn names_a_currency(self) -> bool {
        entry(ANY_HUNDREDTH, self.word).is_none()
    }
}

/// The config's `currency`, which may be any label.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Currency {
    label: String,
    /// Several for a label such as "kr", and none for one that is not known.
    meanings: Vec<&'static Known>,
}

impl Currency {
    pub fn labelled(label: &str) -> Self {
        let word = label.trim_end_matches('.').to_lowercase();
        let meanings = KNOWN.iter().filter(|known| entry(known.names, &word).is_some()).collect();
        Self { label: label.to_owned(), meanings }
    }

    /// The same for all labels that can mean only one currency, such as "€" and "EUR".
    pub fn code(&self) -> String {
        match self.meanings[..] {
            [only] => only.names.split(' ').take(1).collect::<String>().to_uppercase(),
            _ => self.label.to_uppercase(),
        }
    }

    pub(crate) fn per_euro(&self) -> Option<i64> {
        self.meanings.iter().map(|known| known.per_euro).max()
    }

    pub(crate) fn goes_by(&self, money: MoneyWord) -> bool {
        let lists = self.meanings.iter().flat_map(|known| [known.names, known.hundredths]);
        lists.chain([ANY_HUNDREDTH]).any(|list| entry(list, money.word).is_some())
    }
}

impl std::fmt::Display for Currency {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.label)
    }
}

fn entry(list: &'static str, word: &str) -> Option<&'static str> {
    list.split_whitespace().find(|entry| *entry == word)
}
