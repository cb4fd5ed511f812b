//! A made-up grid in SimBench's format, with the shapes that the real ones have.

use std::collections::BTreeMap;

use dezent_market::{Energy, Watts};

use super::*;

/// The night on which the clocks go back. Each factor is its row's number, in tenths.
const NIGHT: [&str; 9] =
    ["01:00", "01:30", "02:00", "02:30", "02:00", "02:30", "03:00", "03:30", "04:00"];

struct Folder(BTreeMap<&'static str, String>);

impl Folder {
    /// An external 110 kV net, two parallel transformers to 20 kV, and two streets below. A third
    /// transformer is switched off, and so is a line between the streets.
    fn new() -> Self {
        let rows = |(row, clock)| format!("30.10.2016 {clock};9;0.{row}\n");
        let night: String = (1..).zip(NIGHT).map(rows).collect();
        let files = [
            (
                "Node.csv",
                "id;vmR;subnet\nH;110;HV1_MV1\nH_off;110;MV1\nM1;20;MV1\nM2;20;MV1\nM3;20;LV1\n\
                 A1;0.4;LV1\nA2;0.4;LV1_Feeder1\nB1;0.4;LV2\nB_off;0.4;LV2\n",
            ),
            ("Line.csv", "id;nodeA;nodeB\nl1;M1;M2\nl2;A1;A2\nl3;A2;B_off\n"),
            ("Switch.csv", "id;nodeA;nodeB;cond\ns1;M2;M3;1\ns2;B_off;B1;0\ns3;H;H_off;0\n"),
            (
                "Transformer.csv",
                "id;nodeHV;nodeLV;type\nt1;H;M1;big\nt2;H;M1;big\nt3;H_off;M1;big\n\
                 t4;M3;A1;small  one\nt5;M2;B1;small  one\n",
            ),
            ("TransformerType.csv", "id;sR\nbig;25\nsmall  one;0.16\n"),
            ("ExternalNet.csv", "id;node\ne1;H\n"),
            ("Load.csv", "id;node;profile;pLoad\nd1;A2;H0;0.001\nd2;A2;H0;0.002\nd3;B1;H0;0.004\n"),
            ("RES.csv", "id;node;profile;pRES\ng1;A2;PV;0.01\ng2;M2;PV;1\n"),
            ("LoadProfile.csv", &format!("time;H0_qload;H0_pload\n{night}")),
            ("RESProfile.csv", &format!("time;unused;PV\n{night}")),
        ];
        Self(files.into_iter().map(|(name, text)| (name, text.to_owned())).collect())
    }

    fn replace(mut self, file: &str, old: &str, new: &str) -> Self {
        let text = self.0.get_mut(file).unwrap();
        assert!(text.contains(old), "{old:?} is not in {file}");
        *text = text.replacen(old, new, 1);
        self
    }

    fn append(mut self, file: &'static str, rows: &str) -> Self {
        self.0.entry(file).or_default().push_str(rows);
        self
    }

    fn without(mut self, file: &str) -> Self {
        self.0.remove(file).unwrap();
        self
    }

    fn load(&self, overrides: &[&str]) -> Result<Scenario, ScenarioError> {
        load_files(self.0.iter().map(|(name, text)| (*name, text)), "", overrides)
    }
}

fn all_powers(scenario: &Scenario) -> Vec<Vec<i64>> {
    changes(scenario, scenario.default_range()).map(|time| powers(scenario, time)).collect()
}

#[test]
fn each_group_gets_its_network_unless_that_is_meshed() {
    let with_cables = |more: &str| {
        let lines = format!("id;nodeA;nodeB;type;length\nl1;M1;M2;c;1\nl2;A1;A2;c;0.1\n{more}");
        let types = "id;sR;vmHV;vmLV;vmImp;pCu;pFe;iNoLoad\nbig;25;110;20;12;100;14;0.1\n\
                     small  one;0.16;20;0.4;4;2;0.4;0.3\n";
        Folder::new()
            .replace("Node.csv", "subnet\nH;110;HV1_MV1", "subnet;vmSetp\nH;110;HV1_MV1;1.02")
            .without("Line.csv")
            .append("Line.csv", &lines)
            .append("LineType.csv", "id;r;x;b;iMax\nc;0.2;0.08;80;270\n")
            .without("TransformerType.csv")
            .append("TransformerType.csv", types)
            .load(&[])
            .unwrap()
    };
    let hangs_at = |grid: &Scenario| {
        let above = &grid.groups[2].network.as_ref().unwrap().layout().buses;
        [0, 1].map(|group| above[grid.groups[group].bus.unwrap().0 as usize].name.clone())
    };
    let radial = with_cables("");
    assert!(radial.members.iter().all(|it| it.bus.is_some()) && radial.warnings.is_empty());
    assert_eq!(hangs_at(&radial), ["M3", "M2"]);

    let meshed = with_cables("l3;A2;B_off;c;0.1\nl4;B_off;A1;c;0.1\n");
    assert_warns(&meshed, "group \"LV1\": line \"l4\" closes a mesh");
    assert!(meshed.groups.iter().map(|it| it.network.is_some()).eq([false, true, true]));
    assert_eq!(hangs_at(&meshed), ["M3", "M2"]);
}

#[test]
fn members_are_netted_nodes_and_groups_are_islands() {
    let grid = Folder::new().load(&[]).unwrap();
    assert_eq!(
        tree(&grid),
        ["LV1, 1, MV1, 160000 W", "LV2, 1, MV1, 160000 W", "MV1, 2, -, 50000000 W"]
    );
    assert!(grid.members.iter().map(|member| member.name.as_str()).eq(["A2", "B1", "M2"]));
    let expected: Vec<_> = (1..=9).map(|row| vec![-700 * row, 400 * row, -100_000 * row]).collect();
    assert_eq!(all_powers(&grid), expected);
    assert_eq!(powers_at(&grid, "2016-10-30T02:00+01:00"), expected[4]);
    assert_eq!(grid.warnings, [""; 0]);
}

#[test]
fn a_missing_repeated_hour_is_a_gap_and_shifts_nothing() {
    let repeat = "30.10.2016 02:00;9;0.5\n30.10.2016 02:30;9;0.6\n";
    let grid = Folder::new().replace("RESProfile.csv", repeat, "").load(&[]).unwrap();
    assert_warns(&grid, "RESProfile.csv: a gap of 1h, from 2016-10-30T02:00:00+01:00");
    assert_eq!(powers_at(&grid, "2016-10-30T02:30+01:00"), [1_800, 2_400, 0]);
    assert_eq!(powers_at(&grid, "2016-10-30T03:00"), [-4_900, 2_800, -700_000]);
}

#[test]
fn files_saved_again_by_a_spreadsheet_give_the_same_grid() {
    let plain = Folder::new().load(&[]).unwrap();
    let resavers: [fn(&str) -> String; 5] = [
        |text| format!("\u{feff}Exported grid;;\r\n\r\n{};;\r\n", text.replace('\n', ";\r\n")),
        |text| text.replace(";0.", ";0,").replace("id;", "ID;").replace("pLoad", "pload"),
        |text| text.replace(';', ","),
        |text| text.replace(';', " \t").replace("30.10.2016 ", "2016-10-30T"),
        |text| {
            let mut lines: Vec<_> = text.lines().collect();
            lines[1..].reverse();
            lines.join("\r")
        },
    ];
    for resave in resavers {
        let mut folder = Folder::new();
        folder.0.values_mut().for_each(|text| *text = resave(text));
        let grid = folder.load(&[]).unwrap();
        assert_eq!((tree(&grid), all_powers(&grid)), (tree(&plain), all_powers(&plain)));
    }
}

#[test]
fn voltages_above_50_kv_are_one_group_and_a_power_station_is_split_into_orders() {
    let plants = "id;node;profile;calc_type;pPP\np1;E;NULL;pvm;3000\nslack;E;pp;vavm;900\n";
    let folder = Folder::new()
        .append("Node.csv", "E;380;EHV1\nX;380;EHV1\n")
        .append("Transformer.csv", "t6;E;H;big\nt7;X;H;big\n")
        .append("ExternalNet.csv", "e2;X\n")
        .append("Load.csv", "d4;H;H0;10\n")
        .append("PowerPlant.csv", plants);
    let grid = folder.load(&[]).unwrap();
    assert_eq!(tree(&grid)[0], "EHV1, 3, -, 25000000 W");
    assert_eq!(tree(&grid)[3], "MV1, 2, EHV1, 50000000 W");
    assert_eq!(all_powers(&grid)[0][..3], [-1_500_000_000, -1_500_000_000, 1_000_000]);
    assert_warns(&grid, "several equal members");
    assert_warns(&grid, "without a profile run at their rated power");
}

#[test]
fn a_subnet_that_open_switches_cut_in_two_is_two_groups() {
    let folder =
        Folder::new().replace("Line.csv", "l2;A1;A2\n", "").append("Load.csv", "d4;A1;H0;1\n");
    let grid = folder.load(&[]).unwrap();
    assert_eq!(tree(&grid)[..2], ["LV1 part 1, 1, MV1, 160000 W", "LV1 part 2, 1, -, -"]);
    assert_warns(&grid, "do not trade with each other");
}

#[test]
fn a_table_that_lost_its_rows_is_reported() {
    let grid = Folder::new().without("RES.csv").load(&[]).unwrap();
    assert_warns(&grid, "RESProfile.csv is unused");
    let grid = Folder::new().without("Load.csv").append("Load.csv", "id;node;profile;pLoad\n");
    assert_warns(&grid.load(&[]).unwrap(), "LoadProfile.csv is unused");
}

#[test]
fn a_three_winding_transformer_feeds_two_groups() {
    let folder = Folder::new()
        .append("Node.csv", "N;10;MV2\nC;0.4;LV3\n")
        .append("Transformer3W.csv", "id;nodeHV;nodeMV;nodeLV;type\nw;H;N;C;three\n")
        .append("Transformer3WType.csv", "id;sRHV;sRMV;sRLV\nthree;9;8;1\n")
        .append("Load.csv", "d4;N;H0;1\nd5;C;H0;0.1\n");
    let tree = tree(&folder.load(&[]).unwrap());
    assert_eq!([&tree[2], &tree[4]], ["LV3, 1, -, 1000000 W", "MV2, 2, -, 8000000 W"]);
}

#[test]
fn storages_become_batteries_and_overrides_apply() {
    let storages = "id;node;sR;eStore;etaStore\nb1;B1;0.002;0.004;0.9\nb2;B1;0.001;0.001;100\n";
    let folder = Folder::new().append("Storage.csv", storages);
    let battery = |changes| folder.load(changes).unwrap().members[1].battery.clone().unwrap();
    let given = battery(&[]);
    assert_eq!((given.capacity, given.power()), (Energy(5 * Energy::KWH.0), Watts(3_000)));
    assert_eq!(given.efficiency.of(Energy(1_000)), Energy((4 * 810 + 1_000) / 5));
    let changed = battery(&["battery.efficiency_percent=50"]);
    assert_eq!((changed.efficiency.of(Energy(10)), changed.power()), (Energy(5), given.power()));

    let grid = folder.load(&["batteries=false", "year=2024", "timezone=UTC"]).unwrap();
    assert_eq!(grid.members[1].battery, None);
    assert_eq!(grid.format_time(grid.default_range().start), "2024-10-26T23:00");
    assert_eq!(all_powers(&grid), all_powers(&Folder::new().load(&[]).unwrap()));
}

#[test]
fn a_storage_without_a_capacity_is_left_out() {
    let storages = "id;node;sR;eStore;etaStore\nb1;B1;0.002;NULL;NULL\n";
    let grid = Folder::new().append("Storage.csv", storages).load(&[]).unwrap();
    assert_eq!(grid.members[1].battery, None);
    assert!(grid.warnings.iter().any(|it| it.contains("b1")), "{:?}", grid.warnings);
}

#[test]
fn each_fault_names_the_file_the_line_and_the_cause() {
    for (file, good, bad, causes) in [
        ("Load.csv", "B1;H0", "B1;G7", &["line 4", "\"d3\"", "\"G7\"", "LoadProfile.csv"][..]),
        ("Load.csv", "d3;B1", "\r\n\r\nd3;B9", &["line 6", "\"B9\" is not in Node.csv"]),
        ("Load.csv", "d3", "d1", &["two rows have the id \"d1\""]),
        ("Load.csv", "0.004", "NULL", &["`pLoad` has no value"]),
        ("Load.csv", "0.004", "NaN", &["not a number"]),
        ("Load.csv", "0.004", "4e9", &["counts in MW"]),
        ("Load.csv", "0.004", "0;004", &["5 cells"]),
        ("Load.csv", "pLoad", "power", &["`pLoad` is missing"]),
        ("Node.csv", "M3;20", "M2;20", &["two nodes"]),
        ("Line.csv", "A1;A2", "A1;M2", &["different levels"]),
        ("Switch.csv", "M3;1", "M3;2", &["`cond`"]),
        ("Transformer.csv", "M1;big", "M1;huge", &["\"huge\" is not in TransformerType.csv"]),
        ("RESProfile.csv", "30.10.2016 04:00", "10/30/16 04:00", &["line 10", "10/30/16"]),
        ("RESProfile.csv", "30.10.2016 04:00", "27.03.2016 02:00", &["clocks went forward"]),
        ("RESProfile.csv", "04:00", "03:30", &["line 10", "on line 9 already"]),
        ("RESProfile.csv", "0.9", "900000", &["decimal mark"]),
    ] {
        let outcome = Folder::new().replace(file, good, bad).load(&[]);
        assert_refused(outcome, &[&[file], causes].concat());
    }
    assert_refused(Folder::new().without("Node.csv").load(&[]), &["SimBench", "Node.csv"]);
    let no_profiles = Folder::new().without("RESProfile.csv").load(&[]);
    assert_refused(no_profiles, &["\"g1\"", "\"PV\"", "RESProfile.csv is missing"]);
}
