use dezent_meters::Direction::{Export, Import};
use serde_json::json;

use super::{assert_left_out, assert_refused, delivery, imports, values};
use crate::workbooks::xlsx;
use crate::{read_with, refusal_with};

const REPORT: &str = "Alle Angaben ohne Gewähr
MeteringpointID;AT01;MM;AT01;MM;AT01;MM;AT02;AT03;MM;AT03;MM;AT03;MM;AT03;MM;TOTAL
Name;Huber;;Huber;;Huber;;Gruber;Dach;;Dach;;Dach;;Dach
Metering Interval;QH (viertelstündlich)
Metercode;Gesamtverbrauch lt. Messung [KWH];;Anteil gemeinschaftliche Erzeugung [KWH];;\
Eigendeckung gemeinschaftliche Erzeugung [KWH];;Keine Daten verfügbar;\
Gesamte gemeinschaftliche Erzeugung [KWH];;Erzeugung lt. Messung entsprechend dem Teilnahmefaktor [KWH];;\
Restüberschuss bei EG und je ZP [KWH];;Gesamt/Überschusserzeugung, Gemeinschaftsüberschuss [KWH];;\
Gesamtverbrauch lt. Messung [KWH]
Spaltensumme / minimale Qualität;9;L3;9;L3;9;L3;;9;L1;9;L1;9;L1;9;L1;9
07.04.2024 23:30:00;1,250;L1;2;L3;0,000123;L1;;4;L1;;;;;3;L1;1,25
07.04.2024 23:45:00;;;;;;;;4;L2;;;;;;;0
08.04.2024 00:00:00;0,5;L1;2;L1;0,5;L3;;4;L1;2;L1;1,5;L1;;;0,5
";

/// One consumer, without qualities as in 2022.
fn with_rows(rows: &str) -> String {
    format!("MeteringpointID,AT01\nMetercode,Gesamtverbrauch lt. Messung [KWH]\n{rows}")
}

#[test]
fn each_point_has_its_values_with_quality_and_allocation() {
    let report = delivery(REPORT);
    let [consumer, producer] = &report.meters[..] else { panic!("{report:?}") };
    assert_eq!((consumer.id.as_deref(), consumer.name.as_deref()), (Some("AT01"), Some("Huber")));
    assert_eq!(values(consumer, Import), ["21:30 1.25/0.000123", "22:00 0.5/0.5?"]);
    assert_eq!((consumer.profile.gaps.len(), values(consumer, Export).len()), (1, 0));
    // The series with the participation factor count from the interval in which they begin.
    assert_eq!(values(producer, Export), ["21:30 4/1", "21:45 4~", "22:00 4/0.5"]);
    assert_left_out(&report, "\"TOTAL\": these columns are sums");
    assert_left_out(&report, "\"AT02\": the report has no data");
    assert_left_out(&report, "only on offer");
}

#[test]
fn a_workbook_is_read_from_its_sheet_of_values() {
    let copy = REPORT.replace("AT01", "AT09");
    let sheets = [("Übersicht", "Zeitraum von;45389"), ("Kopie", &copy), ("Energiedaten", REPORT)];
    assert_eq!(delivery(xlsx(&sheets)), delivery(REPORT));
}

#[test]
fn headings_may_be_spelled_another_way() {
    let retyped = REPORT.replace("MeteringpointID", "Metering Point ID").replace("MM", "mm");
    let retyped = retyped.replace("QH", "qh").replace("L1", "l1");
    assert_eq!(delivery(retyped), delivery(REPORT));
}

#[test]
fn one_meter_is_picked_by_id_name_or_column() {
    for keys in [json!({"meter": "at 01"}), json!({"meter": "Huber"}), json!({"import": "2"})] {
        assert_eq!(read_with(REPORT, keys).import().as_kwh(), 1.75);
    }
    assert_eq!(read_with(REPORT, json!({"export": "Dach"})).export().as_kwh(), 12.0);
    for (keys, cause) in [
        (json!({}), "2 meters: \"AT01\", \"AT03\". Give `--meter ID`"),
        (json!({"meter": "AT02"}), "no meter \"AT02\""),
        (json!({"import": "17"}), "\"17\" is not one column of one meter"),
        (json!({"import": "2", "export": "9"}), "two meters"),
    ] {
        let message = refusal_with(REPORT, keys).to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn clocks_are_those_of_vienna() {
    let autumn = "29.10.2023 02:30,1\n29.10.2023 02:45,\n29.10.2023 02:00,3\n29.10.2023 02:45,4\n";
    assert_eq!(imports(with_rows(autumn)), ["00:30 1", "01:00 3", "01:45 4"]);
    let spring = "31.03.2024 01:45,1\n31.03.2024 02:00,0\n31.03.2024 03:00,2\n";
    assert_eq!(imports(with_rows(spring)), ["00:45 1", "01:00 2"]);
    assert_refused(with_rows("31.03.2024 02:00,1\n"), "line 3: 2024-03-31T02:00:00 does not exist");
}

#[test]
fn dates_are_read_as_spreadsheets_save_them() {
    for stamp in ["45153.0104166", "2023-08-15 00:14:59", "8/15/2023 0:15", "15.08.23 00:15"] {
        assert_eq!(imports(with_rows(&format!("{stamp},1\n"))), ["22:15 1"], "{stamp}");
    }
}

#[test]
fn no_row_is_dropped_in_silence() {
    assert_left_out(&delivery(with_rows("01.08.2023 00:00,1\n,2\n")), "line 4");
    assert_refused(with_rows("01.08.2023 00:00,1\n####,2\n"), "line 4: \"####\" is not a time");
    assert_refused(with_rows("01.08.2023 00:00,viel\n"), "line 3: \"viel\" is not a number");
    assert_refused(with_rows("01.08.2023 00:00,1\n01.08.2023 00:00,2\n"), "two values");
    assert_refused(with_rows("01.08.2023 00:00,\n"), "\"AT01\": it has no metered values");
}
