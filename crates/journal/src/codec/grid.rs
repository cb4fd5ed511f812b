//! A period's part of the grid, both ways. Stored journals depend on every tag here.

use dezent_group::{ChildRecord, GridRecord};
use dezent_market::{BusId, Flow, FlowReport, PassUp, Supply, Voltage, Watts};
use prost::Message;

use super::decode::{Decoded, rows};

#[derive(Clone, PartialEq, Message)]
pub(super) struct Grid {
    #[prost(message, repeated, tag = "1")]
    children: Vec<Child>,
    /// None, or the expected, the low and the high one, in millionths of the nominal voltage.
    #[prost(uint32, repeated, tag = "2")]
    supply: Vec<u32>,
    #[prost(uint32, repeated, tag = "3")]
    withheld_positions: Vec<u32>,
    #[prost(uint64, repeated, tag = "4")]
    withheld_w: Vec<u64>,
    #[prost(bool, tag = "5")]
    pass_up_buys: bool,
    #[prost(bool, tag = "6")]
    pass_up_sells: bool,
}

#[derive(Clone, PartialEq, Message)]
struct Child {
    #[prost(uint32, optional, tag = "1")]
    source: Option<u32>,
    #[prost(uint32, tag = "2")]
    bus: u32,
    /// None, or the watts and the vars of the settled, the buying and the selling flow.
    #[prost(sint64, repeated, tag = "3")]
    flows: Vec<i64>,
    #[prost(uint32, tag = "4")]
    lowest: u32,
    #[prost(uint32, tag = "5")]
    highest: u32,
    #[prost(uint64, tag = "6")]
    less_w: u64,
    #[prost(uint64, tag = "7")]
    more_w: u64,
}

impl From<&GridRecord> for Grid {
    fn from(GridRecord { children, supply, withheld }: &GridRecord) -> Self {
        Self {
            children: children.iter().map(Child::from).collect(),
            supply: supply.iter().flat_map(|it| [it.expected.0, it.low.0, it.high.0]).collect(),
            withheld_positions: withheld.iter().map(|(position, _)| *position).collect(),
            withheld_w: withheld.iter().map(|(_, watts)| watts.0).collect(),
            pass_up_buys: supply.is_some_and(|it| it.pass_up.buys),
            pass_up_sells: supply.is_some_and(|it| it.pass_up.sells),
        }
    }
}

impl Grid {
    pub(super) fn read(&self) -> Decoded<GridRecord> {
        let supply = match self.supply[..] {
            [] => None,
            [expected, low, high] => Some(Supply {
                expected: Voltage(expected),
                low: Voltage(low),
                high: Voltage(high),
                pass_up: PassUp { buys: self.pass_up_buys, sells: self.pass_up_sells },
            }),
            _ => return Err("its supply is not three voltages".into()),
        };
        let withheld = rows([self.withheld_positions.len(), self.withheld_w.len()])?
            .map(|row| (self.withheld_positions[row], Watts(self.withheld_w[row])));
        let children = self.children.iter().map(Child::read).collect::<Decoded<_>>()?;
        Ok(GridRecord { children, supply, withheld: withheld.collect() })
    }
}

impl From<&ChildRecord> for Child {
    fn from(&ChildRecord { source, bus, report }: &ChildRecord) -> Self {
        let flows = report.iter().flat_map(|it| [it.settled, it.buying, it.selling]);
        Self {
            source,
            bus: bus.0,
            flows: flows.flat_map(|flow| [flow.watts, flow.vars]).collect(),
            lowest: report.map_or(0, |it| it.lowest.0),
            highest: report.map_or(0, |it| it.highest.0),
            less_w: report.map_or(0, |it| it.leeway[0].0),
            more_w: report.map_or(0, |it| it.leeway[1].0),
        }
    }
}

impl Child {
    fn read(&self) -> Decoded<ChildRecord> {
        let flow = |&[watts, vars]: &[i64; 2]| Flow { watts, vars };
        let report = match self.flows.as_chunks() {
            ([], []) => None,
            ([settled, buying, selling], []) => Some(FlowReport {
                settled: flow(settled),
                buying: flow(buying),
                selling: flow(selling),
                leeway: [self.less_w, self.more_w].map(Watts),
                lowest: Voltage(self.lowest),
                highest: Voltage(self.highest),
            }),
            _ => return Err("a child's report is not three flows".into()),
        };
        Ok(ChildRecord { source: self.source, bus: BusId(self.bus), report })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_parent_has_said_comes_back_whole() {
        for buys in [false, true] {
            let [expected, low, high] = [2, 1, 3].map(Voltage);
            let supply = Supply { expected, low, high, pass_up: PassUp { buys, sells: !buys } };
            let record = GridRecord { supply: Some(supply), ..GridRecord::default() };
            let stored = Grid::decode(&*Grid::from(&record).encode_to_vec()).unwrap();
            assert_eq!(stored.read().ok(), Some(record));
        }
    }
}
