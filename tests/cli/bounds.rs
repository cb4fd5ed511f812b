//! Input past a limit is refused under a cap on memory, and the largest legal values overflow nothing.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use dezent_journal::testing::{Market, three_levels};
use dezent_ledger::testing::{Backend, catch_up, settings};
use dezent_market::{Concession, Order, Price, Rules, Side};

use crate::common::{Expect, dezent};

/// Far below the larger limits, so a file cannot be read first and refused afterwards.
const MEMORY_KIB: u32 = 100_000;

fn capped(folder: &Path, args: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("ulimit -d {MEMORY_KIB} && exec \"$@\""), "sh"]);
    command.arg(env!("CARGO_BIN_EXE_dezent")).args(args.split(' ')).current_dir(folder);
    command
}

#[test]
fn a_file_past_its_limit_is_refused_unread() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::create_dir(folder.join("grid")).unwrap();
    for name in ["huge", "grid/Node.csv"] {
        File::create(folder.join(name)).unwrap().set_len(100 << 30).unwrap();
    }
    let group = "[[group]]\nname = 'street'\nlevel = 1\n";
    let member = "[[member]]\nname = 'flat'\ngroup = 'street'\nload = 'huge'";
    fs::write(folder.join("street.toml"), format!("timezone = 'UTC'\n{group}{member}")).unwrap();
    let tariff = "timezone = 'UTC'\n[tariff]\nprice_ct = 21\nrefund_ct = 4\n\
        [tariff.file]\npath = 'huge'\nprice_margin_ct = 10\n";
    fs::write(folder.join("tariff.toml"), format!("{tariff}{group}")).unwrap();

    for (args, limit) in [
        ("profile huge", "256 MiB"),
        ("clear huge", "256 MiB"),
        ("simulate huge", "64 MiB"),
        ("simulate street.toml", "256 MiB"),
        ("simulate grid", "1024 MiB"),
        ("simulate --clusters huge", "256 MiB"),
        ("serve --config huge", "16 MiB"),
        ("winzent run huge", "16 MiB"),
        ("charging plan huge", "1 MiB"),
        ("charging serve --config huge", "16 MiB"),
        ("charging simulate huge", "128 MiB"),
    ] {
        capped(folder, args).is_refused(&[limit]);
    }
    // A server would trade on with its fallback prices.
    let checked = capped(folder, "check --config tariff.toml").exits(1).stdout;
    assert!(String::from_utf8(checked).unwrap().contains("larger than 16 MiB"));
}

#[test]
fn a_stored_file_past_its_limit_is_refused_unread() {
    for (name, limit) in [("members.json", "1024 MiB"), ("keys/grants.json", "256 MiB")] {
        let folder = tempfile::tempdir().unwrap();
        let config = "listen = '127.0.0.1:0'\n[[group]]\nname = 'street'\nlevel = 1\n";
        fs::write(folder.path().join("dezent.toml"), config).unwrap();
        fs::create_dir_all(folder.path().join("state/keys")).unwrap();
        File::create(folder.path().join("state").join(name)).unwrap().set_len(100 << 30).unwrap();
        let log = String::from_utf8(capped(folder.path(), "serve").exits(1).stderr).unwrap();
        assert!(log.contains(name) && log.contains(limit), "{log}");
    }
}

#[test]
fn a_stream_without_end_is_refused_at_the_limit() {
    for args in ["winzent run /dev/zero", "serve --config /dev/zero"] {
        capped(Path::new("/"), args).is_refused(&["16 MiB"]);
    }
}

const PER_SIDE: usize = 300;

/// Every member orders 2 GW, between −10,000 and 10,000 ct, for periods of a quarter hour.
#[tokio::test]
async fn the_largest_orders_and_prices_reach_the_bill_exactly() {
    let state = tempfile::tempdir().unwrap();
    let (low, high) = (Price(0) - Price::MAX, Price::MAX);
    let rules = Rules {
        period: "15m".parse().unwrap(),
        reserve_refund: low,
        floor: low,
        ceiling: high,
        reserve_price: high,
        allowance: Order::MAX_WATTS,
        ..Rules::default()
    };
    let mut market = three_levels([state.path(); 4], rules, "2026-01-10T00:00Z".parse().unwrap());
    let never = Concession::new(0).unwrap();
    for nth in 0..PER_SIDE {
        for (group, side, opening) in [("north", Side::Sell, high), ("south", Side::Buy, low)] {
            let order = Order::firm(side, Order::MAX_WATTS, opening, never).unwrap();
            market.order(group, &format!("{side}er-{nth}"), &[order]);
        }
    }
    market.order("region", "works", &[Market::firm(Side::Buy, Order::MAX_WATTS.0)]);
    market.run(8);

    for backend in Backend::both() {
        let location = backend.location();
        dezent_ledger::testing::forget_ledger(state.path());
        catch_up(settings(state.path(), location)).await.unwrap();
        let run = |args: &str| {
            let mut command = dezent(args.split(' '));
            match &backend {
                Backend::Sqlite(folder) => command.arg("--state").arg(folder.path()),
                Backend::Postgres(server) => command.args(["--database", &server.url()]),
            };
            command.json()
        };
        let hour = "--json --from 2026-01-10T00:30Z --to 2026-01-10T01:30Z";
        // The closing call of level 3 pays a seller 6,000 ct less 4,000 of surcharge, for 2 GWh.
        let sold = run(&format!("statement --member seller-0 {hour}"));
        assert_eq!(sold["statements"][0]["total_ct"], -2_000_i64 * 2_000_000, "{sold}");
        run(&format!("statement --group region {hour}"));
        if matches!(backend, Backend::Postgres(_)) {
            assert_eq!(run("audit --json")["ok"], true);
        }
    }
    assert_eq!(crate::audit::audit(state.path()).json()["ok"], true);
}

#[test]
fn the_simulator_sums_the_largest_members_over_a_year() {
    let folder = tempfile::tempdir().unwrap();
    let members = (0..2 * PER_SIDE).map(|nth| {
        let power = if nth % 2 == 0 { "load_kw" } else { "generation_kw" };
        format!("[[member]]\nname = '{nth}'\ngroup = 'street'\n{power} = 2000000\n")
    });
    let head = "[rules]\nreserve_refund_ct = -10000\nfloor_ct = -10000\nceiling_ct = 10000\n\
        reserve_price_ct = 10000\n[[group]]\nname = 'street'\nlevel = 1\n";
    fs::write(folder.path().join("large.toml"), head.to_owned() + &members.collect::<String>())
        .unwrap();
    let args =
        "simulate large.toml --from 2025-01-01 --to 2026-01-01 --period 24h --report report --json";
    let result = dezent(args.split(' ')).current_dir(folder.path()).json();
    let kwh = PER_SIDE as f64 * 2e6 * 8_760.0;
    assert_eq!(
        (result["traded_kwh"].as_f64(), result["savings_ct"].as_f64()),
        (Some(kwh), Some(kwh * 2e4))
    );
}
