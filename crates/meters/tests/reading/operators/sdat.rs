use std::io::Write;

use dezent_meters::Direction::{Export, Import};
use flate2::Compression;
use flate2::write::GzEncoder;

use super::{assert_left_out, assert_refused, delivery, imports, values};

const METERED: &str = "8716867000030";
const SHARED: &str = "<s:VSENationalCode>2404050010123</s:VSENationalCode>";
const REST: &str = "<s:VSENationalCode>2404050010124</s:VSENationalCode>";

/// Of the day on which the clocks went back. A value is its sequence number, volume and condition.
fn block(side: &str, product: &str, values: &[(u8, &str, &str)]) -> String {
    let observation = |(sequence, volume, condition): &(u8, &str, &str)| {
        format!(
            "<s:Observation><s:Position><s:Sequence>{sequence}</s:Sequence></s:Position>\
             <s:Volume>{volume}</s:Volume><s:Condition>{condition}</s:Condition></s:Observation>"
        )
    };
    format!(
        "<s:MeteringData><s:Interval><s:StartDateTime>2025-10-25T22:00:00Z</s:StartDateTime>\
         <s:EndDateTime>2025-10-26T23:00:00Z</s:EndDateTime></s:Interval>\
         <s:Resolution><s:Resolution>15</s:Resolution><s:Unit>MIN</s:Unit></s:Resolution>\
         <s:{side}MeteringPoint><s:VSENationalID>CH42</s:VSENationalID></s:{side}MeteringPoint>\
         <s:Product><s:ID>{product}</s:ID><s:MeasureUnit>KWH</s:MeasureUnit></s:Product>\
         {}</s:MeteringData>",
        values.iter().map(observation).collect::<String>()
    )
}

fn document(blocks: &[String]) -> String {
    format!(
        "<?xml version='1.0'?><s:ValidatedMeteredData_16 xmlns:s='http://www.strom.ch'>\
         <s:ValidatedMeteredData_HeaderInformation><s:InstanceDocument>\
         <s:Creation>2025-10-27T06:30:00Z</s:Creation><s:Status>9</s:Status></s:InstanceDocument>\
         </s:ValidatedMeteredData_HeaderInformation>{}</s:ValidatedMeteredData_16>",
        blocks.concat()
    )
}

fn one_value() -> String {
    document(&[block("Consumption", METERED, &[(1, "0.5", "")])])
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), Compression::default());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

#[test]
fn one_point_has_both_directions_with_gaps_of_their_own() {
    let read = delivery(document(&[
        block("Consumption", METERED, &[(100, "3", "21"), (1, "1", ""), (2, "2", "56")]),
        block("Consumption", SHARED, &[(1, "0.25", "")]),
        block("Production", METERED, &[(2, "4", "")]),
        block("Production", REST, &[(2, "3", "")]),
        block("Production", "8716867000047", &[(2, "9", "")]),
    ]));
    let [meter] = &read.meters[..] else { panic!("{read:?}") };
    assert_eq!(values(meter, Import), ["22:00 1/0.25", "22:15 2~", "22:45 3?"]);
    assert_eq!(meter.profile.intervals[2].end.to_string(), "2025-10-26T23:00:00Z");
    assert_eq!(values(meter, Export), ["22:15 4/1"]);
    assert_eq!(read.created.unwrap().to_string(), "2025-10-27T06:30:00Z");
    assert_left_out(&read, "reactive");
}

#[test]
fn a_file_with_only_a_part_gives_no_metered_energy() {
    let shared = delivery(document(&[block("Production", SHARED, &[(1, "0.25", "")])]));
    let [allocation] = &shared.allocations[..] else { panic!("{shared:?}") };
    assert_eq!((allocation.meter.as_str(), allocation.direction), ("CH42", Export));
    assert_eq!(allocation.shares[0].energy.as_kwh(), 0.25);
    assert!(shared.pick(None).unwrap_err().to_string().contains("only a part"));
    let rest = delivery(document(&[block("Production", REST, &[(1, "0.25", "")])]));
    assert!(rest.meters.is_empty() && rest.allocations.is_empty());
    assert_left_out(&rest, "left to the supplier");
}

#[test]
fn gzip_is_unpacked_within_a_bound() {
    let packed = gzipped(one_value().as_bytes());
    assert_eq!(imports(&packed), ["22:00 0.5"]);
    assert_refused(&packed[..packed.len() - 9], "gzip archive is damaged");
    assert_refused(gzipped(&vec![b' '; 1 << 20]), "unpacks to too much");
}

#[test]
fn what_is_no_reading_is_refused() {
    let file = one_value();
    assert_refused(file.replace("Consumption", "Exchange"), "neither a consumer's point");
    assert_refused(file.replace("Validated", "Aggregated"), "(E31) holds a community's sums");
    assert_refused(file.replace("Sequence>1", "Sequence>101"), "not one of the 100");
    assert_refused(file.replace("MIN", "MON"), "a resolution in minutes");
    let twice = block("Consumption", METERED, &[(1, "1", ""), (1, "2", "")]);
    assert_refused(document(&[twice]), "two values for the time from 2025-10-25T22:00:00Z");
}

#[test]
fn a_cancellation_voids_its_whole_interval_whatever_values_it_repeats() {
    let file = one_value().replace("Status>9", "Status>1");
    let found = imports(&file);
    assert!(found.len() == 100 && found.iter().all(|it| it.ends_with(" 0?")), "{found:?}");
    crate::assert_warns(&delivery(&file).meters[0].profile, "cancels earlier values");
    // Eighty years of minutes.
    let endless = file.replace("2025-10-26", "2105-10-26").replace(">15<", ">1<");
    assert_refused(endless, "more than 8000000 values");
}

#[test]
fn a_file_has_at_most_twenty_thousand_meters() {
    let one = block("Consumption", METERED, &[(1, "0.5", "")]);
    let blocks: Vec<_> = (0..=20_000).map(|nth| one.replace("CH42", &format!("CH{nth}"))).collect();
    assert_eq!(delivery(document(&blocks[1..])).meters.len(), 20_000);
    assert_refused(document(&blocks), "more than 20000 meters");
}
