//! Networks in pandapower's JSON.

use dezent_networks::{NetworkFile, to_pandapower};

use crate::{Target, bytes_of};

pub(crate) const PANDAPOWER: Target = Target {
    name: "pandapower_network",
    samples: || bytes_of(&[include_str!("../../../examples/town.json")]),
    check: pandapower,
};

/// What is solved has finite results, and a part that is written out can be read again.
fn pandapower(input: &[u8]) -> bool {
    let Ok(Ok(file)) = str::from_utf8(input).map(NetworkFile::from_pandapower) else {
        return false;
    };
    for part in [None, Some("North"), Some("1")].into_iter().flat_map(|it| file.part(it)) {
        let copy = NetworkFile::from_pandapower(&to_pandapower(part.network.layout()));
        copy.expect("a written network is read");
    }
    let Ok(flow) = file.power_flow([]) else { return false };
    let loadings = flow.lines.iter().chain(&flow.transformers).map(|it| it.percent);
    let mut figures = flow.buses.iter().filter_map(|bus| bus.pu).chain(loadings);
    assert!(figures.all(f64::is_finite) && flow.losses_w.is_finite(), "{flow:?}");
    true
}
