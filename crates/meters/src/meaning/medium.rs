//! Gas, water and heat, which portals export in the layout that they use for electricity.

use std::collections::HashSet;

use dezent_tables::cell::words::Words;

use super::owner::is_only;
use super::vocabulary as words;
use crate::sheet::Series;

/// Marks the series that only their surroundings show to be no electricity. `names` are those of
/// all columns.
pub fn mark_others(series: &mut [Series], names: &[String], titles: &[Vec<&str>]) {
    let cells = || titles.iter().flatten();
    // A supplier's name may have "gas" in it, so a title must speak of nothing else.
    let others = [words::OTHER_MEDIUM, words::BULK, words::UNITS, words::PERIOD, words::ADDRESS];
    let vocabularies = [words::OF_ENERGY, &others].concat();
    let names_other = |cell: &&str| {
        let cell_words = Words::of(cell);
        (cell_words.has(words::OTHER_MEDIUM) || cell_words.has(words::BULK))
            && is_only(&cell.replace(|c: char| c.is_ascii_digit(), " "), &vocabularies)
    };
    let by_title =
        cells().any(names_other) && !cells().any(|it| Words::of(it).has(words::ELECTRIC));
    let is_burnt = names.iter().any(|name| Words::of(name).has(words::CALORIFIC));
    let numbers_meters = numbers_meters(series.iter().map(|it| it.name.as_str()));
    let is_volume = |it: &&Series| {
        let name = if numbers_meters { without_m3(&it.name) } else { it.name.clone() };
        Words::of(&name).has(words::VOLUME)
    };
    let volumes: HashSet<String> = series.iter().filter(is_volume).map(stem).collect();
    for series in series {
        let has_volume = !volumes.is_empty() && volumes.contains(&stem(series));
        if (by_title || is_burnt || has_volume) && !series.label.electric {
            series.label.other_medium = true;
        }
        series.label.other_quantity |= series.label.other_medium;
    }
}

/// Beside M1 or M4, M3 is a meter and no cubic metre.
pub fn numbers_meters<'a>(mut names: impl Iterator<Item = &'a str>) -> bool {
    names.any(|name| Words::of(name).has("m1 m4"))
}

pub fn without_m3(name: &str) -> String {
    let pieces = name.split_inclusive(|c: char| !c.is_alphanumeric());
    pieces.filter(|piece| !Words::of(piece).has("m3")).collect()
}

/// What is left of a name without its unit.
fn stem(series: &Series) -> String {
    let name = Words::of(&series.name);
    let telling =
        name.iter().filter(|word| !is_only(word, &[words::VOLUME, words::UNITS, words::FILLER]));
    telling.collect::<Vec<_>>().join(" ")
}
