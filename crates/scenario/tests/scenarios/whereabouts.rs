//! Members' coordinates and kinds of generation.

use dezent_base::{Generation, Location};

use super::*;

const TOWN: &str = r#"
    group = [{ name = "g", level = 1 }]
    member = [
        { name = "a", group = "g", load_kw = 1, latitude = 52, longitude = -4.5, prefers = "wind" },
        { name = "b", group = "g", generation_kw = 1 },
        { name = "c", group = "g", generation_kw = 1, generates = "hydro" },
    ]"#;

fn simbench(coordinates: &str) -> Scenario {
    let generators = "id;node;type;profile;pRES\n1;A;PV;NULL;0.1\n2;A;Wind_MV;NULL;0.15\n\
                      3;A;PV_MV;NULL;0.1\n4;B;biogas;NULL;1\n5;C;NULL;NULL;1\n";
    let files = [
        ("Node.csv", "id;vmR;coordID\nA;0.4;c1\nB;0.4;c2\nC;0.4;NULL\n"),
        ("Line.csv", "id;nodeA;nodeB\n1;A;B\n2;B;C\n"),
        ("RES.csv", generators),
        ("Coordinates.csv", coordinates),
    ];
    load_files(files, "", &[]).unwrap()
}

fn locations(scenario: &Scenario) -> Vec<Option<Location>> {
    scenario.members.iter().map(|member| member.location).collect()
}

fn kinds(scenario: &Scenario) -> Vec<Option<Generation>> {
    scenario.members.iter().map(|member| member.generates).collect()
}

#[test]
fn a_file_gives_them_by_key() {
    let town = |overrides: &[&str]| load_files([("t.toml", TOWN)], "t.toml", overrides);
    let plain = town(&[]).unwrap();
    assert_eq!(locations(&plain), [Some(Location::constant(52.0, -4.5)), None, None]);
    assert_eq!(kinds(&plain), [None, Some(Generation::Other), Some(Generation::Hydro)]);
    assert_eq!(plain.members[0].prefers, Some(Generation::Wind));
    assert_refused(town(&["member.b.latitude=52"]), &["member \"b\"", "both `latitude` and"]);
    assert_refused(town(&["member.a.latitude=520"]), &["member \"a\"", "520 is no latitude"]);
    assert_refused(town(&["member.a.longitude=nan"]), &["NaN is no longitude"]);
    assert_refused(town(&["member.a.prefers=sun"]), &["`sun`", "`solar`"]);
}

#[test]
fn simbench_gives_a_node_its_place_and_its_largest_kind() {
    let grid = simbench("id;x;y\nc1;11,4;53,6\nc2;NULL;NULL\n");
    assert_eq!(locations(&grid), [Some(Location::constant(53.6, 11.4)), None, None]);
    assert_eq!(kinds(&grid), [Generation::Solar, Generation::Biomass, Generation::Other].map(Some));
}

#[test]
fn coordinates_that_are_no_degrees_do_not_stop_a_simulation() {
    let grid = simbench("id;x;y\nc1;11;53\nc2;4460000;5940000\n");
    assert_eq!(locations(&grid), [None; 3]);
    assert_warns(&grid, "coordinates are left out");
    assert_warns(&grid, "5940000 is no latitude");
}

#[test]
fn built_in_members_have_addresses_of_their_own_and_only_generators_feed_in() {
    for name in ["village", "paper"] {
        let scenario = load(name, &[]).unwrap();
        let bits =
            |it: Option<Location>| it.map(|it| [it.latitude(), it.longitude()].map(f64::to_bits));
        let places: std::collections::HashSet<_> =
            locations(&scenario).into_iter().filter_map(bits).collect();
        assert_eq!(places.len(), scenario.members.len());
        let powers = powers_at(&scenario, "2016-06-21T13:00");
        assert!(
            powers.iter().zip(kinds(&scenario)).all(|(&watts, kind)| watts >= 0 || kind.is_some())
        );
        assert!(kinds(&scenario).contains(&None));
    }
}
