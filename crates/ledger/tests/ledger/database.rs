//! What the two databases need beyond the SQL that they share.

use dezent_ledger::testing::Postgres;
use dezent_ledger::{Value, values};
use dezent_market::{Contract, ContractKind};

use super::*;

fn name_in_view(kind: ContractKind) -> &'static str {
    match kind {
        ContractKind::Cycle => "cycle",
        ContractKind::Cluster => "cluster",
        ContractKind::Bridge => "bridge",
    }
}

#[tokio::test]
async fn the_view_names_every_kind_of_contract_and_no_other() {
    for site in Site::both() {
        site.market("a", 0).run(1);
        site.copy("a").await;
        let mut ledger = site.ledger().await;
        let mut transaction = ledger.write().await.unwrap();
        for step in (0..=u8::MAX).step_by(16) {
            let sql = "UPDATE records SET steps = $1, contracts = 1 WHERE contracts > 0";
            transaction.execute(sql, values![vec![step]]).await.unwrap();
            let named: Option<String> =
                transaction.cell("SELECT kind FROM contracts", &[]).await.unwrap();
            let kind = Contract::parse_step(step).map(|(kind, _)| name_in_view(kind));
            assert_eq!(named.as_deref(), kind, "step {step}");
        }
    }
}

#[tokio::test]
async fn more_old_partitions_than_postgres_has_locks_are_audited_and_dropped() {
    const OLD_HOURS: usize = 600;
    let few_locks = "max_locks_per_transaction = 10\nmax_connections = 10\n";
    let postgres = Postgres::start_with(|data| {
        std::fs::write(data.join("postgresql.auto.conf"), few_locks).unwrap()
    });
    let site = Site { backend: Backend::Postgres(postgres), folder: tempfile::tempdir().unwrap() };
    let mut market = site.market("a", 0);
    market.run(3);
    let mut copier = site.copy("a").await;
    let mut ledger = site.ledger().await;
    for hour in (200..).take(OLD_HOURS) {
        let start = at(10 - hour * 3_600);
        let (name, start_ms) = (start.strftime("records_%Y%m%d_%H"), start.as_millisecond());
        let end_ms = start_ms + 3_600_000;
        let sql = format!(
            "CREATE TABLE {name} PARTITION OF records FOR VALUES FROM ({start_ms}) TO ({end_ms})"
        );
        let mut transaction = ledger.write().await.unwrap();
        transaction.script(&sql).await.unwrap();
        transaction.commit().await.unwrap();
    }

    assert_eq!(site.faults().await, [""; 0]);
    assert!(copier.drop_old(market.now()).await.unwrap(), "new records get their turn");
    while copier.drop_old(market.now()).await.unwrap() {}
    assert_eq!(
        ledger.read().await.unwrap().record_hours().await.unwrap(),
        [at(-3_590).as_millisecond()]
    );
    assert_eq!(site.bills().await, announced(&site.dir("a")));
}

fn files_with(text: &str, folder: &Path) -> Vec<PathBuf> {
    let files = folder.read_dir().unwrap().map(|file| file.unwrap().path());
    let has_text =
        |path: &PathBuf| String::from_utf8_lossy(&std::fs::read(path).unwrap()).contains(text);
    files.filter(has_text).collect()
}

#[tokio::test]
async fn what_is_wiped_is_in_no_table_file_while_others_are_connected() {
    for site in Site::both() {
        let mut ledger = Ledger::create(&site.location()).await.unwrap();
        let _server = site.ledger().await;
        let mut transaction = ledger.write().await.unwrap();
        // Out of order, so that rows move between pages.
        let member = |n: i64| -> [Value; 5] {
            let (account, name) =
                (n * 7_919 % 6_000, if n % 2 == 0 { "stays" } else { "forget-me" });
            ["north".into(), account.into(), name.into(), n.into(), "[]".into()]
        };
        let rows: Vec<_> = (0..6_000).map(member).collect();
        transaction
            .insert("members (group_name, account, name, since_ms, meters)", &rows, "")
            .await
            .unwrap();
        transaction.commit().await.unwrap();
        let holding_it = async |ledger: &mut Ledger| match &site.backend {
            Backend::Sqlite(folder) => files_with("forget-me", folder.path()),
            Backend::Postgres(postgres) => {
                let mut transaction = ledger.read().await.unwrap();
                transaction.script("CHECKPOINT").await.unwrap();
                let sql = "SELECT pg_relation_filepath('members')";
                let file =
                    postgres.data().join(transaction.cell::<String>(sql, &[]).await.unwrap());
                files_with("forget-me", file.parent().unwrap())
            }
        };
        site.change("DELETE FROM members WHERE name <> 'stays'").await;
        assert!(!holding_it(&mut ledger).await.is_empty());

        ledger.wipe_deleted(&["members"]).await.unwrap();
        assert_eq!(holding_it(&mut ledger).await, Vec::<PathBuf>::new());
        assert_eq!(site.number("SELECT count(*) FROM members").await, 3_000);
    }
}
