//! A network as a file that pandapower 3 opens too.

use std::collections::HashMap;
use std::f64::consts::TAU;

use dezent_powerflow::{End, Layout, Line, Transformer};
use serde_json::{Map, Value, json};

const HERTZ: f64 = 50.0;

/// Each line is 1 km long, and each tap is one step from neutral. There are no loads.
pub fn to_pandapower(layout: &Layout) -> String {
    let indices: HashMap<_, _> = layout.buses.iter().map(|bus| &bus.name).zip(0_usize..).collect();
    let buses = layout.buses.iter().map(|bus| {
        json!({
            "name": bus.name, "vn_kv": bus.nominal_v / 1e3, "type": "b", "in_service": true,
            "min_vm_pu": bus.min_pu, "max_vm_pu": bus.max_pu,
        })
    });
    let ends = |names: [&String; 2]| names.map(|name| indices.get(name).copied());
    let lines = layout.lines.iter().map(|it| line(it, ends([&it.from, &it.to])));
    let transformers =
        layout.transformers.iter().map(|it| transformer(it, ends([&it.high, &it.low])));

    let switch = |name: &String, bus: &String, element: Option<usize>, et: &str| {
        json!({
            "name": name, "bus": indices.get(bus), "element": element, "et": et,
            "closed": et == "b", "z_ohm": 0.0,
        })
    };
    let open = |name, [from, to]: [&String; 2], end: Option<End>, at, et| {
        end.map(|end| switch(name, if end == End::From { from } else { to }, Some(at), et))
    };
    let closed = layout
        .switches
        .iter()
        .map(|it| switch(&it.name, &it.from, indices.get(&it.to).copied(), "b"));
    let at_lines = layout
        .lines
        .iter()
        .enumerate()
        .filter_map(|(at, it)| open(&it.name, [&it.from, &it.to], it.open, at, "l"));
    let at_transformers = layout
        .transformers
        .iter()
        .enumerate()
        .filter_map(|(at, it)| open(&it.name, [&it.high, &it.low], it.open, at, "t"));
    let slack = json!({
        "name": null, "bus": indices.get(&layout.slack), "vm_pu": layout.slack_pu, "va_degree": 0.0,
        "slack_weight": 1.0, "in_service": true,
    });

    let mut net =
        json!({"version": "3.1.0", "format_version": "3.1.0", "f_hz": HERTZ, "sn_mva": 1});
    let tables: [(_, Vec<_>); 5] = [
        ("bus", buses.collect()),
        ("line", lines.collect()),
        ("trafo", transformers.collect()),
        ("switch", closed.chain(at_lines).chain(at_transformers).collect()),
        ("ext_grid", vec![slack]),
    ];
    for (name, rows) in tables.iter().filter(|(_, rows)| !rows.is_empty()) {
        net[*name] = frame(rows);
    }
    let file =
        json!({"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": net});
    format!("{file:#}\n")
}

fn line(line: &Line, [from, to]: [Option<usize>; 2]) -> Value {
    json!({
        "name": line.name, "std_type": null, "from_bus": from, "to_bus": to, "length_km": 1.0,
        "r_ohm_per_km": line.r_ohm, "x_ohm_per_km": line.x_ohm,
        "c_nf_per_km": line.b_siemens / (TAU * HERTZ) * 1e9, "g_us_per_km": line.g_siemens * 1e6,
        "max_i_ka": line.rated_a / 1e3, "df": 1.0, "parallel": line.parallel, "in_service": true,
        "max_loading_percent": line.max_loading_percent,
    })
}

fn transformer(it: &Transformer, [high, low]: [Option<usize>; 2]) -> Value {
    let mut row = json!({
        "name": it.name, "std_type": null, "hv_bus": high, "lv_bus": low, "sn_mva": it.rated_va / 1e6,
        "vn_hv_kv": it.rated_high_v / 1e3, "vn_lv_kv": it.rated_low_v / 1e3,
        "vk_percent": it.impedance_percent, "vkr_percent": it.resistance_percent,
        "pfe_kw": it.iron_loss_w / 1e3, "i0_percent": it.no_load_percent, "shift_degree": 0.0,
        "tap_dependency_table": false, "df": 1.0, "parallel": it.parallel, "in_service": true,
        "max_loading_percent": it.max_loading_percent,
    });
    for (changer, side, percent) in
        [("tap", "hv", it.high_tap_percent), ("tap2", "lv", it.low_tap_percent)]
    {
        let position = if percent == 0.0 { 0.0 } else { percent.signum() };
        for (column, value) in [
            ("side", json!(side)),
            ("changer_type", json!("Ratio")),
            ("neutral", json!(0.0)),
            ("pos", json!(position)),
            ("step_percent", json!(percent.abs())),
            ("step_degree", json!(0.0)),
        ] {
            row[format!("{changer}_{column}")] = value;
        }
    }
    row
}

/// The rows are objects with the same keys, and there is at least one.
fn frame(rows: &[Value]) -> Value {
    let rows: Vec<_> = rows.iter().filter_map(Value::as_object).collect();
    let data: Vec<Vec<_>> = rows.iter().map(|row| row.values().collect()).collect();
    let split = json!({
        "columns": rows[0].keys().collect::<Vec<_>>(),
        "index": (0..rows.len()).collect::<Vec<_>>(),
        "data": data,
    });
    let kind = |cell: &Value| match cell {
        Value::Bool(_) => "bool",
        Value::Number(number) if number.is_f64() => "float64",
        Value::Number(_) => "int64",
        _ => "object",
    };
    let kinds: Map<_, _> =
        rows[0].iter().map(|(name, cell)| (name.clone(), kind(cell).into())).collect();
    json!({
        "_module": "pandas.core.frame", "_class": "DataFrame", "_object": split.to_string(),
        "orient": "split", "dtype": kinds,
    })
}
