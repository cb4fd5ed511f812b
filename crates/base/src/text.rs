//! Other people's text, made safe for where it is shown.

use comfy_table::{CellAlignment, Table, presets};

const MAX_EXCERPT_CHARS: usize = 500;

/// On one line, and without what a terminal would take for a command or for a change of the
/// writing direction.
pub fn printable(text: &str) -> String {
    text.chars().map(harmless).collect()
}

/// The [`printable`] start of a text that may be of any length.
pub fn excerpt(text: &str) -> String {
    text.chars().take(MAX_EXCERPT_CHARS).map(harmless).collect()
}

fn harmless(letter: char) -> char {
    match letter {
        '\t' | '\n' | '\r' => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if letter.is_control() => char::REPLACEMENT_CHARACTER,
        _ => letter,
    }
}

/// A [`printable`] line for each row. The columns after the first `texts` are aligned right.
pub fn aligned<Row>(rows: impl IntoIterator<Item = Row>, texts: usize) -> Vec<String>
where
    Row: IntoIterator<Item: AsRef<str>>,
{
    let mut table = Table::new();
    table.load_style(presets::NOTHING);
    for row in rows {
        table.add_row(row.into_iter().map(|cell| printable(cell.as_ref())));
    }
    for column in table.column_iter_mut() {
        let side = if column.index < texts { CellAlignment::Left } else { CellAlignment::Right };
        column.set_padding((0, 2)).set_cell_alignment(side);
    }
    table.lines().map(|line| line.trim_end().to_owned()).collect()
}

/// A user's text for a CSV cell, before quoting. An apostrophe keeps a spreadsheet from running it
/// as a formula, also after each character at which some spreadsheets start a new cell.
pub fn spreadsheet_text(text: &str) -> String {
    let guarded = text.split_inclusive([';', '\t', '\r', '\n']).map(|part| {
        let is_formula = part.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']);
        if is_formula { format!("'{part}") } else { part.to_owned() }
    });
    guarded.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_text_steers_a_terminal() {
        assert_eq!(printable("Jö\u{1b}[2J\u{9b}\u{202e}\nrg"), "Jö\u{fffd}[2J\u{fffd}\u{fffd} rg");
        assert_eq!(excerpt(&"ä\u{7}".repeat(300)), "ä\u{fffd}".repeat(250));
    }

    #[test]
    fn columns_line_up_on_a_terminal_and_a_row_is_one_line() {
        let rows = [["name", "kWh"], ["山田", "1.5"], ["a\nb", "-20.0"], ["none", ""]];
        assert_eq!(aligned(rows, 1), ["name    kWh", "山田    1.5", "a b   -20.0", "none"]);
    }

    #[test]
    fn no_part_of_a_name_is_a_formula() {
        let cells = ["=1+1", "a;@b", "north-1", "-x"].map(spreadsheet_text);
        assert_eq!(cells, ["'=1+1", "a;'@b", "north-1", "'-x"]);
    }
}
