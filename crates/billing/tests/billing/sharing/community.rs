//! A tree of groups whose homes have meters, and perhaps agents.

use std::ops::Range;

use dezent_billing::{
    BillingError, BillingTerms, BillsReport, CloseRequest, Closing, ImportRequest, Span, Statement,
    Whose, audit_bills, close_month, import_readings, statements,
};
use dezent_journal::testing::{Market, Seat};
use dezent_journal::{Roster, StateDir};
use dezent_ledger::testing::{catch_up, settings};
use dezent_ledger::{Ledger, Location};
use dezent_market::{Account, Concession, GroupName, Order, Price, Side, Watts};
use dezent_meters::{Options, Values};
use dezent_sharing::{BillingSettings, Fees};
use jiff::{SignedDuration, Timestamp};
use tempfile::TempDir;

use crate::street::{export, member};
use crate::{at, balanced, rules};

pub const QUARTER: SignedDuration = SignedDuration::from_mins(15);
pub const LATER: &str = "2027-06-01T00:00Z";

#[derive(Debug, Clone)]
pub struct Home {
    pub group: usize,
    /// For each quarter hour. Positive watts are import.
    pub watts: Vec<i64>,
    /// How much of that its agent orders, if it has one.
    pub order_percent: Option<i64>,
    /// How many quarter hours its meter counts at once.
    pub meter_step: usize,
}

#[derive(Debug, Clone)]
pub struct Layout {
    pub start: Timestamp,
    /// Each group's level and parent. They are named `g0`, `g1` and so on.
    pub groups: Vec<(u64, Option<usize>)>,
    /// They are named `h0`, `h1` and so on.
    pub homes: Vec<Home>,
}

pub struct Community {
    pub layout: Layout,
    pub groups: Vec<GroupName>,
    pub accounts: Vec<Account>,
    pub ledger: Ledger,
    folder: TempDir,
}

impl Home {
    pub fn passive(group: usize, watts: &[i64]) -> Self {
        Self { group, watts: watts.into(), order_percent: None, meter_step: 1 }
    }

    pub fn with_agent(self, percent: i64) -> Self {
        Self { order_percent: Some(percent), ..self }
    }

    /// All quote the frame's middle, so that the live price does not depend on who orders what.
    fn orders(&self, quarter: usize) -> Vec<Order> {
        let watts = self.watts[quarter] * self.order_percent.unwrap_or(0) / 100;
        let side = if watts > 0 { Side::Buy } else { Side::Sell };
        let firm = Concession::new(0)
            .and_then(|none| Order::firm(side, Watts(watts.unsigned_abs()), Price(12_500), none));
        firm.into_iter().collect()
    }
}

impl Layout {
    pub fn quarters(&self) -> usize {
        self.homes[0].watts.len()
    }

    /// Trades all its quarter hours. No reading is imported yet.
    pub async fn trade(self, location: Option<Location>) -> Community {
        let (folder, mut roster) = (tempfile::tempdir().unwrap(), Roster::default());
        let groups: Vec<GroupName> =
            (0..self.groups.len()).map(|place| format!("g{place}").parse().unwrap()).collect();
        let enter = |(place, home): (usize, &Home)| {
            let member = member(&format!("h{place}"), &[&meter(place)]);
            roster.add(&groups[home.group], member).unwrap()
        };
        let accounts = self.homes.iter().enumerate().map(enter).collect();
        roster.save(&StateDir::lock(folder.path()).unwrap()).unwrap();

        let seats = groups.iter().zip(&self.groups).map(|(name, &(level, parent))| Seat {
            name: name.as_str(),
            level,
            parent: parent.map(|parent| groups[parent].as_str()),
            state_dir: folder.path(),
        });
        let mut market =
            Market::open(&Vec::from_iter(seats), rules("15m"), self.start - QUARTER * 2);
        for quarter in 0..self.quarters() {
            for (place, home) in self.homes.iter().enumerate() {
                market.order(
                    groups[home.group].as_str(),
                    &format!("h{place}"),
                    &home.orders(quarter),
                );
            }
            market.run(1);
        }
        let location = location.unwrap_or(Location::in_state_dir(folder.path()));
        let ledger = Ledger::create(&location).await.unwrap();
        catch_up(settings(folder.path(), location)).await.unwrap();
        Community { layout: self, groups, accounts, ledger, folder }
    }

    /// Trades, and imports all readings.
    pub async fn read(self) -> Community {
        let mut community = self.trade(None).await;
        community.import(0..community.accounts.len()).await;
        community
    }
}

pub fn meter(home: usize) -> String {
    format!("AT00100000000000000000000000000{home:02}")
}

impl Community {
    pub fn range(&self) -> Range<Timestamp> {
        self.layout.start..self.layout.start + QUARTER * self.layout.quarters() as i32
    }

    pub fn roster(&self) -> Roster {
        Roster::load(self.folder.path()).unwrap()
    }

    pub async fn import(&mut self, homes: impl IntoIterator<Item = usize>) {
        let file = |place: usize| {
            let Home { watts, meter_step, .. } = &self.layout.homes[place];
            let wh = |step: &[i64], sign: i64| {
                step.iter().map(|it| (it * sign).max(0) as f64 / 4.0).sum()
            };
            let rows: Vec<_> =
                watts.chunks(*meter_step).map(|it| (wh(it, 1), wh(it, -1))).collect();
            (
                format!("{}.csv", meter(place)),
                export(self.layout.start, 15 * *meter_step as i64, &rows),
            )
        };
        let files: Vec<_> = homes.into_iter().map(file).collect();
        self.import_files(&files).await;
    }

    pub async fn import_files(&mut self, files: &[(String, String)]) {
        let write = |(name, text): &(String, String)| {
            let path = self.folder.path().join(name);
            std::fs::write(&path, text).unwrap();
            path
        };
        // Random values that happen to rise would pass for a counter's.
        let options = Options { values: Some(Values::Interval), ..Options::default() };
        let request = ImportRequest {
            files: files.iter().map(write).collect(),
            options,
            ..Default::default()
        };
        let report = import_readings(std::slice::from_mut(&mut self.ledger), &request, at(LATER));
        assert_eq!(report.await.unwrap().errors, [""; 0]);
    }

    /// Takes the `[billing]` and `[[fee]]` tables of a config.
    pub async fn configure(&mut self, config: &str) {
        #[derive(Default, serde::Deserialize)]
        #[serde(default)]
        struct Tables {
            billing: BillingSettings,
            fee: Fees,
        }
        let Tables { billing, fee } = toml::from_str(config).unwrap();
        let mut transaction = self.ledger.write().await.unwrap();
        for (group, (_, parent)) in self.groups.iter().zip(&self.layout.groups) {
            let terms =
                BillingTerms::new(billing, fee.clone(), parent.is_none().then(|| rules("15m")));
            terms.store(&mut transaction, group).await.unwrap();
        }
        transaction.commit().await.unwrap();
    }

    /// The groups' statements, which are checked to sum to zero.
    pub async fn of_groups(&mut self) -> Vec<Statement> {
        let range = self.range();
        balanced(std::slice::from_mut(&mut self.ledger), range).await
    }

    /// In the order of the homes.
    pub async fn of_homes(&mut self) -> Vec<Statement> {
        self.each_member(Span::Quarters(self.range())).await
    }

    pub async fn of_month(&mut self, month: &str) -> Vec<Statement> {
        self.each_member(Span::Month(month.parse().unwrap(), Default::default())).await
    }

    async fn each_member(&mut self, span: Span) -> Vec<Statement> {
        let all = statements(&mut self.ledger, &self.groups, Whose::EachMember, span, at(LATER));
        let mut all = all.await.unwrap();
        all.sort_by_key(|it| it.member.as_ref().map(|name| (name.as_str().len(), name.clone())));
        all
    }

    /// Closes the tree by naming its first group.
    pub async fn try_close(
        &mut self,
        month: &str,
        request: CloseRequest,
    ) -> Result<Closing, BillingError> {
        close_month(
            &mut self.ledger,
            &self.groups[..1],
            month.parse().unwrap(),
            &request,
            at(LATER),
        )
        .await
    }

    pub async fn close(&mut self, month: &str) -> Closing {
        let request = CloseRequest { accept_unsettled: true, ..CloseRequest::default() };
        self.try_close(month, request).await.unwrap()
    }

    pub async fn audit(&mut self) -> BillsReport {
        let mut report = BillsReport::default();
        audit_bills(&mut self.ledger, &mut report).await.unwrap();
        assert_eq!(report.faults, []);
        report
    }

    pub async fn execute(&mut self, sql: &str) {
        let mut transaction = self.ledger.write().await.unwrap();
        transaction.script(sql).await.unwrap();
        transaction.commit().await.unwrap();
    }
}
