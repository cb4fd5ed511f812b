//! What the columns of a members' file mean, in English and German.

use std::collections::HashSet;
use std::sync::LazyLock;

use dezent_tables::cell::words::Words;
use dezent_tables::{Row, quoted};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Column {
    Name,
    FirstName,
    Group,
    Limit,
    Bus,
    Meters,
    Since,
    Until,
    Agent,
    FullName,
    Street,
    HouseNumber,
    Postcode,
    City,
    Country,
    Email,
    Iban,
    Mandate,
    MandateDate,
    VatId,
    VatPercent,
    Language,
}

const OF_A_METER: &str = "id ids nr no number nummer point points code electricity strom grid netz \
    import export consumption production generation bezug verbrauch einspeisung erzeugung pv 1 2 3 4";
const OF_A_DATE: &str = "date datum am on of der member mitglied membership mitgliedschaft \
    teilnahme valid gultig active aktiv";
const OF_A_STREET: &str = "address and und house haus hausnummer hausnr number nummer nr no line 1";
const A_MANDATE: &str = "mandate mandat mandats mandatsreferenz mandatsnummer mandatsnr mandatsid";

/// A header fits if it has a word of the first list, and no word outside both lists. So "Name der
/// Bank" is no name. Where a column has several entries, only the first that occurs counts.
const HEADERS: [(Column, &str, &str); 31] = [
    (Column::FullName, "full rechnungsname rechnungsempfanger rechnungsempfaenger", "name"),
    (Column::Name, "name mitgliedsname", "member full mitglied mitglieds des of teilnehmer"),
    (Column::Name, "nachname familienname zuname surname lastname last family", "name"),
    (Column::Name, "member mitglied household haushalt participant teilnehmer teilnehmerin", "in"),
    (Column::FirstName, "vorname forename firstname first given", "name"),
    (Column::Group, "group gruppe", "name home"),
    (Column::Limit, "limit anschlussleistung leistungsgrenze", "kw in connection power"),
    (Column::Bus, "bus busname busbar sammelschiene netzknoten", "name id grid network netz"),
    (Column::Bus, "node knoten knotenname", "name id grid network netz"),
    (
        Column::Meters,
        "meters metering zahlpunkt zahlpunkte zaehlpunkt zahlpunktnummer zaehlpunktnummer \
         zahlpunktbezeichnung zp messpunkt messpunktnummer marktlokation marktlokations malo ean \
         cups pod mpan prm",
        OF_A_METER,
    ),
    // Beside a metering point, this is the device's serial number.
    (Column::Meters, "meter zahler zaehler zahlernummer zaehlernummer zahlernr", OF_A_METER),
    (
        Column::Since,
        "since seit joined joining beitritt beitrittsdatum eintritt eintrittsdatum aufnahme \
         aufnahmedatum",
        OF_A_DATE,
    ),
    (Column::Since, "from start beginn startdatum vertragsbeginn lieferbeginn ab von", OF_A_DATE),
    (Column::Until, "until bis left end ende enddatum austritt austrittsdatum", OF_A_DATE),
    (Column::Agent, "agent", "has hat mit with dezent"),
    (Column::Street, "street strasse straße str", OF_A_STREET),
    (Column::Street, "address adresse anschrift rechnungsadresse rechnungsanschrift", OF_A_STREET),
    (Column::HouseNumber, "hausnummer hausnr hnr house haus", "number nummer nr no"),
    (Column::Postcode, "postcode plz postleitzahl zip zipcode postal post", "code"),
    (Column::City, "city ort wohnort", "town"),
    (Column::City, "town stadt gemeinde", ""),
    (Column::Country, "country land landercode staat", "code iso"),
    (Column::Email, "email mail mailadresse emailadresse", "e address adresse"),
    (Column::Iban, "iban", "bank account konto kontonummer bankverbindung number nummer nr no"),
    (Column::Mandate, "mandatsreferenz mandatsnummer mandatsnr mandatsid", "sepa"),
    (Column::Mandate, A_MANDATE, "sepa id reference ref referenz number nummer nr no"),
    (Column::MandateDate, "mandatsdatum unterschriftsdatum", "sepa"),
    (
        Column::MandateDate,
        A_MANDATE,
        "sepa date datum of des signed signature on am vom since seit erteilt unterschrift",
    ),
    (
        Column::VatPercent,
        "vat ust mwst umsatzsteuer mehrwertsteuer steuersatz umsatzsteuersatz",
        "percent prozent rate satz in",
    ),
    (
        Column::VatId,
        "vat ust mwst umsatzsteuer uid ustid ustidnr vatin",
        "id idnr ident identifikationsnummer registration reg number nummer nr no",
    ),
    (Column::Language, "language sprache", "invoice rechnung"),
];

static HEADS: LazyLock<HashSet<&str>> =
    LazyLock::new(|| HEADERS.iter().flat_map(|(_, heads, _)| heads.split_whitespace()).collect());

#[derive(Debug)]
pub(super) struct Columns {
    /// For each cell of the header; none for a column that is left out.
    meanings: Vec<Option<Column>>,
}

impl Columns {
    /// How well a row would do as the header. A title may have one of its words, but no more.
    pub(super) fn fit(row: Row) -> (bool, usize) {
        let known: Vec<_> = row.cells().filter_map(entry).map(|nth| HEADERS[nth].0).collect();
        (known.contains(&Column::Name) || known.contains(&Column::FullName), known.len())
    }

    pub(super) fn of(names: &[String]) -> Result<Self, String> {
        let entries: Vec<_> = names.iter().map(|name| entry(name)).collect();
        let mut meanings = Vec::new();
        for (name, &own) in names.iter().zip(&entries) {
            let column = own.map(|own| HEADERS[own].0);
            let best = entries.iter().flatten().filter(|&&it| Some(HEADERS[it].0) == column).min();
            let column = column.filter(|_| best.copied() == own);
            if let Some(first) = meanings.iter().position(|it| *it == column)
                && column.is_some_and(|column| column != Column::Meters)
            {
                let (first, second) = (quoted(&names[first]), quoted(name));
                return Err(format!("the columns {first} and {second} mean the same; rename one"));
            }
            meanings.push(column);
        }
        // A bare "No." is the house's only after the street.
        let after_street = meanings.iter().position(|it| *it == Some(Column::Street));
        if let Some(next) = after_street.map(|street| street + 1)
            && let Some(name) = names.get(next)
            && is_in("nr no number nummer", name.to_lowercase().trim_end_matches('.'))
            && !meanings.contains(&Some(Column::HouseNumber))
        {
            meanings[next] = Some(Column::HouseNumber);
        }
        // Without another name, the full one is the member's.
        if !meanings.contains(&Some(Column::Name)) {
            let full = meanings.iter_mut().filter(|it| **it == Some(Column::FullName));
            full.for_each(|it| *it = Some(Column::Name));
        }
        let columns = Self { meanings };
        if !columns.has(Column::Name) {
            return Err("no header has a column \"name\"; give that title to the names".into());
        }
        Ok(columns)
    }

    pub(super) fn has(&self, column: Column) -> bool {
        self.meanings.contains(&Some(column))
    }

    pub(super) fn is_left_out(&self, nth: usize) -> bool {
        self.meanings.get(nth).is_none_or(Option::is_none)
    }

    /// Those that are not empty. Only meters can have more than one.
    pub(super) fn cells<'a>(&self, row: Row<'a>, column: Column) -> impl Iterator<Item = &'a str> {
        let own = row.cells().zip(&self.meanings).filter(move |(_, it)| **it == Some(column));
        own.map(|(cell, _)| cell).filter(|cell| !cell.is_empty())
    }

    pub(super) fn cell<'a>(&self, row: Row<'a>, column: Column) -> Option<&'a str> {
        self.cells(row, column).next()
    }
}

/// The first entry of [`HEADERS`] that fits.
fn entry(header: &str) -> Option<usize> {
    // In lower case first, so that "MaLo" and "kW" stay one word.
    let spellings = [Words::of(header), Words::of(&header.to_lowercase())];
    // Every cell of a file comes by here, and hardly any is a header.
    if !spellings.iter().any(|words| words.iter().any(|word| HEADS.contains(word))) {
        return None;
    }
    HEADERS.iter().position(|(_, heads, others)| {
        spellings.iter().any(|words| {
            let is_head = |word: &str| is_in(heads, word);
            words.iter().any(is_head) && words.iter().all(|it| is_head(it) || is_in(others, it))
        })
    })
}

pub(super) fn is_in(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|known| known == word)
}
