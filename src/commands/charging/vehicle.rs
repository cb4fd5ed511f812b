//! `dezent charging vehicle`: the driver's side.

use std::io::Write;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, anyhow};
use dezent_base::{parse_duration, parse_time, parse_zone};
use dezent_charging::protocol::{Action, Change, Id, Location, Reservation, StayRequest, Wish};
use dezent_charging::roles::{Errand, Leeway, Vehicle};
use dezent_charging::{Battery, Invalid, NetEnergy, decimal};
use dezent_charging_service::{Broker, drive};
use dezent_home::Endpoint;
use dezent_market::{Price, Watts};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::blame;
use crate::failure::{Blame, CommandResult};
use crate::runtime::block_on;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// mqtt://[VEHICLE@]HOST[:PORT][/PREFIX], or mqtts://…
    #[arg(long, global = true, value_name = "URL")]
    broker: Option<String>,

    /// Its first line is the vehicle's password at the broker
    #[arg(long, global = true, value_name = "FILE")]
    password_file: Option<PathBuf>,

    /// The vehicle's name [default: the URL's user]
    #[arg(long, global = true, value_name = "NAME")]
    name: Option<Id>,

    /// The zone of times without an offset [default: this machine's]
    #[arg(long, global = true, value_name = "ZONE", value_parser = parse_zone)]
    timezone: Option<TimeZone>,

    /// Then stay: plug in on arrival, answer the station, and wait for the bill
    #[arg(long = "stay", global = true)]
    stays: bool,

    /// Let a later arrival, or a station that cannot meet the need, put the departure off until then
    #[arg(long, global = true, value_name = "TIME")]
    latest_departure: Option<String>,

    /// How long to wait for an answer
    #[arg(long, global = true, value_name = "D", default_value = "30s", value_parser = parse_duration)]
    timeout: Duration,

    /// Print each news of the stay as a line of JSON
    #[arg(long, global = true)]
    json: bool,

    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Ask for recommendations, and reserve the best one that is to be had
    Reserve(Box<Wanted>),
    /// Negotiate another arrival, departure or need
    Change {
        stay: Stay,
        #[arg(long, value_name = "TIME")]
        arrival: Option<String>,
        #[arg(long, value_name = "TIME")]
        departure: Option<String>,
        #[arg(long, value_name = "KWH", value_parser = decimal::parse::<NetEnergy>)]
        need_kwh: Option<NetEnergy>,
    },
    /// Say that the car is there
    PlugIn {
        stay: Stay,
        /// What the battery holds, if not what was expected
        #[arg(long, value_name = "KWH", value_parser = decimal::parse::<NetEnergy>)]
        initial_kwh: Option<NetEnergy>,
    },
    /// Show the plan, or the bill
    Show { stay: Stay },
    /// Unplug, or cancel
    End { stay: Stay },
}

#[derive(Debug, clap::Args)]
struct Wanted {
    /// A time such as 2026-06-21T18:00, or a duration from now such as 30m [default: now]
    #[arg(long, value_name = "TIME")]
    arrival: Option<String>,
    /// A time, or a duration from now
    #[arg(long, value_name = "TIME")]
    departure: String,
    /// How much more the battery is to hold by then
    #[arg(long, value_name = "KWH", value_parser = decimal::parse::<NetEnergy>)]
    need_kwh: NetEnergy,
    /// The most that the car takes
    #[arg(long, value_name = "KW", default_value = "11", value_parser = decimal::parse::<Watts>)]
    charge_kw: Watts,
    /// The most that the car gives back
    #[arg(long, value_name = "KW", default_value = "0", value_parser = decimal::parse::<Watts>)]
    discharge_kw: Watts,
    /// What the battery holds on arrival
    #[arg(long, value_name = "KWH", default_value = "0", value_parser = decimal::parse::<NetEnergy>)]
    initial_kwh: NetEnergy,
    /// What it keeps at least
    #[arg(long, value_name = "KWH", default_value = "0", value_parser = decimal::parse::<NetEnergy>)]
    min_kwh: NetEnergy,
    /// What it holds at most [default: as much as on leaving]
    #[arg(long, value_name = "KWH", value_parser = decimal::parse::<NetEnergy>)]
    max_kwh: Option<NetEnergy>,
    /// What a discharged kWh costs in battery life
    #[arg(long, value_name = "CT", default_value = "3")]
    wear_ct: Price,
    /// The highest price to charge at
    #[arg(long, value_name = "CT", allow_negative_numbers = true)]
    limit_ct: Option<Price>,
    /// Prefer stations near this place
    #[arg(long, value_name = "LAT,LON", value_parser = location, allow_hyphen_values = true)]
    location: Option<Location>,
    /// Take no station that is further from it
    #[arg(long, value_name = "M", requires = "location")]
    max_distance_m: Option<u32>,
    /// If no plug is free within that distance, try again with this one
    #[arg(long, value_name = "M", requires = "max_distance_m")]
    farthest_m: Option<u32>,
    /// If no plug is free, try again with later arrivals, up to this time
    #[arg(long, value_name = "TIME")]
    latest_arrival: Option<String>,
    /// Such as type2 or ccs
    #[arg(long, value_name = "NAME")]
    connector: Option<Id>,
}

/// STATION/NUMBER
#[derive(Debug, Clone)]
struct Stay(Id, u64);

impl FromStr for Stay {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text.split_once('/');
        let stay =
            parts.and_then(|(station, it)| Some(Self(station.parse().ok()?, it.parse().ok()?)));
        stay.ok_or("expected STATION/NUMBER, such as depot/12")
    }
}

fn location(text: &str) -> Result<Location, Invalid> {
    let numbers = text
        .split_once(',')
        .and_then(|(lat, lon)| lat.trim().parse().ok().zip(lon.trim().parse().ok()));
    let (latitude, longitude) = numbers.ok_or(Invalid("expected one such as 51.5,7.46".into()))?;
    let location = Location { latitude, longitude };
    location.check().map(|()| location)
}

pub(super) fn run(args: &Args) -> CommandResult {
    let url = args.broker.as_deref().context("give --broker mqtt://VEHICLE@HOST").bad_input()?;
    let endpoint: Endpoint = url.parse().context("--broker").bad_input()?;
    let broker = Broker::new(&endpoint).context("--broker").bad_input()?;
    let user =
        || broker.user().context("give --name, or a user in the URL")?.parse().context("--broker");
    let name = args.name.clone().map_or_else(user, Ok).bad_input()?;
    let zone = args.timezone.clone().unwrap_or_else(TimeZone::system);
    let vehicle = args.vehicle(name, &zone).bad_input()?;

    let mut printed = Ok(());
    let tell = |stay: &Reservation| {
        let text = if args.json {
            serde_json::json!(stay).to_string()
        } else {
            super::stay_text::describe(stay, &zone)
        };
        printed = writeln!(std::io::stdout().lock(), "{text}");
    };
    let driven = drive(&broker, args.password_file.as_deref(), vehicle, args.timeout, tell);
    block_on(async { driven.await.map_err(blame) })?;
    Ok(printed?)
}

impl Args {
    fn vehicle(&self, name: Id, zone: &TimeZone) -> anyhow::Result<Vehicle> {
        let now = Timestamp::now().round(jiff::Unit::Second)?;
        let time = |text: &str, flag: &'static str| match parse_duration(text) {
            Ok(from_now) => {
                now.checked_add(from_now).map_err(|_| anyhow!("{flag}: {text} is too far off"))
            }
            Err(_) => parse_time(text, zone)
                .map_err(|it| anyhow!("{flag}: {it}, or a duration such as 8h")),
        };
        let optional =
            |text: &Option<String>, flag| text.as_deref().map(|it| time(it, flag)).transpose();
        let act = |Stay(station, reservation): &Stay, action, initial| {
            Errand::Act(station.clone(), StayRequest { reservation: *reservation, action, initial })
        };
        let errand = match &self.command {
            Command::Reserve(wanted) => Errand::Reserve(Wish {
                arrival: optional(&wanted.arrival, "--arrival")?,
                departure: time(&wanted.departure, "--departure")?,
                battery: wanted.battery()?,
                location: wanted.location,
                max_distance_m: wanted.max_distance_m,
                connector: wanted.connector.clone(),
            }),
            Command::Change { stay: Stay(station, reservation), arrival, departure, need_kwh } => {
                let (arrival, departure) =
                    (optional(arrival, "--arrival")?, optional(departure, "--departure")?);
                let is_change = arrival.is_some() || departure.is_some() || need_kwh.is_some();
                anyhow::ensure!(is_change, "give --arrival, --departure or --need-kwh");
                Errand::Change(
                    station.clone(),
                    Change { reservation: *reservation, arrival, departure, need: *need_kwh },
                )
            }
            Command::PlugIn { stay, initial_kwh } => act(stay, Action::PlugIn, *initial_kwh),
            Command::Show { stay } => act(stay, Action::Show, None),
            Command::End { stay } => act(stay, Action::End, None),
        };
        let latest_departure = optional(&self.latest_departure, "--latest-departure")?;
        let mut leeway = Leeway { latest_departure, ..Leeway::default() };
        if let Command::Reserve(wanted) = &self.command {
            leeway.farthest_m = wanted.farthest_m;
            leeway.latest_arrival = optional(&wanted.latest_arrival, "--latest-arrival")?;
        }
        anyhow::ensure!(
            self.stays || leeway.latest_arrival.is_some() || latest_departure.is_none(),
            "--latest-departure needs --stay or --latest-arrival"
        );
        let vehicle = Vehicle::new(name, errand, leeway, dezent_net::fresh_seed());
        Ok(if self.stays { vehicle.staying() } else { vehicle })
    }
}

impl Wanted {
    fn battery(&self) -> Result<Battery, Invalid> {
        let battery = Battery {
            charge: self.charge_kw,
            discharge: self.discharge_kw,
            initial: self.initial_kwh,
            need: self.need_kwh,
            min: self.min_kwh,
            max: self.max_kwh,
            wear: self.wear_ct,
            limit: self.limit_ct,
        };
        battery.check().map(|()| battery)
    }
}
