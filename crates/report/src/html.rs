//! The parts that all pages share. A page is one file that needs no other, and runs no script.

use maud::{Markup, PreEscaped, Render, html};

use crate::text::counted;

/// The name of a report's page in its folder.
pub const PAGE_FILE: &str = "index.html";
/// Enough to show what kind of trouble the data has. The terminal shows them all.
pub(crate) const MOST_WARNINGS: usize = 20;
/// A longer table is folded.
const MOST_OPEN_ROWS: usize = 24;
/// How many rows of a folded table show at each end.
const END_ROWS: usize = 8;
/// A longer table is only in its CSV file, because browsers get slow.
const MOST_ROWS: usize = 10_000;

/// A name or a message. maud makes it safe; the apostrophe's spelling only keeps a seed's report
/// the same, byte for byte, from release to release.
pub fn words(text: &str) -> Markup {
    PreEscaped(html! { (text) }.into_string().replace('\'', "&#39;"))
}

/// `more_style` adds to the style sheet.
pub fn page(title: &str, more_style: &'static str, header: Markup, main: Markup) -> Markup {
    let policy = "default-src 'none'; style-src 'unsafe-inline'";
    html! {
        (PreEscaped("<!doctype html>\n"))
        html lang="en" {
            head {
                meta charset="utf-8"; "\n"
                meta name="viewport" content="width=device-width, initial-scale=1"; "\n"
                meta http-equiv="Content-Security-Policy" content=(policy); "\n"
                title { (words(title)) } "\n"
                style { "\n" (PreEscaped(include_str!("style.css"))) (PreEscaped(more_style)) }
            }
            body { "\n" header { (header) } main { "\n" (main) } }
        } "\n"
    }
}

pub fn section(heading: &str, content: Markup) -> Markup {
    html! { section { h2 { (heading) } (content) } "\n" }
}

/// The figures at the top of a page, each with its label.
pub(crate) fn cards(cards: &[(String, &str)]) -> Markup {
    let cards = html! {
        @for (figure, label) in cards {
            div { b class=[figure.starts_with('−').then_some("bad")] { (figure) } (label) } "\n"
        }
    };
    html! { div.cards { "\n" (cards) } "\n" }
}

/// Nothing if there are none, and at most `shown` in full.
pub fn warnings(warnings: &[String], shown: usize) -> Markup {
    html! {
        @if !warnings.is_empty() {
            section.warnings { h2 { "Before you trust these figures" } ul { "\n"
                @for warning in warnings.iter().take(shown) { li { (words(warning)) } "\n" }
                @if warnings.len() > shown { li { "and " (warnings.len() - shown) " more" } "\n" }
            } } "\n"
        }
    }
}

pub fn basis(rows: &[(&str, Markup)]) -> Markup {
    let rows = html! { @for (term, value) in rows { dt { (term) } dd { (value) } "\n" } };
    section("What this rests on", html! { dl { "\n" (rows) } })
}

/// Links to files beside the page.
pub fn links(files: &[&str]) -> Markup {
    html! { @for file in files { @if *file != files[0] { ", " } a href=(file) { (file) } } }
}

/// `head` is a row's header cells, and each of `rows` a row's cells.
pub fn table(head: &Markup, rows: impl IntoIterator<Item = impl Render>) -> Markup {
    let rows = html! { @for row in rows { tr { (row) } "\n" } };
    html! { div.table { table { thead { tr { (head) } } tbody { "\n" (rows) } } } }
}

/// A ranking, of which both ends show, with all its rows a click away. `file` has them too.
pub(crate) fn ranking(head: &Markup, rows: &[Markup], noun: &str, file: &str) -> Markup {
    if rows.len() <= MOST_OPEN_ROWS {
        return html! { (table(head, rows)) "\n" };
    }
    let between = counted(rows.len() - 2 * END_ROWS, &format!("more {noun}"));
    let gap = html! { td.gap colspan=(head.0.matches("</th>").count()) { (between) } };
    let ends = rows[..END_ROWS].iter().chain([&gap]).chain(&rows[rows.len() - END_ROWS..]);
    let all = counted(rows.len(), noun);
    html! {
        (table(head, ends)) "\n"
        @if rows.len() > MOST_ROWS {
            p { "All " (all) " are in " (links(&[file])) "." } "\n"
        } @else {
            details { summary { "Show all " (all) } "\n" (table(head, rows)) "\n" } "\n"
        }
    }
}

/// A row's first cell, with a remark below the name.
pub fn name_cell(name: &str, remark: &str) -> Markup {
    html! { th { (words(name)) small { (words(remark)) } } }
}

/// The class that colours an amount as it is shown, so that a loss that rounds to zero is none.
pub(crate) fn verdict(amount: &str) -> &'static str {
    if amount.starts_with('−') { "bad" } else { "good" }
}
