//! The files in which network operators deliver readings.

use dezent_meters::{Direction, Options, Profile};

use crate::{Target, bytes_of};

pub(crate) const REPORT: Target = Target {
    name: "community_report",
    samples: || {
        bytes_of(&["MeteringpointID;AT1;MM;AT1;MM;AT2;AT2;TOTAL\nMetering Interval;QH\n\
            Metercode;Gesamtverbrauch [KWH];;Eigendeckung gemeinschaftliche Erzeugung;;\
            Gesamte gemeinschaftliche Erzeugung;Gesamt/Überschusserzeugung;Gesamtverbrauch\n\
            26.10.2025 02:45;0,5;L1;0,25;L3;2;1,75;0,5\n26.10.2025 02:00;0,125;L2;;;1;1;0,125\n"])
    },
    check: delivery,
};

pub(crate) const RECORD: Target = Target {
    name: "consumption_record",
    samples: || {
        let series = |code| {
            format!(
                "<EnergyData MeterCode='1-1:2.9.0 {code}' UOM='KWH'><EP><DTF>2025-05-04T12:00:00+02:00</DTF>\
                 <DTT>2025-05-04T12:15:00+02:00</DTT><MM>L1</MM><BQ>0.125</BQ></EP></EnergyData>\n"
            )
        };
        let series = ["G.01", "P.01", "G.01T", "P.01T"].map(series).concat();
        bytes_of(&[&format!(
            "<ConsumptionRecord><MeteringPoint>AT1</MeteringPoint>\n{series}</ConsumptionRecord>"
        )])
    },
    check: delivery,
};

pub(crate) const MSCONS: Target = Target {
    name: "mscons",
    samples: || {
        bytes_of(&[
            "UNA:+,? 'UNB+UNOC:3+1+2+250601:0800+R'UNH+1+MSCONS'BGM+7+D+9'DTM+137:202505050600:203'\n\
             LOC+172+DE1'LIN+1'PIA+5+1-1?:1.29.0'\n\
             QTY+220:0,5:KWH'DTM+163:202505041000?+02:303'DTM+164:202505041016?+02:303'\n\
             QTY+67:2:KWT'DTM+163:202505041016?+02:303'DTM+164:202505041030?+02:303'\nUNT+9+1'UNZ+1+R'",
            "UNH+1+MSCONS'LOC+172+::87:CH1'DTM+163:202505040000?+01:303'DTM+672:15:806'\n\
             LIN+1'PIA+5+1-1?:1.29.1'QTY+46:1'QTY+46:2.5'\nLIN+2'PIA+5+1-1?:1.29.2'QTY+Z18:4'\nUNT+9+1'",
        ])
    },
    check: delivery,
};

pub(crate) const SDAT: Target = Target {
    name: "sdat",
    samples: || {
        let block = |product| {
            format!(
                "<MeteringData><Interval><StartDateTime>2025-05-04T22:00:00Z</StartDateTime>\
                 <EndDateTime>2025-05-05T22:00:00Z</EndDateTime></Interval>\n\
                 <Resolution><Resolution>15</Resolution><Unit>MIN</Unit></Resolution>\
                 <ConsumptionMeteringPoint><VSENationalID>CH1</VSENationalID></ConsumptionMeteringPoint>\
                 <Product><ID>{product}</ID><MeasureUnit>KWH</MeasureUnit></Product>\n\
                 <Observation><Position><Sequence>2</Sequence></Position><Volume>0.75</Volume>\
                 <Condition>21</Condition></Observation>\n</MeteringData>\n"
            )
        };
        let blocks = ["8716867000030", "2404050010123"].map(block).concat();
        bytes_of(&[&format!("<ValidatedMeteredData_16>{blocks}</ValidatedMeteredData_16>")])
    },
    check: delivery,
};

fn delivery(input: &[u8]) -> bool {
    let read = dezent_meters::read_meters_in(input, &Options::default());
    read.inspect(|it| it.meters.iter().for_each(|meter| assert_sound(&meter.profile))).is_ok()
}

/// The intervals are in order, and no allocation is more than its energy.
fn assert_sound(profile: &Profile) {
    let intervals = &profile.intervals;
    assert!(!intervals.is_empty() && intervals.iter().all(|it| it.start < it.end));
    assert!(intervals.is_sorted_by(|a, b| a.end <= b.start));
    assert_eq!(profile.lines.len(), intervals.len());
    for direction in [Direction::Import, Direction::Export] {
        let mut values = (0..intervals.len()).filter_map(|place| profile.value(place, direction));
        assert!(values.all(|value| value.shared <= Some(value.energy)));
    }
}
