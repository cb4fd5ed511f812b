//! Entering and showing members' addresses, bank accounts and VAT status.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, anyhow};
use dezent_billing::{DetailsChange, MemberDetails, member_details};
use dezent_ledger::Accounts;
use dezent_market::{GroupName, MemberName};
use dezent_server::member_file::{self, Hints, MemberFile, MemberRow};
use dezent_server::office::{Author, blamed};
use dezent_tables::{DateOrder, counted, listed};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::books::{Books, Found};
use crate::failure::{Blame, CommandResult};
use crate::table::{print_json, print_table};

/// Plain text, because clap would print a value that it cannot parse.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "For invoices (an empty value removes one)")]
pub(super) struct DetailsArgs {
    /// The name on its invoices [default: the member's]
    #[arg(long, value_name = "TEXT")]
    full_name: Option<String>,
    /// With the house number
    #[arg(long, value_name = "TEXT")]
    street: Option<String>,
    /// The postal code
    #[arg(long, value_name = "TEXT")]
    postcode: Option<String>,
    /// The city, town or village
    #[arg(long, value_name = "TEXT")]
    city: Option<String>,
    /// Such as DE or AT [default: the issuer's]
    #[arg(long, value_name = "CODE")]
    country: Option<String>,
    /// Where its invoices go
    #[arg(long, value_name = "ADDRESS")]
    email: Option<String>,
    /// The account that is debited or paid into
    #[arg(long, value_name = "IBAN")]
    iban: Option<String>,
    /// The reference of its SEPA mandate. Without one, it pays by transfer
    #[arg(long, value_name = "ID")]
    mandate: Option<String>,
    /// When the mandate was signed, such as 2026-01-15
    #[arg(long, value_name = "DATE")]
    mandate_date: Option<String>,
    /// Without one, it sells without VAT
    #[arg(long, value_name = "ID")]
    vat_id: Option<String>,
    /// The VAT on its sales, if it has a VAT id [default: the month's rate]
    #[arg(long, value_name = "PERCENT")]
    vat_percent: Option<String>,
    /// en or de [default: the issuer's]
    #[arg(long, value_name = "CODE")]
    language: Option<String>,
}

/// How to read a members' file.
#[derive(Debug, clap::Args)]
pub(super) struct FileArgs {
    /// The workbook's sheet [default: the one with the members]
    #[arg(long, value_name = "NAME", conflicts_with = "name")]
    sheet: Option<String>,

    /// dmy, mdy or ymd, if the file's dates leave it open
    #[arg(long, value_name = "ORDER", conflicts_with = "name")]
    date_order: Option<DateOrder>,
}

/// A member, perhaps with its group, and what changes for it.
pub(super) type Change = (Option<GroupName>, MemberName, DetailsChange);

impl DetailsArgs {
    pub(super) fn change(&self) -> CommandResult<DetailsChange> {
        let mut change = DetailsChange::default();
        for (key, text) in [
            ("full_name", &self.full_name),
            ("street", &self.street),
            ("postcode", &self.postcode),
            ("city", &self.city),
            ("country", &self.country),
            ("email", &self.email),
            ("iban", &self.iban),
            ("mandate", &self.mandate),
            ("mandate_date", &self.mandate_date),
            ("vat_id", &self.vat_id),
            ("vat_percent", &self.vat_percent),
            ("language", &self.language),
        ] {
            let put = text.as_ref().map_or(Ok(()), |text| {
                member_file::put_typed(&mut change, key, text, Timestamp::now())
            });
            put.map_err(|cause| anyhow!("--{}: {cause}", key.replace('_', "-"))).bad_input()?;
        }
        Ok(change)
    }
}

impl FileArgs {
    pub(super) fn read(&self, path: &Path, zone: &TimeZone) -> anyhow::Result<MemberFile> {
        let bytes = dezent_base::file::read_bytes(path, member_file::MAX_BYTES)?;
        let (sheet, date_order) = (self.sheet.as_deref(), self.date_order);
        let file = member_file::parse(&bytes, Hints { sheet, date_order }, zone, Timestamp::now());
        let file = file.map_err(|error| error.in_file(path))?;
        file.notes.iter().for_each(|note| eprintln!("{}: {note}", path.display()));
        Ok(file)
    }
}

impl Books {
    /// `defaults` fill the file's empty cells, and `group` stands for a row that names none.
    pub(super) async fn set_from_rows(
        self,
        rows: Vec<MemberRow>,
        group: Option<&GroupName>,
        defaults: &DetailsChange,
    ) -> CommandResult {
        let changes: Vec<Change> = rows
            .into_iter()
            .map(|it| {
                (
                    it.group.map(|it| self.spelled(it)).or(group.cloned()),
                    it.name,
                    it.details.or(defaults),
                )
            })
            .collect();
        let (members, changed) = (counted(changes.len(), "member"), self.set(changes).await?);
        eprintln!("Read {members}, and changed the details of {changed}.");
        Ok(())
    }

    fn spelled(&self, group: GroupName) -> GroupName {
        member_file::spelled(group, self.groups.iter().map(|(_, known)| known))
    }

    /// Changes nothing unless it finds all the members. Returns how many it has changed.
    pub(super) async fn set(mut self, changes: Vec<Change>) -> CommandResult<usize> {
        let mut by_ledger = vec![BTreeMap::<_, BTreeMap<_, _>>::new(); self.ledgers.len()];
        let mut unknown = Vec::new();
        for (group, name, change) in changes {
            match self.find(group.as_ref(), &name) {
                Ok(Found { ledger, group, account }) => {
                    by_ledger[ledger].entry(group).or_default().insert(account, change);
                }
                Err(cause) => unknown.push(cause.to_string()),
            }
        }
        if !unknown.is_empty() {
            return Err(anyhow!(unknown.join("\n"))).context("nothing was changed").bad_input();
        }
        let mut changed = Vec::new();
        for (ledger, changes) in self.ledgers.iter_mut().zip(&by_ledger) {
            changed.extend(self.places.set_details(ledger, changes, &Author::command()).await?);
        }
        let untaxed = changed.iter().filter(|MemberDetails { details, .. }| {
            details.vat_id.is_none() && details.vat_percent.is_some_and(|it| it.basis_points() > 0)
        });
        let untaxed = listed(untaxed.map(|member| member.name.as_str()));
        if !untaxed.is_empty() {
            eprintln!("These have a VAT rate but no VAT id, and so sell without VAT: {untaxed}.");
        }
        Ok(changed.len())
    }

    pub(super) async fn show(mut self, name: Option<&MemberName>, as_json: bool) -> CommandResult {
        let asked: Vec<_> = match name.map(|name| self.find(None, name)).transpose().bad_input()? {
            Some(Found { ledger, group, account }) => vec![(ledger, group, Accounts::One(account))],
            None => self.groups.into_iter().map(|(at, group)| (at, group, Accounts::All)).collect(),
        };
        let mut members = Vec::new();
        for (ledger, group, accounts) in asked {
            members
                .extend(blamed(member_details(&mut self.ledgers[ledger], &group, accounts).await)?);
        }
        if as_json {
            return Ok(print_json(&serde_json::json!({ "members": members }))?);
        }
        let heading =
            ["MEMBER", "GROUP", "ADDRESS", "E-MAIL", "IBAN", "MANDATE", "VAT", "LANGUAGE"];
        Ok(print_table(heading, members.iter().map(row))?)
    }
}

fn row(MemberDetails { group, name, details: it, .. }: &MemberDetails) -> [String; 8] {
    fn text(value: &Option<impl ToString>) -> Option<String> {
        value.as_ref().map(ToString::to_string)
    }
    let cell = |parts: &[Option<String>]| {
        let joined = parts.iter().flatten().cloned().collect::<Vec<_>>().join(", ");
        if joined.is_empty() { "-".to_owned() } else { joined }
    };
    let lines = [&it.full_name, &it.street, &it.postcode, &it.city].map(text);
    [
        name.to_string(),
        group.to_string(),
        cell(&[&lines[..], &[text(&it.country)]].concat()),
        cell(&[text(&it.email)]),
        cell(&[text(&it.iban)]),
        cell(&[text(&it.mandate), text(&it.mandate_date)]),
        cell(&[text(&it.vat_id), it.vat_percent.map(|rate| format!("{rate} %"))]),
        cell(&[text(&it.language)]),
    ]
}
