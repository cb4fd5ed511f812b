//! A child's flow, and the voltage that it hears back.

use dezent_market::{Flow, FlowReport, PassUp, Supply, Voltage, Watts};

use super::WireError;
use crate::v1;

impl From<FlowReport> for v1::FlowReport {
    fn from(report: FlowReport) -> Self {
        let flow = |Flow { watts, vars }| Some(v1::Flow { watts, vars });
        Self {
            settled: flow(report.settled),
            buying: flow(report.buying),
            selling: flow(report.selling),
            lowest_ppm: report.lowest.0,
            highest_ppm: report.highest.0,
            less_w: report.leeway[0].0,
            more_w: report.leeway[1].0,
        }
    }
}

impl TryFrom<v1::FlowReport> for FlowReport {
    type Error = WireError;

    fn try_from(wire: v1::FlowReport) -> Result<Self, WireError> {
        let flow = |wire: Option<v1::Flow>, name| {
            wire.map(|v1::Flow { watts, vars }| Flow { watts, vars })
                .ok_or(WireError::Missing(name))
        };
        Ok(Self {
            settled: flow(wire.settled, "settled")?,
            buying: flow(wire.buying, "buying")?,
            selling: flow(wire.selling, "selling")?,
            leeway: [wire.less_w, wire.more_w].map(Watts),
            lowest: Voltage(wire.lowest_ppm),
            highest: Voltage(wire.highest_ppm),
        })
    }
}

impl From<Supply> for v1::Supply {
    fn from(Supply { expected, low, high, pass_up }: Supply) -> Self {
        Self {
            expected_ppm: expected.0,
            low_ppm: low.0,
            high_ppm: high.0,
            pass_up_buys: pass_up.buys,
            pass_up_sells: pass_up.sells,
        }
    }
}

impl From<v1::Supply> for Supply {
    fn from(wire: v1::Supply) -> Self {
        Self {
            expected: Voltage(wire.expected_ppm),
            low: Voltage(wire.low_ppm),
            high: Voltage(wire.high_ppm),
            pass_up: PassUp { buys: wire.pass_up_buys, sells: wire.pass_up_sells },
        }
    }
}
