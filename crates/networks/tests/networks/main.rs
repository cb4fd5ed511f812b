//! Made-up networks, through the public API. The expected values are pandapower's.
#![cfg(test)]

mod pandapower;
mod parts;
mod simbench;

use dezent_networks::{InputError, NetworkFile, PowerFlow};
use serde_json::{Value, json};

/// The example network, to be edited table by table.
struct Town(Value);

impl Town {
    fn new() -> Self {
        Self(serde_json::from_str(include_str!("../../../../examples/town.json")).unwrap())
    }

    /// Sets cells of the row `index`, and adds the table, the row and the columns that it lacks.
    fn with(mut self, table: &str, index: u64, cells: Value) -> Self {
        let saved = &mut self.0["_object"][table]["_object"];
        let empty = r#"{"columns": [], "index": [], "data": []}"#;
        let split: Value = serde_json::from_str(saved.as_str().unwrap_or(empty)).unwrap();
        let [mut columns, mut indices, data] =
            ["columns", "index", "data"].map(|key| split[key].as_array().unwrap().clone());
        let mut data: Vec<_> = data.iter().map(|row| row.as_array().unwrap().clone()).collect();
        let place = |list: &mut Vec<Value>, wanted: Value| {
            list.iter().position(|it| *it == wanted).unwrap_or_else(|| {
                list.push(wanted);
                list.len() - 1
            })
        };
        let row = place(&mut indices, json!(index));
        data.resize(indices.len(), Vec::new());
        for (name, value) in cells.as_object().unwrap() {
            let column = place(&mut columns, json!(name));
            data.iter_mut().for_each(|row| row.resize(columns.len(), Value::Null));
            data[row][column] = value.clone();
        }
        *saved = json!({"columns": columns, "index": indices, "data": data}).to_string().into();
        self
    }

    fn read(&self) -> Result<NetworkFile, InputError> {
        NetworkFile::from_pandapower(&self.0.to_string())
    }

    fn flow(&self) -> Result<PowerFlow, InputError> {
        self.read()?.power_flow([])
    }
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T, InputError>, causes: &[&str]) {
    let Err(error) = outcome else { panic!("accepted in spite of {causes:?}") };
    for cause in causes {
        assert!(error.to_string().contains(cause), "{cause:?} is not named in: {error}");
    }
}

#[track_caller]
fn assert_near(found: impl IntoIterator<Item = f64>, expected: &[f64], tolerance: f64) {
    let found: Vec<_> = found.into_iter().collect();
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

fn voltages(flow: &PowerFlow) -> Vec<f64> {
    flow.buses.iter().filter_map(|bus| bus.pu).collect()
}
