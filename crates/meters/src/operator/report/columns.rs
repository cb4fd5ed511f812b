//! What the columns of the community report hold, by the rows above the values.

use dezent_tables::{Error, Row, Unit, listed, quoted};
use jiff::{Span, ToSpan};

use crate::Direction::{self, Export, Import};
use crate::Options;
use crate::operator::codes;
use crate::operator::series::{Collector, Kind, Role};

/// How each series' label begins, in lower case. An error is the reason to leave it out.
const LABELS: [(&str, Result<Kind, &str>); 10] = [
    ("gesamtverbrauch", Ok(Kind::new(Import, Role::Metered))),
    ("verbrauch lt. messung entsprechend", Err("a consumer's share is stated without it")),
    ("anteil gemeinschaftliche", Err(codes::OFFERED)),
    ("eigendeckung gemeinschaftliche", Ok(Kind::new(Import, Role::Shared))),
    ("eigendeckung aus erneuerbarer", Err(codes::RENEWABLE)),
    ("gesamte gemeinschaftliche", Ok(Kind::new(Export, Role::Metered))),
    ("erzeugung lt. messung entsprechend", Ok(Kind::new(Export, Role::Participating))),
    ("gesamt/", Ok(Kind::new(Export, Role::Rest))),
    ("rest", Ok(Kind::new(Export, Role::ParticipatingRest))),
    ("keine daten", Err(NO_DATA)),
];
const NO_DATA: &str = "the report has no data for it";
const SUMS: &str = "TOTAL";
const QUALITY: &str = "MM";

/// The cells of the header's rows, each from column A on.
#[derive(Debug, Default)]
pub struct Head {
    ids: Vec<String>,
    names: Vec<String>,
    intervals: Vec<String>,
    labels: Vec<String>,
}

/// A column of values.
#[derive(Debug)]
pub struct Column<'a> {
    /// From 0.
    pub place: usize,
    pub point: &'a str,
    pub name: &'a str,
    pub kind: Kind,
    pub unit: Unit,
    pub length: Span,
    /// Whether the next column has its values' quality.
    pub has_quality: bool,
}

impl Head {
    pub fn take_in(&mut self, row: Row) {
        let heading = row.cell(0).to_lowercase().replace([' ', '_', '-'], "");
        let cells = match heading.as_str() {
            "meteringpointid" => &mut self.ids,
            "name" => &mut self.names,
            "meteringinterval" => &mut self.intervals,
            "metercode" => &mut self.labels,
            _ => return,
        };
        *cells = row.cells().map(str::to_owned).collect();
    }

    pub fn is_complete(&self) -> bool {
        !self.ids.is_empty() && !self.labels.is_empty()
    }

    /// Those that are read, from left to right: all that are of use, or those that `options` name.
    pub fn columns(
        &self,
        options: &Options,
        found: &mut Collector,
    ) -> Result<Vec<Column<'_>>, Error> {
        if !options.import.is_empty() || !options.export.is_empty() {
            return self.named_columns(options);
        }
        let mut columns = Vec::new();
        for place in self.places() {
            let (point, label) = (self.ids[place].as_str(), cell(&self.labels, place));
            match self.kind(place).and_then(|kind| self.column(place, kind)) {
                _ if point.eq_ignore_ascii_case(SUMS) => {
                    found.leave_out(point, "these columns are sums over all metering points");
                }
                Ok(column) => columns.push(column),
                Err(NO_DATA) => found.leave_out(point, NO_DATA),
                Err(reason) => found.leave_out(label, reason),
            }
        }
        Ok(columns)
    }

    /// A point's metered column brings the allocation with it.
    fn named_columns(&self, options: &Options) -> Result<Vec<Column<'_>>, Error> {
        let mut columns = Vec::new();
        for (direction, names) in [(Import, &options.import), (Export, &options.export)] {
            let place = match &names[..] {
                [] => continue,
                [name] => self.place_of(name, direction)?,
                _ => return Err(one_point_only("the report's columns are not added up")),
            };
            let kind = Kind::new(direction, Role::Metered);
            columns.push(self.column(place, kind).map_err(Error::new)?);
            if self.kind(place) == Ok(kind) {
                let own = self.places().filter(|other| self.ids[*other] == self.ids[place]);
                let own = own.filter_map(|other| self.column(other, self.kind(other).ok()?).ok());
                columns.extend(own.filter(|it| it.kind.direction == direction && it.kind != kind));
            }
        }
        columns.sort_by_key(|column| column.place);
        match columns.iter().find(|column| column.point != columns[0].point) {
            Some(other) => Err(one_point_only(&format!(
                "the columns are of two meters, {}",
                listed([columns[0].point, other.point])
            ))),
            None => Ok(columns),
        }
    }

    /// By its number, or a metered column by a part of its id, name or label.
    fn place_of(&self, wanted: &str, direction: Direction) -> Result<usize, Error> {
        let is_sum = |place: &usize| self.ids[*place].eq_ignore_ascii_case(SUMS);
        let part = wanted.to_lowercase();
        let is_meant = |place: &usize| match wanted.parse::<u16>() {
            Ok(number) => usize::from(number) == place + 1,
            Err(_) => {
                let texts = [&self.ids, &self.names, &self.labels].map(|row| cell(row, *place));
                self.kind(*place) == Ok(Kind::new(direction, Role::Metered))
                    && texts.iter().any(|text| text.to_lowercase().contains(&part))
            }
        };
        let places: Vec<usize> = self.places().filter(|it| !is_sum(it) && is_meant(it)).collect();
        match places[..] {
            [place] => Ok(place),
            _ => Err(one_point_only(&format!("{} is not one column of one meter", quoted(wanted)))),
        }
    }

    fn places(&self) -> impl Iterator<Item = usize> {
        (1..self.ids.len()).filter(|place| !self.ids[*place].is_empty() && !self.is_quality(*place))
    }

    fn is_quality(&self, place: usize) -> bool {
        cell(&self.ids, place).eq_ignore_ascii_case(QUALITY)
    }

    fn kind(&self, place: usize) -> Result<Kind, &'static str> {
        let label = cell(&self.labels, place).to_lowercase();
        let known = LABELS.iter().find(|(start, _)| label.starts_with(start));
        known.map_or(Err("this series is not known"), |(_, kind)| *kind)
    }

    fn column(&self, place: usize, kind: Kind) -> Result<Column<'_>, &'static str> {
        let unit = match cell(&self.labels, place).rsplit_once('[') {
            Some((_, unit)) => codes::unit(unit.trim_end_matches(']')).ok(),
            None => Some(Unit::Kwh),
        };
        let length = match cell(&self.intervals, place).to_uppercase().split_whitespace().next() {
            None | Some("QH") => 15.minutes(),
            Some("H") => 1.hour(),
            Some("D") => 1.day(),
            Some(_) => return Err("its intervals are not quarter hours, hours or days"),
        };
        Ok(Column {
            place,
            point: &self.ids[place],
            name: cell(&self.names, place),
            kind,
            unit: unit.ok_or("its unit is not one of active energy")?,
            length,
            has_quality: self.is_quality(place + 1),
        })
    }
}

fn cell(row: &[String], place: usize) -> &str {
    row.get(place).map_or("", String::as_str)
}

fn one_point_only(cause: &str) -> Error {
    Error::new(format!("{cause}; pick a meter by its id, without --import and --export"))
        .ask("meter", "ID")
}
