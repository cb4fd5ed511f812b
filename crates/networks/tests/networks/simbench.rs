//! The example's southern street as a SimBench folder, fed by two transformers of half the size.

use dezent_powerflow::Power;

use super::*;

const FILES: [(&str, &str); 7] = [
    (
        "Node.csv",
        "id;type;vmSetp;vmR;vmMin;vmMax\nM1;busbar;1.0199639;20;NULL;NULL\nM2;busbar;NULL;20;NULL;NULL\n\
         M2_1;auxiliary;NULL;20;0;1\nB;busbar;NULL;0.4;0.9;1.1\nB_1;auxiliary;NULL;0.4;0.9;1.1\n\
         W;node;NULL;0.4;0.95;1.05\nW_1;auxiliary;NULL;0.4;0.9;1.1\n",
    ),
    ("Switch.csv", "id;nodeA;nodeB;cond\ns1;M1;M2;1\ns2;M2_1;M2;1\ns3;B;B_1;1\ns4;W;W_1;0\n"),
    (
        "Line.csv",
        "id;nodeA;nodeB;type;length;loadingMax\nl1;B_1;W;thin;0.2;80\nring;B;W_1;thin;0.01;NULL\n",
    ),
    ("LineType.csv", "id;r;x;b;iMax\nthin;0.64;0.083;65.9734;142\nunused;NULL;NULL;NULL;NULL\n"),
    ("Transformer.csv", "id;nodeHV;nodeLV;type;tappos\nt1;M1;B;half;2\nt2;M2_1;B_1;half;2\n"),
    (
        "TransformerType.csv",
        "id;sR;vmHV;vmLV;vmImp;pCu;pFe;iNoLoad;tapside;dVm;dVa;tapNeutr\nhalf;0.05;20;0.41;4;0.85;0.15;0.5;LV;2;0;3\n",
    ),
    ("ExternalNet.csv", "id;node;calc_type\ngrid;M1;vavm\n"),
];

/// With `old` replaced by `new` in all files.
fn read(old: &str, new: &str) -> Result<NetworkFile, InputError> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in FILES {
        std::fs::write(folder.path().join(name), text.replace(old, new)).unwrap();
    }
    NetworkFile::read(folder.path())
}

fn flow(old: &str, new: &str) -> Result<PowerFlow, InputError> {
    read(old, new)?.power_flow([("W", Power { watts: 40e3, vars: 15e3 })])
}

#[test]
fn a_folder_gives_the_same_flow_as_pandapowers_file() {
    for flow in [flow(";", ";").unwrap(), flow(".", ",").unwrap(), flow(";", "\t").unwrap()] {
        assert!(flow.buses.iter().map(|bus| bus.key.as_str()).eq(["B", "M1", "M2", "W"]));
        assert_near(voltages(&flow), &[1.011_851_9, 1.019_963_9, 1.019_963_9, 0.977_491_2], 1e-6);
        assert_near(flow.lines.iter().map(|it| it.percent), &[44.4232, 0.0], 1e-3);
        assert_near(flow.transformers.iter().map(|it| it.percent), &[0.9 * 49.7729; 2], 1e-3);
        assert_eq!((flow.buses[3].min_pu, flow.lines[0].max_percent), (0.95, 80.0));
    }
}

#[test]
fn parallel_transformers_share_one_slack_and_auxiliary_nodes_name_their_bus() {
    let part = read(";", ";").unwrap().part(Some("t2")).unwrap();
    let layout = part.network.layout();
    assert!(layout.transformers.iter().map(|it| &it.high).eq([&layout.slack; 2]));
    assert_eq!(part.bus("B_1"), Ok(part.network.busbar()));
}

#[test]
fn faults_are_named() {
    for (old, new, cause) in [
        (
            "t2;M2_1;B_1;half;2",
            "t2;M2_1;B_1;half;1",
            "\"t1\" and transformer \"t2\" are in parallel",
        ),
        ("W;thin", "W;thick", "Line.csv, line 2: the type \"thick\" is not in LineType.csv"),
        ("W;thin", "W;unused", "LineType.csv, line 3: `r` has no value"),
        ("ring;", "l1;", "two rows have the id \"l1\""),
        ("1.0199639", "NULL", "\"M1\" has no `vmSetp`"),
        ("LV;2;0", "LV;2;30", "shifts the phase"),
        ("vavm\n", "vavm\nplant;W;pvm\n", "\"plant\" is a generator that holds a voltage"),
    ] {
        assert_refused(flow(old, new), &[cause]);
    }
}
