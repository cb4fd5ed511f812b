//! The simulated market beside the pro-rata sharing of its report.

use std::path::Path;

use crate::common::{Expect, dezent};

/// With all, some and no agents, and surcharges returned. The scenario must have no device, because
/// pro-rata sharing is reckoned without them.
pub fn assert_keeps_up_with_pro_rata(scenario: &Path, flags: &str) {
    for percent in [100, 25, 0] {
        let out = tempfile::tempdir().unwrap();
        let flags = format!(
            "{flags} --set billing.surcharges=return --set agents_percent={percent} --json --report"
        );
        let mut command = dezent(["simulate"]);
        let summary = command.arg(scenario).args(flags.split(' ')).arg(out.path()).json();
        assert!(summary["devices"].is_null());

        let table = std::fs::read_to_string(out.path().join("members.csv")).unwrap();
        let column = |name: &str| -> Vec<f64> {
            let mut rows = table.lines().map(|line| line.split(','));
            let place = rows.next().unwrap().position(|it| it == name).unwrap();
            rows.map(|mut row| row.nth(place).unwrap().parse().unwrap()).collect()
        };
        let sum = |name| column(name).iter().sum::<f64>();
        let pro_rata = sum("reserve_bill_ct") - sum("sharing_bill_ct");
        let saved = summary["savings_ct"].as_f64().unwrap();
        assert!((saved - sum("savings_ct")).abs() < 1.0, "{summary}");
        assert!(
            pro_rata > 100.0 && saved >= 0.995 * pro_rata,
            "{percent} %: {saved} of {pro_rata}"
        );
        assert!(column("savings_ct").iter().all(|&ct| ct >= 0.0), "{percent} %");
    }
}
