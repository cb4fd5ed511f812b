//! Scenarios: a TOML file, and one table of a SimBench folder.

use std::fs;
use std::path::Path;

use dezent_scenario::Scenario;
use dezent_sim::{Plan, Simulation, Wishes};

use crate::{Target, bytes_of, numbered, scratch};

pub(crate) const FILE: Target = Target {
    name: "scenario_file",
    samples: || bytes_of(&[WITH_DEVICES, include_str!("../../../examples/two-trees.toml")]),
    check: file,
};

pub(crate) const SIMBENCH: Target = Target {
    name: "simbench_table",
    samples: || numbered(TABLES.map(|(_, text)| text.into())),
    check: simbench,
};

const PERIODS: usize = 3;

const WITH_DEVICES: &str = r#"timezone = "Europe/Berlin"
year = 2026
meter_interval = "10s"
rules = { floor_ct = 5, ceiling_ct = 20, period = "5m", allowance_w = 50 }
learner = { name = "decolearn", k = 2 }
group = [{ name = "town", level = 2 }, { name = "north", level = 1, parent = "town", rating_kw = 9 }]

[[member]]
name = "farm"
group = "north"
generation = { file = "power.csv", scale = 10 }
battery = { kwh = 10, kw = 5 }

[[member]]
name = "villa"
group = "town"
load_kw = 2.5
learner = { name = "ladder" }
wallbox = { kw = 11, need_kwh = 20, arrive = "18:00", depart = "07:00" }
"#;
const POWER: &str =
    "start,power (W)\n2025-06-01T20:00Z,310\n2025-06-01T20:15Z,75\n2025-06-01T20:30Z,12\n";

const TABLES: [(&str, &str); 11] = [
    ("Node.csv", "id;vmR;subnet;vmSetp\nM;20;MV1;1.02\nA;0.4;LV1\nB;0.4;LV1\nC;0.4;LV1\n"),
    ("Line.csv", "id;nodeA;nodeB;type;length\nl1;A;B;thin;0.1\n"),
    ("LineType.csv", "id;r;x;b;iMax\nthin;0.64;0.08;66;142\n"),
    ("Switch.csv", "id;nodeA;nodeB;cond\ns1;B;C;1\n"),
    ("Transformer.csv", "id;nodeHV;nodeLV;type;tappos\nt1;M;A;small;1\n"),
    (
        "TransformerType.csv",
        "id;sR;vmHV;vmLV;vmImp;pCu;pFe;iNoLoad;tapside;dVm\nsmall;0.16;20;0.4;4;2;0.4;0.3;HV;2.5\n",
    ),
    ("ExternalNet.csv", "id;node\ne1;M\n"),
    ("Load.csv", "id;node;profile;pLoad\nd1;B;H0;0.001\nd2;M;H0;0.5\n"),
    ("RES.csv", "id;node;profile;pRES\ng1;C;PV;0.01\n"),
    (
        "LoadProfile.csv",
        "time;H0_pload\n27.03.2016 01:30;0.2\n27.03.2016 01:45;1\n27.03.2016 03:00;0\n",
    ),
    (
        "RESProfile.csv",
        "time;PV\n27.03.2016 01:30;0.5\n27.03.2016 01:45;0.25\n27.03.2016 03:00;1\n",
    ),
];

fn file(input: &[u8]) -> bool {
    // A path could lead out of the folder, to any file or device of the machine.
    if input.contains(&b'\\')
        || input.windows(2).any(|pair| matches!(pair, b"./" | b"\"/" | b"'/" | b"\n/"))
    {
        return false;
    }
    let folder = scratch();
    let path = folder.path().join("grid.toml");
    fs::write(folder.path().join("power.csv"), POWER).and(fs::write(&path, input)).expect("files");
    simulate(&path)
}

fn simbench(input: &[u8]) -> bool {
    let Some((&nth, table)) = input.split_first() else { return false };
    let folder = scratch();
    for (at, (name, text)) in TABLES.into_iter().enumerate() {
        let content = if at == usize::from(nth) % TABLES.len() { table } else { text.as_bytes() };
        fs::write(folder.path().join(name), content).expect("a file");
    }
    simulate(folder.path())
}

/// What loads can be simulated, or is refused with an error.
fn simulate(path: &Path) -> bool {
    let Ok(scenario) = Scenario::load(&path.to_string_lossy(), &[]) else { return false };
    let Ok(plan) = Plan::choose(&scenario, Wishes::default()) else { return false };
    let mut simulation = Simulation::new(&scenario, &plan, 0);
    (0..PERIODS).all(|_| simulation.step().is_ok())
}
