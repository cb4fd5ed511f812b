use dezent_networks::Part;

use super::*;

fn buses(part: &Part) -> Vec<&str> {
    part.network.layout().buses.iter().map(|bus| bus.name.as_str()).collect()
}

#[test]
fn a_part_reaches_from_its_transformer_to_the_next_ones() {
    let file = Town::new().read().unwrap();
    let [north, south, town] = ["North", "1", "Town supply"].map(|it| file.part(Some(it)).unwrap());
    assert_eq!(buses(&north), ["North station", "North busbar", "Bakery", "Villa", "Farm"]);
    assert_eq!(buses(&south), ["South station", "South busbar", "South cabinet", "Workshop"]);
    assert_eq!(buses(&town), ["Feed", "North station", "South station"]);
    let layout = north.network.layout();
    assert_eq!((layout.slack.as_str(), layout.slack_pu), ("North station", 1.02));
    assert_eq!(town.network.layout().transformers, []);
    assert_eq!(buses(&file.part(None).unwrap()).len(), 10);
    assert_refused(file.part(Some("West")), &["\"West\"", "one is named \"North\""]);
}

#[test]
fn a_fault_spoils_only_its_own_part() {
    let meshed = Town::new().with("switch", 0, json!({"closed": true}));
    let with_generator = Town::new().with("gen", 0, json!({"bus": 13}));
    let with_tap_table = Town::new().with("trafo", 0, json!({"tap_dependency_table": true}));
    for (town, cause) in [(meshed, "mesh"), (with_generator, "gen 0"), (with_tap_table, "trafo 0")]
    {
        let file = town.read().unwrap();
        assert_refused(file.part(Some("North")), &[cause]);
        assert!(file.part(Some("South")).is_ok() && file.part(Some("Town supply")).is_ok());
    }
    let coupled = Town::new().with("line", 7, json!({"in_service": true})).read().unwrap();
    assert_refused(coupled.part(Some("South")), &["\"North\" and transformer \"South\""]);
}

#[test]
fn a_file_of_separate_grids_needs_a_transformer_named() {
    let town = Town::new().with("line", 1, json!({"in_service": false})).with(
        "ext_grid",
        1,
        json!({"bus": 2, "vm_pu": 0.99}),
    );
    let file = town.read().unwrap();
    assert_refused(file.part(None), &["2 separate grids", "`transformer`"]);
    assert_eq!(file.part(Some("South")).unwrap().network.layout().slack_pu, 0.99);
    assert_eq!(voltages(&town.flow().unwrap()).len(), 10);
}

#[test]
fn a_bus_goes_by_its_name_and_else_by_its_index() {
    let town = Town::new()
        .with("bus", 11, json!({"name": 12}))
        .with("bus", 13, json!({"name": "Villa"}))
        .with("bus", 10, json!({"name": null}));
    let part = town.read().unwrap().part(Some("North")).unwrap();
    assert_eq!(buses(&part), ["North station", "#10", "12", "Villa #12", "Villa #13"]);
    let found = ["10", "11", "12", "#12", "Villa #13", "Villa", "22"]
        .map(|it| part.bus(it).ok().map(|it| it.0));
    assert_eq!(found, [Some(1), Some(2), Some(2), Some(3), Some(4), None, None]);
}
