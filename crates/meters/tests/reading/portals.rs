//! Files shaped like those of real portals and devices.

use serde_json::json;

use super::*;

#[test]
fn green_button_with_titles_inclusive_ends_and_costs() {
    let file = "Name,A CUSTOMER\nAddress,\"12 W Main St, Fresno\"\nAccount Number,1234567890\n\n\
        TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES\n\
        Electric usage,2024-07-01,00:00,00:14,0.25,kWh,$0.09,\n\
        Electric usage,2024-07-01,00:15,00:29,0.50,kWh,$0.18,* estimated\n\
        Natural gas usage,2024-07-01,00:00,23:59,1.04,therms,$2.10,\n";
    let profile = read_with(file, json!({"timezone": "America/Los_Angeles"}));
    assert_eq!(brief(&profile), "2 from 2024-07-01T07:00 to 2024-07-01T07:30: +0.75 -0");
}

#[test]
fn green_button_with_a_column_for_each_direction() {
    let file = "TYPE,DATE,START TIME,END TIME,IMPORT (kWh),EXPORT (kWh),NOTES\n\
        Electric usage,7/14/2024,12:00,12:59,0.25,1.5,\n\
        Electric usage,7/14/2024,13:00,13:59,0.00,2.5,\n";
    assert_eq!(brief(&read(file)), "2 from 2024-07-14T10:00 to 2024-07-14T12:00: +0.25 -4");
}

#[test]
fn net_metering_with_a_twelve_hour_clock_and_the_unit_in_the_title() {
    let file = "Total Usage: 5.495\nUOM: kWh\n\nMeter Number,Date,Start Time,Duration,Consumed\n\
        0012345,09/24/2024,11:00:00 AM,Hour,0.5\n\
        0012345,09/24/2024,12:00:00 PM,Hour,-2.25\n\
        0012345,09/24/2024,01:00:00 PM,Hour,0.25\n";
    let profile = read(file);
    assert_eq!(brief(&profile), "3 from 2024-09-24T09:00 to 2024-09-24T12:00: +0.75 -2.25");
    assert_warns(&profile, "import is negative in 1 interval");
}

#[test]
fn esb_networks_newest_first_in_kilowatts_with_a_row_per_register() {
    let file = "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time\n\
        10000000001,31000001,0.400,Active Import Interval (kW),15-01-2024 12:30\n\
        10000000001,31000001,1.000,Active Export Interval (kW),15-01-2024 12:30\n\
        10000000001,31000001,0.200,Active Import Interval (kW),15-01-2024 12:00\n\
        10000000001,31000001,0.000,Active Export Interval (kW),15-01-2024 12:00\n";
    let profile = read_with(file, json!({"timezone": "Europe/Dublin"}));
    assert_eq!(brief(&profile), "2 from 2024-01-15T11:30 to 2024-01-15T12:30: +0.3 -0.5");
    assert_eq!(imports(&profile), ["0.1", "0.2"]);
}

#[test]
fn e_distribuzione_with_a_row_per_day() {
    let clock = |quarter: i32| format!("{:02}:{:02}", quarter / 4 % 24, quarter % 4 * 15);
    let ranges: Vec<_> = (0..96).map(|q| format!("{}-{}", clock(q), clock(q + 1))).collect();
    let file = file(&format!("Giorno;{}", ranges.join(";")), 1..=2, |day| {
        format!("\"0{day}/09/2024\";\"0,{day}\";{}", "\"0,01\";".repeat(95))
    });
    let profile = read_with(&file, json!({"unit": "kWh", "direction": "import"}));
    assert_eq!(brief(&profile), "192 from 2024-08-31T22:00 to 2024-09-02T22:00: +2.2 -0");
    assert_eq!(imports(&profile)[96], "0.2");
}

#[test]
fn a_row_per_day_and_register_with_end_times_and_a_total() {
    let ends: Vec<_> = (1..=24).map(|hour| format!("{:02}:00", hour % 24)).collect();
    let header = format!("Meter,Date,Channel,Unit,{},Total", ends.join(","));
    let file = file(&header, [("Consumption", "2"), ("Generation", "1")], |(channel, value)| {
        format!("M1,2024-02-01,{channel},kWh,{}99", format!("{value},").repeat(24))
    });
    assert_eq!(brief(&read(&file)), "24 from 2024-01-31T23:00 to 2024-02-01T23:00: +48 -24");
}

#[test]
fn datadis_takes_what_crosses_the_meter() {
    let header = "\"cups\";\"fecha\";\"hora\";\"consumo_kWh\";\"metodoObtencion\";\
        \"energiaVertida_kWh\";\"energiaGenerada_kWh\";\"energiaAutoconsumida_kWh\"";
    let file = file(header, 1..=24, |hour| {
        format!("ES0021X;2024/05/01;{hour:02}:00;0,{};Real;0,5;0,9;0,4", 1 + hour % 2)
    });
    let profile = read(&file);
    assert_eq!(brief(&profile), "24 from 2024-04-30T22:00 to 2024-05-01T22:00: +3.6 -12");
    assert_warns(&profile, "not read: \"energiaGenerada_kWh\"");
}

#[test]
fn e_redes_in_kilowatts_with_stamps_that_end_the_day() {
    let header = "Dados Gerais\nCPE;PT0002000000000000AA\nIntervalo;15 min\n\n\
        Contador;Data;Hora;Consumo registado, Ativa (kW);Injeção registada, 15 min (kW);Estado";
    let file = file(header, 1..=96, |q| {
        format!("0012;2024/02/0{};{:02}:{:02};0,4;0,04;Real", 1 + q / 96, q / 4 % 24, q % 4 * 15)
    });
    let profile = read_with(&file, json!({"timezone": "Europe/Lisbon"}));
    assert_eq!(brief(&profile), "96 from 2024-02-01T00:00 to 2024-02-02T00:00: +9.6 -0.96");
}

#[test]
fn the_range_of_the_download_in_every_row() {
    let header = "Identifiant PRM;Date de début;Date de fin;Unité;Horodate;Valeur;Pas";
    let file = file(header, ["00:30", "01:00", "01:30"], |clock| {
        format!("12345678901234;2024-01-01 00:00;2024-02-01 00:00;W;2024-01-01 {clock};500;PT30M")
    });
    let profile = read_with(&file, json!({"direction": "import"}));
    assert_eq!(brief(&profile), "3 from 2023-12-31T23:00 to 2024-01-01T00:30: +0.75 -0");
}

#[test]
fn nordic_hubs() {
    let elhub = "Fra;Til;KWH 60 Forbruk;Kvalitet\n\
        15.01.2024 00:00;15.01.2024 01:00;1,5;Avlest\n15.01.2024 01:00;15.01.2024 02:00;1,25;Avlest";
    let eloverblik = "Målepunkt id;Fra dato;Til dato;Mængde;Måleenhed;Kvalitet;Type\n\
        571313100000000001;15-01-2024 00:00:00;15-01-2024 01:00:00;1,5;KWH;Målt;Forbrug\n\
        571313100000000001;15-01-2024 01:00:00;15-01-2024 02:00:00;1,25;KWH;Målt;Forbrug";
    let fingrid = "Mittauspisteen tunnus;Tuotteen tyyppi;Resoluutio;Yksikkötyyppi;Alkuaika;Määrä;Laatu\n\
        643000000000000001;8716867000030;PT1H;kWh;2024-01-14T23:00:00Z;1,500000;OK\n\
        643000000000000001;8716867000030;PT1H;kWh;2024-01-15T00:00:00Z;1,250000;OK";
    let tibber = "from,to,consumption,consumptionUnit,cost,unitPrice,currency\n\
        2024-01-15T00:00:00.000+01:00,2024-01-15T01:00:00.000+01:00,1.5,kWh,0.45,0.3,EUR\n\
        2024-01-15T01:00:00.000+01:00,2024-01-15T02:00:00.000+01:00,1.25,kWh,0.37,0.3,EUR";
    let expected = "2 from 2024-01-14T23:00 to 2024-01-15T01:00: +2.75 -0";
    for file in [elhub, eloverblik, tibber] {
        assert_eq!(brief(&read(file)), expected, "{file}");
    }
    assert_eq!(brief(&read_with(fingrid, json!({"direction": "import"}))), expected);
}

#[test]
fn german_load_curves_with_obis_codes() {
    let in_titles = "Lastgang\nZählpunkt;DE000123;DE000123;DE000123\n\
        OBIS;1-1:1.29.0;1-1:2.29.0;1-1:5.29.0\nEinheit;kW;kW;kvar\nZeitpunkt;Wert;Wert;Wert\n\
        15.01.2024 23:45;1.200,4;0;7\n15.01.2024 24:00;800;4;7\nSumme;2.000,4;4;14";
    let in_rows = "Datum;Uhrzeit;OBIS-Code;Wert;Einheit;Status\n\
        15.01.2024;23:30 - 23:45;1-1:1.29.0;300,1;kWh;W\n15.01.2024;23:30 - 23:45;1-1:2.29.0;0;kWh;W\n\
        15.01.2024;23:45 - 00:00;1-1:1.29.0;200;kWh;E\n15.01.2024;23:45 - 00:00;1-1:2.29.0;1;kWh;W\n\
        15.01.2024;23:45 - 00:00;1-1:5.29.0;9;kvarh;W";
    for file in [in_titles, in_rows] {
        assert_eq!(brief(&read(file)), "2 from 2024-01-15T22:30 to 2024-01-15T23:00: +500.1 -1");
    }
}

#[test]
fn energy_is_preferred_to_power_and_a_total_to_its_tariffs() {
    let file = "Von;Bis;Bezug (kW);Bezug gesamt (kWh);Bezug HT (kWh);Bezug NT (kWh);Zählerstand Bezug (kWh)\n\
        15.01.2024 10:00;15.01.2024 10:15;1,9;0,5;0,3;0,2;1200,5";
    assert_eq!(imports(&read(file)), ["0.5"]);
}

#[test]
fn homewizard_counters_of_two_tariffs() {
    let file = "time,Import T1 kWh,Import T2 kWh,Export T1 kWh,Export T2 kWh,L1 max W\n\
        2024-05-01 06:45,8354.500,4650.700,3095.800,7482.600,410\n\
        2024-05-01 07:00,8354.600,4650.700,3095.800,7482.600,520\n\
        2024-05-01 07:15,8354.600,4650.950,3095.800,7482.620,1300\n";
    assert_eq!(brief(&read(file)), "2 from 2024-05-01T04:45 to 2024-05-01T05:15: +0.35 -0.02");
}

#[test]
fn inverter_portals_give_grid_flows_beside_gross_ones() {
    let solaredge = "Time,Consumption (W),Production (W),Export (W),Import (W),Self Consumption (W)\n\
        13/06/2024 00:00,\"400\",\"0\",\"0\",\"400\",\"0\"\n13/06/2024 00:15,600,1000,400,0,600";
    let fronius = "Datum und Uhrzeit;Direkt verbraucht;Energie ins Netz eingespeist;Energie vom Netz bezogen;PV Produktion\n\
        [dd.MM.yyyy HH:mm];[Wh];[Wh];[Wh];[Wh]\n13.06.2024 00:00;0;0;100;0\n13.06.2024 00:15;150;100;0;250";
    let sma = "sep=;\nVersion CSV1|Tool SE|Linebreaks CR/LF\n\n;SN: 2100000001\n;Gesamtertrag\n;Counter\n\
        dd.MM.yyyy HH:mm:ss;kWh\n13.06.2024 00:00:00;9100,250\n13.06.2024 00:15:00;9100,350";
    for file in [solaredge, fronius] {
        assert_eq!(brief(&read(file)), "2 from 2024-06-12T22:00 to 2024-06-12T22:30: +0.1 -0.1");
    }
    assert_eq!(brief(&read(sma)), "1 from 2024-06-12T22:00 to 2024-06-12T22:15: +0 -0.1");
}

#[test]
fn signed_phases_are_netted_before_they_get_a_direction() {
    let file = "start,end,Power L1 (W),Power L2 (W),Power L3 (W)\n\
        2024-01-15 10:00,2024-01-15 11:00,-600,400,300";
    let profile = read_with(file, json!({"direction": "import"}));
    assert_eq!(brief(&profile), "1 from 2024-01-15T09:00 to 2024-01-15T10:00: +0.1 -0");
}

#[test]
fn export_that_is_written_with_a_minus() {
    let file = "start,end,import kWh,export kWh\n2024-01-15 10:00,2024-01-15 11:00,0.5,-2";
    assert_eq!(brief(&read(file)), "1 from 2024-01-15T09:00 to 2024-01-15T10:00: +0.5 -2");
}

#[test]
fn a_replaced_meter_carries_on() {
    let file = "Meter,Start,Import kWh\nA1,2024-01-15 10:00,2\nA1,2024-01-15 11:00,1\n\
        B7,2024-01-15 12:00,4\nB7,2024-01-15 13:00,3";
    assert_eq!(imports(&read(file)), ["2", "1", "4", "3"]);
}

#[test]
fn nem12_keeps_market_time_and_knows_null_data() {
    let day = |date: &str, value: &str, quality: &str| {
        format!("300,{date},{}{quality},,,20240105000000,", format!("{value},").repeat(48))
    };
    let channel =
        |suffix: &str, unit: &str| format!("200,NMI1,E1E2B1Q1,1,{suffix},N1,S1,{unit},30,");
    let records = [
        channel("E1", "kWh"),
        day("20240101", ".5", "A"),
        day("20240102", "0", "N"),
        day("20240103", ".5", "V"),
        "400,1,46,A,,\n400,47,48,N,,".to_owned(),
        channel("E2", "Wh"),
        day("20240101", "250", "A"),
        channel("B1", "kWh"),
        day("20240101", "1", "A"),
        channel("Q1", "kVArh"),
        day("20240101", "9", "A"),
        "900".to_owned(),
    ];
    let file = file("100,NEM12,202401050000,A,B", records, |record| record);
    let profile = read_with(&file, json!({"timezone": "Australia/Sydney"}));
    assert_eq!(brief(&profile), "94 from 2023-12-31T14:00 to 2024-01-03T13:00: +59 -48");
    assert_eq!(profile.gaps.len(), 1);
    assert_refused(&file.replacen(".5,", "", 1), "line 3: the day does not have 48 values");
}

#[test]
fn tables_side_by_side_read_by_column_number() {
    let file = "kWh;;;kWh;;\nDATE_FROM;DATE_TO;VALUE;DATE_FROM;DATE_TO;VALUE\n\
        13.04.2023 00:00;13.04.2023 23:59;18,2;13.04.2023 00:00;13.04.2023 00:14;0,5\n\
        ;;;13.04.2023 00:15;13.04.2023 00:29;0,25\n;;;13.04.2023 00:30;13.04.2023 00:44;0,125";
    assert_refused(file, "tables stand side by side");
    let profile = read_with(file, json!({"time": ["4", "5"], "import": "6"}));
    assert_eq!(brief(&profile), "3 from 2023-04-12T22:00 to 2023-04-12T22:45: +0.875 -0");
}

#[test]
fn tables_below_each_other_for_the_same_times() {
    let block = |value: &str| {
        file("Meter Reading Information\nStart,Usage kWh", 9..13, |hour| {
            format!("2025-06-14 {hour}:00,{value}")
        })
    };
    let file = block("-0.75") + &block("1");
    assert_refused(&file, "\"table 1 from line 3\", \"table 2 from line 9\"");
    let profile = read_with(&file, json!({"import": "table 2", "export": "table 1"}));
    assert!(brief(&profile).ends_with("+4 -3"));
    assert_eq!(total(&read(&block("1").repeat(2))), "4");
}

#[test]
fn hours_and_quarter_hours_in_columns_of_the_same_name() {
    let file = file("Start,Usage,Units,Usage,Units", 0..8, |quarter| {
        let hourly = if quarter % 4 == 0 { "2.0,kwh" } else { "-,-" };
        format!("2025-06-14 0{}:{:02},{hourly},0.5,kwh", quarter / 4, quarter % 4 * 15)
    });
    assert_refused(&file, "\"Usage\" (column 2), \"Usage\" (column 4)");
    assert_eq!(imports(&read_with(&file, json!({"import": "4"}))), ["0.5"; 8]);
}

#[test]
fn other_words_for_the_directions() {
    for names in ["Bezug;Rücklieferung", "Lieferung;Rückspeisung", "Achat;Vente", "Kjøp;Salg"] {
        let file = format!("Unit: kWh\nStart;{names}\n14.06.2025 00:00;1;4\n14.06.2025 00:15;1;3");
        assert!(brief(&read(&file)).ends_with("+2 -7"), "{names}");
    }
}
