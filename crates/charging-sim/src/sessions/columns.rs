//! Which column is which, by the names that operators' exports use.

use dezent_tables::cell::words::Words;
use dezent_tables::{DateOrder, DecimalMark, Row, Unit};
use jiff::tz::TimeZone;

/// Names without case, punctuation, and the words in `FILLERS`. The first that a file has counts.
const ARRIVALS: &str = "arrival startplugin plugin pluggedin connection connected connect start \
                        started begin from ankunft beginn startzeit created";
const DEPARTURES: &str = "departure endplugout plugout unplugged disconnection disconnected \
                          disconnect end ended stop stopped finished to abfahrt ende endzeit";
const ENERGIES: &str = "need energy energydelivered delivered energycharged charged el consumption \
                        consumed energyconsumed energie";
/// The charger's counter before and after a session, as OCPP's back ends name it.
const COUNTERS: [&str; 2] = [
    "meterstart startvalue startmeter startmetervalue metervaluestart meterstartvalue startreading",
    "meterstop stopvalue stopmeter stopmetervalue metervaluestop meterstopvalue meterend endvalue \
     endmeter endmetervalue metervalueend endreading",
];
const STATIONS: &str = "garage site location station stationname standort";
const POWERS: &str = "charge maxpower power";
const FILLERS: &str = "date time datetime timestamp at utc local transaction session charging id \
                       total kwh wh mwh kw";

/// Each field but the zone overrides what the file's header or cells suggest.
#[derive(Debug, Clone)]
pub struct ReadOptions {
    /// Of times without an offset.
    pub zone: TimeZone,
    pub sheet: Option<String>,
    pub date_order: Option<DateOrder>,
    pub decimal: Option<DecimalMark>,
    pub energy_unit: Option<Unit>,
    pub arrival_column: Option<String>,
    pub departure_column: Option<String>,
    pub energy_column: Option<String>,
    pub station_column: Option<String>,
}

pub(super) struct Columns {
    /// A stamp's column, or those of its date and its time.
    times: [Vec<usize>; 2],
    pub(super) is_utc: bool,
    pub(super) energy: usize,
    /// Set if `energy` is a counter's reading after the session: the column of that before it.
    pub(super) energy_before: Option<usize>,
    pub(super) unit: Unit,
    /// Nothing states the unit of the counter, so it is taken to be OCPP's.
    pub(super) unit_is_assumed: bool,
    station: Option<usize>,
    pub(super) power: Option<usize>,
}

struct Name {
    words: Words,
    key: String,
}

impl Columns {
    /// An error comes with how many of the needed columns were there.
    pub(super) fn find(header: &[String], options: &ReadOptions) -> Result<Self, (usize, String)> {
        let names: Vec<Name> = header.iter().map(|name| Name::of(name)).collect();
        let matching = |given: &Option<String>, known: &str, fits: &dyn Fn(&Name) -> bool| {
            let all = |test: &dyn Fn(usize) -> bool| {
                (0..names.len()).filter(|&it| test(it)).collect::<Vec<_>>()
            };
            match given {
                Some(given) => all(&|it| header[it].eq_ignore_ascii_case(given.trim())),
                None => (known
                    .split(' ')
                    .map(|key| all(&|it| names[it].key == key && fits(&names[it]))))
                .find(|found| !found.is_empty())
                .unwrap_or_default(),
            }
        };
        let arrival = matching(&options.arrival_column, ARRIVALS, &|_| true);
        let departure = matching(&options.departure_column, DEPARTURES, &|_| true);
        let mut energy = matching(&options.energy_column, ENERGIES, &|name| !name.words.has("kw"));
        let mut energy_before = None;
        let [before, after] = COUNTERS.map(|known| matching(&None, known, &|_| true));
        if energy.is_empty() && options.energy_column.is_none() && !before.is_empty() {
            (energy_before, energy) = (Some(before[0]), after);
        } else if energy.is_empty() {
            energy = matching(&options.energy_column, "", &|name| name.unit().is_some());
        }
        let station = matching(&options.station_column, STATIONS, &|_| true).first().copied();

        let needed = [("arrival", &arrival), ("departure", &departure), ("energy", &energy)];
        let found = needed.iter().filter(|(_, columns)| !columns.is_empty()).count();
        let lost_station =
            (options.station_column.is_some() && station.is_none()).then_some("station");
        if let Some(what) = needed.iter().find(|it| it.1.is_empty()).map(|it| it.0).or(lost_station)
        {
            let names: String = header.join(", ").chars().take(300).collect();
            return Err((
                found,
                format!("no column is the {what}; name one of {names:?} with --{what}-column"),
            ));
        }
        let no_unit =
            || format!("{:?} has no unit; give --energy-unit kwh or wh", header[energy[0]]);
        let stated = options.energy_unit.or(names[energy[0]].unit());
        let unit = stated.or(energy_before.map(|_| Unit::Wh)).ok_or_else(|| (found, no_unit()))?;
        let date_and_time = |columns: Vec<usize>| {
            let only = |word, other| {
                columns
                    .iter()
                    .copied()
                    .find(|&it| names[it].words.has(word) && !names[it].words.has(other))
            };
            only("date", "time")
                .zip(only("time", "date"))
                .map_or(vec![columns[0]], |(date, time)| vec![date, time])
        };
        Ok(Self {
            is_utc: names[arrival[0]].words.has("utc"),
            times: [arrival, departure].map(date_and_time),
            energy: energy[0],
            energy_before,
            unit,
            unit_is_assumed: stated.is_none(),
            station,
            power: matching(&None, POWERS, &|name| name.words.has("kw")).first().copied(),
        })
    }

    /// The arrival and the departure.
    pub(super) fn times(&self, row: &Row) -> [String; 2] {
        let joined = |columns: &Vec<usize>| {
            columns.iter().map(|&it| row.cell(it)).collect::<Vec<_>>().join(" ")
        };
        self.times.each_ref().map(|columns| joined(columns).trim().to_owned())
    }

    pub(super) fn station(&self, row: &Row) -> String {
        let name = self.station.map_or("", |column| row.cell(column));
        name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
    }

    pub(super) fn describe(&self, header: &[String]) -> String {
        let [arrival, departure] = self.times.each_ref().map(|columns| Some(columns[0]));
        let all = [
            ("arrival", arrival),
            ("departure", departure),
            ("energy", Some(self.energy)),
            ("less", self.energy_before),
            ("station", self.station),
            ("power", self.power),
        ];
        let named = all
            .iter()
            .filter_map(|(what, column)| Some(format!("{what} {:?}", header[(*column)?])));
        named.collect::<Vec<_>>().join(", ")
    }
}

impl Name {
    fn of(name: &str) -> Self {
        let words = Words::of(
            &name
                .replace("K Wh", "kWh")
                .replace("kWh", " kwh ")
                .replace("kW", " kw ")
                .replace("UTC", " utc "),
        );
        let telling = words.iter().filter(|word| !FILLERS.split(' ').any(|filler| filler == *word));
        Self { key: telling.collect(), words }
    }

    fn unit(&self) -> Option<Unit> {
        self.words.iter().filter_map(|word| word.parse().ok()).find(|unit: &Unit| !unit.is_power())
    }
}
