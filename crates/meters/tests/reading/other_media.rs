//! Gas, water and heat are never read as electricity.

use super::*;

fn hours(header: &str, rows: &[&str]) -> String {
    let all = [6, 7].into_iter().flat_map(|hour| rows.iter().map(move |row| (hour, row)));
    file(header, all, |(hour, row)| format!("14.01.2025 0{hour}:00;{row}"))
}

#[test]
fn what_shows_another_medium_refuses_the_file() {
    for file in [
        hours("From;Register;Volume;Unit", &["Offtake;0,4;m³", "Offtake;4,6;kWh"]),
        hours("Von;Verbrauch (m3);Verbrauch (kWh)", &["0,4;4,6"]),
        hours("Von;Verbrauch (kWh);Brennwert", &["4,6;11,2"]),
        hours("Von;Gasverbrauch (kWh)", &["4,6"]),
        hours("Von;Fernwärme Bezug (kWh)", &["4,6"]),
        hours("Sparte: Erdgas\nVon;Verbrauch (kWh)", &["4,6"]),
        hours("Ihr Gasverbrauch für Januar 2025\nVon;Verbrauch (kWh)", &["4,6"]),
        hours("Your gas usage, 14/01 to 15/01\nFrom;Usage (kWh)", &["4,6"]),
        hours("Von;7-0:3.0.0 Verbrauch (kWh)", &["4,6"]),
    ] {
        assert_refused(&file, "gas, water or heat");
    }
}

#[test]
fn electricity_beside_them_is_read() {
    for file in [
        hours("From;Import kWh;Gas m³", &["4,6;0,4"]),
        hours("Von;Stromverbrauch kWh;Gasverbrauch kWh;Brennwert", &["4,6;9;11,2"]),
        hours("British Gas\nFrom;Water heater consumption kWh", &["4,6"]),
    ] {
        assert_eq!(total(&read(&file)), "9.2");
    }
}
