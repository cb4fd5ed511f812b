//! The files that people bring.

use dezent_charging::PlanRequest;
use dezent_charging_sim::{ReadOptions, Sessions};
use dezent_clusters::{plan_from_json, plan_to_json};
use dezent_market::{MemberName, Watts};
use dezent_meters::Options;
use dezent_server::member_file::{self, Hints};
use dezent_winzent_cases::Case;
use jiff::tz::TimeZone;
use serde_json::json;

use crate::{Target, bytes_of};

pub(crate) const METER: Target = Target { name: "meter_file", samples: meter_files, check: meter };

pub(crate) const MEMBERS: Target = Target {
    name: "member_file",
    samples: || {
        bytes_of(&[
            "name,meters,since,until,limit_kw,group,agent\nann,A1 A2,2026-01-01,2026-06-30 12:15+02:00,14.5,north,no\n",
            "Mitglieder\n\nNr;Vorname;Nachname;Zählpunkt;Beitritt\n\
             1;Jörg;Öhl;AT 003000 04020 00000000000000123456;31.12.25\n2;Eva;Roth;;46023\nSumme;;;2;\n",
        ])
    },
    check: members,
};

pub(crate) const PRICES: Target = Target {
    name: "price_file",
    samples: || {
        bytes_of(&[
            "start;price (ct/kWh)\n26.10.2025 01:00;8,5\n26.10.2025 02:00;-1,25\n26.10.2025 02:00;3\n26.10.2025 03:00;4\n",
            "start,end,EUR/MWh\n2025-06-01T10:00Z,2025-06-01T10:15Z,85.20\n2025-06-01T10:15Z,2025-06-01T10:30Z,-3\n",
            r#"{"data": [{"start_timestamp": 1748772000000, "marketprice": 85.2, "unit": "Eur/MWh"},
                {"start_timestamp": 1748775600000, "marketprice": 12, "unit": "Eur/MWh"}]}"#,
        ])
    },
    check: prices,
};

pub(crate) const SESSIONS: Target = Target {
    name: "session_file",
    samples: || bytes_of(&[include_str!("../../../examples/charging/sessions.csv")]),
    check: sessions,
};

pub(crate) const CLUSTER_PLAN: Target = Target {
    name: "cluster_plan",
    samples: || {
        bytes_of(&[r#"{"version": 1, "timezone": "Europe/Berlin", "windows": [
            {"start": "00:00", "end": "08:00", "clusters": [["a1", "b2"], ["c3", "d4"]]},
            {"start": "08:00", "end": "24:00", "clusters": [["a1", "c3"]]}]}"#])
    },
    check: cluster_plan,
};

pub(crate) const CHARGING_PLAN: Target = Target {
    name: "charging_request",
    samples: || bytes_of(&[include_str!("../../../examples/charging/plan.json")]),
    check: |input| PlanRequest::parse(&text(input)).is_ok_and(|request| request.plan().is_ok()),
};

pub(crate) const WINZENT_CASE: Target = Target {
    name: "winzent_case",
    samples: || {
        bytes_of(&[
            include_str!("../../../examples/winzent/demand-and-supply.json"),
            include_str!("../../../examples/winzent/forwarding.json"),
            include_str!("../../../examples/winzent/lines.json"),
            include_str!("../../../examples/winzent/ping.json"),
            include_str!("../../../examples/winzent/withdrawal.json"),
        ])
    },
    check: |input| text(input).parse::<Case>().is_ok_and(|case| case.run().is_ok()),
};

fn text(input: &[u8]) -> String {
    String::from_utf8_lossy(input).into_owned()
}

fn berlin() -> TimeZone {
    TimeZone::get("Europe/Berlin").expect("a bundled zone")
}

fn members(input: &[u8]) -> bool {
    let now = jiff::Timestamp::constant(1_800_000_000, 0);
    let Ok(file) = member_file::parse(input, Hints::default(), &TimeZone::UTC, now) else {
        return false;
    };
    for member in file.members {
        assert!(member.name.as_str().parse::<MemberName>().is_ok());
        assert!(member.limit.is_none_or(|it| (Watts(1)..=Watts::MAX_ORDER).contains(&it)));
    }
    true
}

/// One of each layout.
fn meter_files() -> Vec<Vec<u8>> {
    let halves = ",0.5".repeat(48);
    let hours: String = (0..24).map(|hour| format!(";{hour:02}:00")).collect();
    let day = ";0,25".repeat(24);
    bytes_of(&[
        "Von;Bis;Bezug (kWh);Einspeisung (kWh)\n26.10.2025 01:45;26.10.2025 02:00;0,027;0\n\
         26.10.2025 02:00;26.10.2025 02:15;0,5;1,25\n",
        "time,import (W)\n2025-03-30T00:00Z,310\n2025-03-30T00:15Z,-75\n2025-03-30T00:30Z,12.5\n",
        "timestamp,import meter reading (kWh)\n1748772000,1200.5\n1748772900,1200.75\n1748773800,1201.5\n\
         1748774700,1202\n",
        "UOM: kWh\n\nDate,Start Time,Duration,Consumed\n09/24/2024,11:00:00 AM,Hour,0.5\n\
         09/24/2024,12:00:00 PM,Hour,2.25\n",
        "Read Value,Read Type,Read Date and End Time\n0.4,Active Import Interval (kW),15-01-2024 12:30\n\
         0.1,Active Export Interval (kW),15-01-2024 12:30\n0.2,Active Import Interval (kW),15-01-2024 12:00\n\
         0.0,Active Export Interval (kW),15-01-2024 12:00\n",
        "Start;Meter;Import kWh\n15.01.2024 00:00;M1;1\n15.01.2024 01:00;M1;2\n15.01.2024 02:00;M2;1\n\
         15.01.2024 03:00;M2;3\n",
        &format!("Verbrauch in kWh\nDatum{hours}\n14.05.2025{day}\n15.05.2025{day}\n"),
        &format!(
            "100,NEM12,202401050000,A,B\n200,NMI1,E1,1,E1,N1,M1,kWh,30,\n300,20240101{halves},A,,,,\n900\n"
        ),
    ])
}

/// The intervals are in order, and our own CSV of them reads back the same.
fn meter(input: &[u8]) -> bool {
    let options: Options =
        serde_json::from_value(json!({ "timezone": "Europe/Berlin" })).expect("options");
    let Ok(profile) = dezent_meters::read_bytes(input, &options) else { return false };
    let intervals = &profile.intervals;
    assert!(!intervals.is_empty() && intervals.iter().all(|it| it.start < it.end));
    assert!(intervals.is_sorted_by(|a, b| a.end <= b.start));

    let mut csv = Vec::new();
    profile.write_csv(&berlin(), &mut csv).expect("memory to write to");
    let again = dezent_meters::read_bytes(&csv, &Options::default());
    assert_eq!(again.as_ref().map(|it| &it.intervals), Ok(intervals));
    true
}

fn prices(input: &[u8]) -> bool {
    let settings = json!({ "path": "prices", "price_margin_ct": 10 });
    let settings = serde_json::from_value(settings).expect("settings");
    dezent_tariff::parse_prices(input, &settings, &berlin()).is_ok()
}

fn sessions(input: &[u8]) -> bool {
    let options = ReadOptions {
        zone: berlin(),
        sheet: None,
        date_order: None,
        decimal: None,
        energy_unit: None,
        arrival_column: None,
        departure_column: None,
        energy_column: None,
        station_column: None,
    };
    let Ok(sessions) = Sessions::parse(input, &options) else { return false };
    assert!(sessions.usable.iter().all(|session| session.station < sessions.stations));
    true
}

fn cluster_plan(input: &[u8]) -> bool {
    let Ok(plan) = plan_from_json(&text(input)) else { return false };
    assert_eq!(plan_from_json(&plan_to_json(&plan)).as_ref(), Ok(&plan));
    true
}
