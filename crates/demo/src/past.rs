//! The months before a demo, in which the members had meters and no agents yet.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow};
use dezent_base::MeterId;
use dezent_billing::{
    BillingError, Charges, CloseRequest, DetailsChange, InvoiceRequest, Month, SimulatedReadings,
    close_month, issue_documents, keep_history, set_details,
};
use dezent_invoice::Issuer;
use dezent_journal::{Membership, Roster, StateDir};
use dezent_ledger::{Ledger, QUARTER_HOUR};
use dezent_market::{Account, Energy, GroupName, NetPower};
use dezent_scenario::Scenario;
use dezent_server::{ServerError, ServerHandle};
use dezent_sim::account;
use jiff::{Timestamp, ToSpan};

use crate::Playback;
use crate::books::meter_ids;

/// No bank has this code, and the creditor's id is the Bundesbank's for tests.
const BANK_CODE: &str = "00000000";
const ISSUER: &str = r#"
    name = "Village Energy (a demo)"
    street = "Market Square 1"
    postcode = "00000"
    city = "Village"
    country = "DE"
    language = "en"
    vat_id = "DE123456789"
    creditor_id = "DE98ZZZ09999999999"
"#;
const VAT_PERCENT: &str = "19";
const FEE_CT: u32 = 200;
const DUE_DAYS: u16 = 14;
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

#[derive(Debug)]
pub(crate) struct Past {
    playback: Arc<Playback>,
    /// In order. The last one is the present month.
    months: Vec<Month>,
    /// It ends at the last midnight, as a network operator's readings do.
    range: Range<Timestamp>,
    /// In the scenario's order.
    meters: Vec<MeterId>,
}

pub(crate) fn issuer() -> anyhow::Result<Issuer> {
    Ok(Issuer { iban: Some(iban(0).parse()?), ..toml::from_str(ISSUER)? })
}

impl Past {
    /// None for no months. The scenario's profiles must cover the real dates.
    pub(crate) fn of(
        playback: &Arc<Playback>,
        months: u8,
        now: Timestamp,
    ) -> anyhow::Result<Option<Self>> {
        if months == 0 {
            return Ok(None);
        }
        let (scenario, zone) = (playback.scenario(), &playback.scenario().timezone);
        let today = zone.to_datetime(now).date();
        let back = |count: u8| Month::of_day(today.saturating_sub(i16::from(count).months()));
        let range = back(months).range(zone).start..zone.to_timestamp(today.into())?;
        scenario.check_range(&range).context("--past-months")?;
        let (months, meters) = ((0..=months).rev().map(back).collect(), meter_ids(scenario)?);
        Ok(Some(Self { playback: playback.clone(), months, range, meters }))
    }

    /// For a state directory without a roster, before its server starts.
    pub(crate) fn enter_members(&self, state: &Path) -> anyhow::Result<()> {
        let (scenario, mut roster) = (self.playback.scenario(), Roster::default());
        for (member, meter) in scenario.members.iter().zip(&self.meters) {
            let mut entered = Membership::new(member.name.clone(), self.range.start);
            entered.meters = vec![meter.clone()].into();
            let group = &scenario.groups[member.group].name;
            roster.add(group, entered.entered_at(Timestamp::now()))?;
        }
        Ok(roster.save(&StateDir::lock(state)?)?)
    }

    /// Leaves the last whole month ready to close. The market trades meanwhile.
    pub(crate) async fn write(self, server: &ServerHandle) -> anyhow::Result<()> {
        let past = Arc::new(self);
        loop {
            let past = past.clone();
            match server.in_background(async move |ledger| past.is_entered(ledger).await).await {
                Ok(true) => break,
                Ok(false) | Err(ServerError::LedgerEmpty) => {
                    tokio::time::sleep(BETWEEN_LOOKS).await
                }
                Err(error) => return Err(error.into()),
            }
        }
        let written = server.in_background(async move |ledger| Ok(past.fill(ledger).await));
        written.await?.context("cannot write the demo's past months")
    }

    /// Whether the server has brought its groups and members to the ledger.
    async fn is_entered(&self, ledger: &mut Ledger) -> Result<bool, BillingError> {
        let (scenario, mut transaction) = (self.playback.scenario(), ledger.read().await?);
        let sql = "SELECT count(*) FROM groups WHERE billing_terms IS NOT NULL";
        let groups: u64 = transaction.cell(sql, &[]).await?;
        let members: u64 = transaction.cell("SELECT count(*) FROM members", &[]).await?;
        Ok(groups >= scenario.groups.len() as u64 && members >= scenario.members.len() as u64)
    }

    async fn fill(&self, ledger: &mut Ledger) -> anyhow::Result<()> {
        let scenario = self.playback.scenario();
        let groups: Vec<_> = scenario.groups.iter().map(|group| group.name.clone()).collect();
        set_details(ledger, &self.details()?, Timestamp::now()).await?;
        for group in 0..groups.len() {
            for month in &self.months {
                let Range { start, end } = month.range(&scenario.timezone);
                self.write_readings(ledger, group, start..end.min(self.range.end)).await?;
            }
        }
        keep_history(ledger, &groups, Timestamp::now()).await?;

        let vat = Some(VAT_PERCENT.parse().map_err(|_| anyhow!("the demo's VAT is no rate"))?);
        let charges = Charges { vat, fee_ct: Some(FEE_CT) };
        let close = CloseRequest { charges, ..CloseRequest::default() };
        let invoice =
            InvoiceRequest { issuer: Some(issuer()?), due_days: DUE_DAYS, dry_run: false };
        for &month in self.months.iter().rev().skip(2).rev() {
            close_month(ledger, &groups, month, &close, Timestamp::now()).await?;
            issue_documents(ledger, &groups, month, &invoice, Timestamp::now()).await?;
        }
        keep_history(ledger, &groups, Timestamp::now()).await?;
        Ok(())
    }

    async fn write_readings(
        &self,
        ledger: &mut Ledger,
        group: usize,
        range: Range<Timestamp>,
    ) -> anyhow::Result<()> {
        let scenario = self.playback.scenario();
        let each = metered(scenario, scenario.members_of(group), range.clone());
        let (meters, group) =
            (&self.meters[scenario.members_of(group)], &scenario.groups[group].name);
        let mut transaction = ledger.write().await?;
        for (seat, (energies, meter)) in each.iter().zip(meters).enumerate() {
            let own = SimulatedReadings {
                group,
                account: account(seat),
                meter,
                start: range.start,
                energies,
            };
            own.book(&mut transaction, Timestamp::now()).await?;
        }
        Ok(transaction.commit().await?)
    }

    /// Every tenth member has given no mandate, and pays by transfer.
    fn details(&self) -> anyhow::Result<BTreeMap<GroupName, BTreeMap<Account, DetailsChange>>> {
        let (scenario, mut all) = (self.playback.scenario(), BTreeMap::<_, BTreeMap<_, _>>::new());
        let signed = scenario.timezone.to_datetime(self.range.start).date().to_string();
        for (place, group) in scenario.groups.iter().enumerate() {
            for (seat, member) in scenario.members_of(place).enumerate() {
                let mut values = vec![
                    ("street", format!("{} {}", group.name, seat + 1)),
                    ("postcode", "00000".to_owned()),
                    ("city", "Village".to_owned()),
                    ("iban", iban(member + 1)),
                ];
                if member % 10 != 9 {
                    values.push(("mandate", format!("DEMO-{}", member + 1)));
                    values.push(("mandate_date", signed.clone()));
                }
                let change: &mut DetailsChange =
                    all.entry(group.name.clone()).or_default().entry(account(seat)).or_default();
                for (key, value) in values {
                    change.put(key, &value).map_err(anyhow::Error::msg)?;
                }
            }
        }
        Ok(all)
    }
}

/// Each member's import and export in each quarter hour, from its power in the middle of that.
fn metered(
    scenario: &Scenario,
    members: Range<usize>,
    range: Range<Timestamp>,
) -> Vec<Vec<[Energy; 2]>> {
    let (mut each, mut powers) =
        (vec![Vec::new(); members.len()], vec![NetPower(0); members.len()]);
    let (mut start, millis) = (range.start, QUARTER_HOUR.as_millis().unsigned_abs());
    while start < range.end {
        scenario.fill_power(start + QUARTER_HOUR / 2, members.clone(), &mut powers);
        for (own, power) in each.iter_mut().zip(&powers) {
            let mut both = [Energy::ZERO; 2];
            both[usize::from(power.0 < 0)] = Energy(u128::from(power.0.unsigned_abs()) * millis);
            own.push(both);
        }
        start += QUARTER_HOUR;
    }
    each
}

/// The check digits are 98 less the rest that the account, with "DE00" as digits, leaves by 97.
fn iban(account: usize) -> String {
    let check = 98 - (account as u64 * 1_000_000 + 131_400) % 97;
    format!("DE{check:02}{BANK_CODE}{account:010}")
}
