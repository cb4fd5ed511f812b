//! What must hold after every fault.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;

use dezent_group::{Announcement, RecordNumber};
use dezent_journal::Roster;
use dezent_market::{GroupName, Outcome};
use serde_json::{Value, json};

use crate::common::Expect;
use crate::site::Site;

/// What a group's journal lets it announce, by record.
pub fn announcements(state: &Path, group: &GroupName) -> BTreeMap<u64, Announcement> {
    let mut all = BTreeMap::new();
    let read =
        dezent_journal::history(state, group, RecordNumber(1)..=RecordNumber(u64::MAX), |it| {
            all.insert(it.record.0, it);
            ControlFlow::Continue(())
        });
    assert_eq!(read.unwrap().kept_from, None);
    all
}

/// Each of an agent's JSON lines must be in the journal, and no correction may take a fill back.
#[track_caller]
pub fn check_told(lines: &[Value], state: &Path, group: &str) {
    assert!(!lines.is_empty(), "the agent was told nothing");
    let (group, roster) = (group.parse().unwrap(), Roster::load(state).unwrap());
    let (journaled, mut earlier) = (announcements(state, &group), BTreeMap::new());
    for told in lines {
        let member = told["member"].as_str().unwrap().parse().unwrap();
        let (account, _) = roster.find(&group, &member).unwrap();
        let record = journaled.get(&told["record"].as_u64().unwrap());
        let record = record.unwrap_or_else(|| panic!("the journal lacks {told}"));
        let is_told = |it: Value| it.as_object().unwrap().iter().all(|(k, v)| told[k] == *v);
        let mut lines = record.outcomes_of(account).map(|outcome| as_line(record, outcome));
        assert!(lines.any(is_told), "the journal has {record:?} for {told}");

        let order = json!([told["member"], told["period"], told["side"], told["limit_ct"]]);
        if let Some(before) = earlier.insert(order.to_string(), told) {
            let [old, new] = [before, told].map(|it| it["fills"].as_array().unwrap());
            assert!(before["is_final"] == false && new.starts_with(old), "{told} after {before}");
        }
    }
}

fn as_line(record: &Announcement, outcome: &Outcome) -> Value {
    let fills = outcome.fills().map(|(level, fill)| {
        let price_ct = fill.mean_price().unwrap().as_ct();
        json!({"level": level.number(), "watts": fill.watts.0, "price_ct": price_ct})
    });
    json!({
        "period": record.period.0,
        "is_final": record.is_final,
        "side": outcome.order().side().to_string(),
        "watts": outcome.order().watts().0,
        "fills": fills.collect::<Value>(),
    })
}

/// Stops the servers, and audits their journals and ledgers. Returns the counts.
#[track_caller]
pub fn audit<const N: usize>(mut sites: [&mut Site; N], database: Option<&str>) -> Value {
    let mut audit = sites[0].command(["audit", "--json"]);
    for site in &mut sites {
        site.server.stop();
        audit.arg("--state").arg(site.state());
    }
    let audit = audit.args(database.iter().flat_map(|url| ["--database", url])).json();
    let contracts = [&audit["ledger"], &audit].map(|part| part["contracts"].as_u64().unwrap());
    assert!(contracts[0] >= contracts[1] && contracts[1] > 0, "{audit}");
    let (periods, unknown) = (&audit["periods"], &audit["ledger"]["unknown_clearings"]);
    println!(
        "audited {periods} periods: {contracts:?} contracts in ledger and journal, {unknown} unknown"
    );
    audit
}
