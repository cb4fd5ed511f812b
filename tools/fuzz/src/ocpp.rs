//! What a wallbox sends over OCPP, a frame a line.

use std::time::{Duration, Instant};

use dezent_market::Watts;
use dezent_ocpp::{Central, Limit, Now, Output, Settings};
use serde_json::Value;

use crate::{Target, bytes_of, start};

const BETWEEN_FRAMES: Duration = Duration::from_secs(7);

pub(crate) const FRAMES: Target = Target {
    name: "ocpp_frames",
    samples: || {
        bytes_of(&[
            r#"[2,"a","BootNotification",{"chargePointVendor":"V","chargePointModel":"M"}]
            [3,"1",{"configurationKey":[{"key":"MeterValueSampleInterval","readonly":false,"value":"0"}]}]
            [2,"b","StartTransaction",{"connectorId":1,"idTag":"t","meterStart":5,"timestamp":"2023-11-14T22:14:21Z"}]
            [3,"2",{"status":"Accepted"}]
            [2,"c","MeterValues",{"connectorId":1,"transactionId":7,"meterValue":[{"timestamp":"2023-11-14T22:14:35Z","sampledValue":[{"value":"3.7","measurand":"Power.Active.Import","unit":"kW","phase":"L1"},{"value":"55","measurand":"SoC"}]}]}]
            [2,"d","StopTransaction",{"transactionId":7,"meterStop":9,"reason":"Reboot","timestamp":"2023-11-14T22:14:42Z"}]"#,
            r#"[2,"a","StatusNotification",{"connectorId":1,"status":"Charging","errorCode":"NoError","timestamp":"1970-01-01T00:00:07Z"}]
            [4,"1","NotImplemented","",{}]
            [2,"b","MeterValues",{"connectorId":1,"meterValue":[{"timestamp":"1970-01-01T00:00:21Z","sampledValue":[{"value":"100"}]},{"timestamp":"1970-01-01T00:00:51Z","sampledValue":[{"value":"190"}]}]}]
            [3,"2",{"status":"Rejected"}]
            [2,"c","MeterValues",{"connectorId":1,"meterValue":[{"timestamp":"2999-01-01T00:00:00+01:00","sampledValue":[{"value":16,"measurand":"Current.Import","phase":"L2"}]}]}]"#,
        ])
    },
    check: frames,
};

/// The input counts as taken if the central system complains of no frame.
fn frames(input: &[u8]) -> bool {
    let mut now = Now { instant: Instant::now(), clock: start() };
    let mut central = Central::new(Settings::default());
    central.handle_connect(now);
    central.set_limit(Limit { power: Watts(4_140), deciamps: 60 });
    let mut is_taken = true;
    for line in String::from_utf8_lossy(input).lines() {
        now = Now { instant: now.instant + BETWEEN_FRAMES, clock: now.clock + BETWEEN_FRAMES };
        central.handle_frame(line, now);
        let outputs: Vec<_> = std::iter::from_fn(|| central.poll(now)).take(100).collect();
        assert!(outputs.len() < 100, "polling does not end");
        for output in outputs {
            match output {
                Output::Send(frame) => check_frame(&frame),
                Output::Power(watts) => assert!(watts.0 <= 1_000_000, "{watts}"),
                Output::Lost(text)
                | Output::Refused(text)
                | Output::Note(text)
                | Output::Warning(text) => {
                    assert!(!text.contains(char::is_control), "{text:?}");
                    is_taken &= !text.starts_with("it sent");
                }
                _ => {}
            }
        }
    }
    is_taken
}

/// Whatever the wallbox has said about the time, a profile lasts about an hour at most.
fn check_frame(frame: &str) {
    let frame: Value = serde_json::from_str(frame).expect("we send JSON");
    if frame[2] == "SetChargingProfile" {
        let duration = frame[3]["csChargingProfiles"]["chargingSchedule"]["duration"].as_u64();
        assert!(duration.is_some_and(|seconds| seconds <= 3_720), "{frame}");
    }
}
