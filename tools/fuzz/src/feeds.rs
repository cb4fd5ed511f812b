//! What live meters and devices send: P1 telegrams, and payloads over MQTT or HTTP.

use std::time::Instant;

use dezent_home::feeds::{
    Feed, Note, Now, Options, PlugStates, Template, read_percent, read_power,
};
use dezent_market::Order;

use crate::{Target, bytes_of, start};

pub(crate) const TELEGRAM: Target = Target {
    name: "telegram",
    // Those before DSMR 4 have no checksum, so damage to them gets as far as the numbers.
    samples: || {
        bytes_of(&[
            "/XMX5\r\n\r\n0-0:1.0.0(231114231400W)\r\n1-0:1.8.1(001200.5*kWh)\r\n\
             1-0:2.8.1(000030.0*kWh)\r\n1-0:1.7.0(00.310*kW)\r\n1-0:2.7.0(00.000*kW)\r\n!\r\n",
            "/ESY5\r\n\r\n1-0:16.7.0*255(-00075.20*W)\r\n!\r\n/ESY5\r\n\r\n1-0:21.7.0(0.4*kW)\r\n\
             1-0:42.7.0(0.6*kW)\r\n!\r\n",
        ])
    },
    check: stream,
};

pub(crate) const PAYLOAD: Target = Target {
    name: "meter_payload",
    samples: || {
        let templates: Vec<_> = Template::built_in().map(|(_, template)| template).collect();
        let examples = templates.iter().flat_map(Template::examples);
        let streams = examples.map(|example| example.messages.join("\n").into_bytes());
        streams.chain(bytes_of(&["55.5", "-1.5 kW"])).collect()
    },
    check: payload,
};

pub(crate) const TEMPLATE: Target = Target {
    name: "meter_template",
    samples: || {
        bytes_of(&[
            include_str!("../../../crates/home/templates/evcc.toml"),
            include_str!("../../../crates/home/templates/home-assistant.toml"),
            include_str!("../../../crates/home/templates/tasmota.toml"),
        ])
    },
    check: template,
};

/// Whether there is a power to trade after `pieces`, and what the feed has noted.
fn read<'a>(options: Options, pieces: impl Iterator<Item = &'a [u8]>) -> (bool, Vec<Note>) {
    let now = Now { instant: Instant::now(), clock: start() };
    let mut feed = Feed::new(options);
    let mut notes: Vec<_> = pieces.flat_map(|piece| feed.handle_bytes(piece, now)).collect();
    notes.extend(feed.handle_end(now));
    let power = feed.power(now.instant).ok();
    assert!(power.is_none_or(|power| power.0.unsigned_abs() <= Order::MAX_WATTS.0), "{power:?}");
    (power.is_some(), notes)
}

/// How the bytes are cut into reads makes no difference.
fn stream(input: &[u8]) -> bool {
    let whole = read(Options::default(), [input].into_iter());
    assert_eq!(read(Options::default(), input.chunks(7)), whole);
    whole.0
}

fn payload(input: &[u8]) -> bool {
    if let Ok(Some(percent)) = read_percent(input, None) {
        assert!((0.0..=100.0).contains(&percent), "{percent}");
    }
    if let Ok(Some(power)) = read_power(input, None) {
        assert!(power.0.unsigned_abs() <= Order::MAX_WATTS.0, "{power:?}");
    }
    stream(input) | PlugStates::default().read(input, None).is_ok()
}

/// A template is tried on its own examples.
fn template(input: &[u8]) -> bool {
    let Ok(template) = String::from_utf8_lossy(input).parse::<Template>() else { return false };
    for example in template.examples() {
        let options = Options { template: Some(template.clone()), ..Options::default() };
        read(options, [example.messages.join("\n").as_bytes()].into_iter());
    }
    true
}
