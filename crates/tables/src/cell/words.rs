//! Names as plain lower-case words, to look up in a vocabulary.

/// A name without case, accents or punctuation, with a space around each word.
#[derive(Debug, Clone)]
pub struct Words(String);

impl Words {
    pub fn of(name: &str) -> Self {
        let mut words = String::from(" ");
        let mut small_letters = 0;
        for character in name.chars() {
            // "energiaVertida" is two words, "kWh" is one.
            let starts_word = character.is_uppercase() && small_letters >= 2;
            if (starts_word || !character.is_alphanumeric()) && !words.ends_with(' ') {
                words.push(' ');
            }
            if character.is_alphanumeric() {
                words.extend(character.to_lowercase().map(without_accent));
            }
            small_letters = if character.is_lowercase() { small_letters + 1 } else { 0 };
        }
        if !words.ends_with(' ') {
            words.push(' ');
        }
        Self(words)
    }

    /// Whether any entry of `vocabulary` occurs. Entries are separated by white space; `*` at an
    /// end matches the rest of a word, and `_` joins words into a phrase.
    pub fn has(&self, vocabulary: &str) -> bool {
        vocabulary.split_ascii_whitespace().any(|entry| {
            let core = entry.as_bytes();
            let (core, any_start) = core.strip_prefix(b"*").map_or((core, false), |it| (it, true));
            let (core, any_end) = core.strip_suffix(b"*").map_or((core, false), |it| (it, true));
            let text = self.0.as_bytes();
            // A space stands before the first word and after the last.
            (1..text.len().saturating_sub(core.len())).any(|at| {
                let spelled = || core.iter().map(|byte| if *byte == b'_' { &b' ' } else { byte });
                text[at] == core[0]
                    && (any_start || text[at - 1] == b' ')
                    && (any_end || text[at + core.len()] == b' ')
                    && spelled().eq(&text[at..at + core.len()])
            })
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.split_whitespace()
    }
}

pub fn without_accent(letter: char) -> char {
    match letter {
        'à'..='æ' | 'ą' => 'a',
        'ç' | 'č' | 'ć' => 'c',
        'è'..='ë' | 'ě' | 'ę' => 'e',
        'ì'..='ï' => 'i',
        'ñ' | 'ń' => 'n',
        'ò'..='ö' | 'ø' => 'o',
        'ù'..='ü' | 'ů' => 'u',
        'ý' => 'y',
        'ż' | 'ź' | 'ž' => 'z',
        other => other,
    }
}
