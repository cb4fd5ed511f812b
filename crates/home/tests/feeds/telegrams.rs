use dezent_home::feeds::Options;

use crate::Bench;

const FEEDING_IN: &str = "1-3:0.2.8(50)\r\n1-0:1.7.0(00.000*kW)\r\n1-0:2.7.0(01.250*kW)\r\n";

/// With a checksum that is worked out apart from the product's.
fn telegram(objects: &str) -> String {
    let body = format!("/XMX5TEST\r\n\r\n{objects}!");
    let shift = |sum: u16, _| if sum & 1 == 1 { (sum >> 1) ^ 0xA001 } else { sum >> 1 };
    let checksum = body.bytes().fold(0, |sum, byte| (0..8).fold(sum ^ u16::from(byte), shift));
    format!("{body}{checksum:04X}\r\n")
}

fn port() -> Bench {
    Bench::with(Options { only_telegrams: true, ..Options::default() })
}

#[test]
fn power_is_import_less_export_in_the_telegrams_unit() {
    for (objects, watts) in [
        (FEEDING_IN, -1250),
        ("1-0:1.7.0(000000310*W)\r\n1-0:2.7.0(000000000*W)\r\n", 310),
        ("1-0:16.7.0*255(-00075.20*W)\r\n", -75),
        (
            "1-0:21.7.0(0*kW)\r\n1-0:22.7.0(0.6*kW)\r\n1-0:41.7.0(0.4*kW)\r\n1-0:61.7.0(0.3*kW)\r\n",
            100,
        ),
    ] {
        port().bytes(telegram(objects).as_bytes()).trades(watts);
    }
}

#[test]
fn a_telegram_is_found_however_it_arrives() {
    let whole = telegram(FEEDING_IN);
    let mut bench = port();
    bench.line("250").rests("no P1 telegram");
    for byte in format!("{}\r\n\0{whole}", &whole[..40]).bytes() {
        bench.bytes(&[byte]);
    }
    bench.trades(-1250);
    port().bytes(whole.replace('\r', "").as_bytes()).trades(-1250);
    let mut bench = Bench::new();
    bench.feed.handle_payload(whole.trim_end().as_bytes(), bench.now);
    bench.trades(-1250);
}

#[test]
fn no_damaged_bit_gives_another_power() {
    let whole = telegram(FEEDING_IN).into_bytes();
    for bit in 0..whole.len() * 8 {
        let mut damaged = whole.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        let mut bench = port();
        bench.bytes(&damaged);
        let power = bench.feed.power(bench.now.instant);
        assert!(power.is_err() || power.is_ok_and(|power| power.0 == -1250), "bit {bit}");
    }
    port().bytes(telegram(FEEDING_IN).replace("01.250", "91.250").as_bytes()).rests("checksum");
}

#[test]
fn only_a_meter_from_before_checksums_may_leave_it_out() {
    let old = "/ISk5\\2ME382\r\n\r\n1-0:1.7.0(0001.01*kW)\r\n!\r\n";
    port().line(old).trades(1010);
    port().line(&format!("/XMX5TEST\r\n\r\n{FEEDING_IN}!")).rests("checksum");
    port().line(&telegram(FEEDING_IN)).line(old).trades(-1250);
}

#[test]
fn digits_after_a_telegram_are_no_power() {
    Bench::new().bytes(telegram(FEEDING_IN).as_bytes()).line("  31415926").trades(-1250);
}
