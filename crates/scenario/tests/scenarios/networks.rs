//! Groups with networks, from the example's file and built in.

use dezent_networks::PowerFlow;
use dezent_powerflow::BusId;

use super::*;

const TOWN: &str = include_str!("../../../../examples/town.json");
const SCENARIO: &str = include_str!("../../../../examples/town.toml");

fn town(overrides: &[&str]) -> Result<Scenario, ScenarioError> {
    load_files([("town.json", TOWN), ("town.toml", SCENARIO)], "town.toml", overrides)
}

fn bus_name(scenario: &Scenario, group: usize, bus: Option<BusId>) -> Option<&str> {
    Some(&scenario.groups[group].network.as_ref()?.layout().buses[bus?.0 as usize].name)
}

fn member_buses(scenario: &Scenario) -> Vec<Option<&str>> {
    scenario.members.iter().map(|it| bus_name(scenario, it.group, it.bus)).collect()
}

fn voltage(flow: &PowerFlow, bus: &str) -> f64 {
    flow.buses.iter().find(|it| it.key == bus).and_then(|it| it.pu).unwrap()
}

#[test]
fn members_and_children_find_their_buses() {
    let scenario = town(&["group.south.power_factor=0.9", "group.south.margin_kw=0"]).unwrap();
    assert_eq!(member_buses(&scenario), ["Bakery", "Farm", "Villa", "Workshop"].map(Some));
    let hangs_at = |group: usize| bus_name(&scenario, 2, scenario.groups[group].bus);
    assert_eq!([hangs_at(0), hangs_at(1)], [Some("North station"), Some("South station")]);
    assert!(scenario.groups.iter().map(|it| it.power_factor.thousandths()).eq([950, 900, 950]));
    assert_eq!(scenario.groups[1].margin, Some(dezent_market::Watts::ZERO));
    assert_eq!(scenario.warnings, [""; 0]);
}

#[test]
fn the_groups_flows_add_up_to_that_of_the_whole_file() {
    let scenario = town(&[]).unwrap();
    let flow = scenario.power_flow(scenario.default_start()).unwrap();
    let buses = member_buses(&scenario).into_iter().flatten();
    let file = dezent_networks::NetworkFile::from_pandapower(TOWN).unwrap();
    let whole = file.part(None).unwrap();
    let mut loads = [dezent_powerflow::Power::default(); 10];
    for (bus, watts) in buses.zip(powers(&scenario, scenario.default_start())) {
        let (side, watts) = NetPower(watts).to_trade().unwrap();
        loads[whole.bus(bus).unwrap().0 as usize] =
            scenario.groups[0].power_factor.power(side, watts);
    }
    let expected = PowerFlow::of(&whole.network, 1.02, &loads).unwrap();
    assert_eq!(flow.buses.len(), expected.buses.len());
    for bus in &expected.buses {
        assert!((voltage(&flow, &bus.key) - bus.pu.unwrap()).abs() < 1e-7, "{bus:?}");
    }
    assert!((flow.losses_w - expected.losses_w).abs() < 0.01);
    assert!((flow.infeed.watts - expected.infeed.watts).abs() < 0.01);
}

#[test]
fn an_unknown_bus_costs_its_group_the_network_and_is_named() {
    let scenario = town(&["member.villa.bus=Workshop"]).unwrap();
    assert_warns(
        &scenario,
        "group \"north\": `bus` of member \"villa\": the network has no bus \"Workshop\"",
    );
    assert_eq!(member_buses(&scenario), [None, None, None, Some("Workshop")]);
    assert_eq!(bus_name(&scenario, 2, scenario.groups[0].bus), Some("North station"));
    assert!(scenario.power_flow(scenario.default_start()).is_err());
}

#[test]
fn keys_that_cannot_work_are_refused() {
    assert_refused(town(&["group.north.network=gone.json"]), &["group \"north\"", "gone.json"]);
    assert_refused(town(&["power_factor=95"]), &["95 is no power factor"]);
    assert_refused(
        town(&["group.town.transformer=North"]),
        &["both have the bus \"North busbar\""],
    );
    assert_refused(load("village", &["group.valley.transformer=1"]), &["add `network`"]);
}

#[test]
fn the_village_has_a_bus_for_everyone_and_stays_within_its_limits() {
    let village = load("village", &[]).unwrap();
    assert!(member_buses(&village).iter().all(Option::is_some) && village.warnings.is_empty());
    for time in ["2016-06-21T13:00", "2016-01-12T19:00"] {
        let flow = village.power_flow(village.parse_time(time).unwrap()).unwrap();
        assert_eq!(flow.transformers.len(), village.groups.len());
        assert!(flow.lines.iter().chain(&flow.transformers).all(|it| it.percent < 100.0));
        assert!(flow.buses.iter().all(|it| (0.95..1.08).contains(&it.pu.unwrap())));
    }
    let plain = load("village", &["networks=false"]).unwrap();
    assert!(plain.groups.iter().all(|it| it.network.is_none() && it.bus.is_none()));
    assert!(plain.members.iter().all(|it| it.bus.is_none()));
}
