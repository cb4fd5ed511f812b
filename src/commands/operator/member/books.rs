//! The members' commands that work on the ledger, whether or not the server runs.

use std::collections::BTreeMap;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::anyhow;
use dezent_billing::{AdjustRequest, Adjusted, export_member};
use dezent_ledger::Ledger;
use dezent_market::{Account, GroupName, MemberName};
use dezent_server::office::{Author, Places, blamed, subjects};

use crate::commands::operator::GroupArgs;
use crate::failure::{Blame, CommandResult};
use crate::ledger_args::{LedgerArgs, UrlText};

/// Where the members are.
#[derive(Debug, clap::Args)]
pub(super) struct BooksArgs {
    #[command(flatten)]
    pub(super) own: GroupArgs,

    /// The books of `simulate --state`, instead of a running server. For details, credits, charges
    /// and exports, any state directory will do
    #[arg(long, global = true, value_name = "DIR", conflicts_with = "config")]
    pub(super) state: Option<PathBuf>,

    /// A Postgres ledger, for details, credits, charges and exports
    #[arg(long, global = true, value_name = "URL", conflicts_with = "config")]
    pub(super) database: Option<UrlText>,
}

#[derive(Debug, clap::Args)]
pub(super) struct Adjust {
    name: MemberName,

    /// The amount before VAT, in whole cents
    #[arg(long, value_name = "CENTS")]
    amount_ct: u32,

    /// Why; the member reads this on its statement and its invoice
    #[arg(long, value_name = "TEXT")]
    reason: String,

    /// It concerns what the member has sold, and is taxed like that
    #[arg(long)]
    sales: bool,
}

/// Open ledgers, with the members of the groups that a command is for.
pub(super) struct Books {
    pub(super) places: Places,
    pub(super) ledgers: Vec<Ledger>,
    /// Each with its place among the ledgers.
    pub(super) groups: Vec<(usize, GroupName)>,
    members: BTreeMap<MemberName, Vec<Found>>,
}

#[derive(Debug, Clone)]
pub(super) struct Found {
    pub(super) ledger: usize,
    pub(super) group: GroupName,
    pub(super) account: Account,
}

impl BooksArgs {
    pub(super) async fn open(&self) -> CommandResult<Books> {
        self.open_group(self.own.group.as_ref()).await
    }

    /// For `only` one group, or else for those of the config, or else for all.
    pub(super) async fn open_group(&self, only: Option<&GroupName>) -> CommandResult<Books> {
        let (state, database) = (Vec::from_iter(self.state.clone()), self.database.clone());
        let config =
            (state.is_empty() && database.is_none()).then(|| self.own.server.config.clone());
        let places = LedgerArgs { state, config, database }.places()?;
        let mut ledgers = places.open().await?;
        let (mut groups, mut members) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for subject in subjects(&mut ledgers, only, None).await? {
            let (ledger, group) = (subject.ledger, subject.group);
            if only.is_none() && places.config.as_ref().is_some_and(|it| !it.runs(&group)) {
                continue;
            }
            let mut transaction = ledgers[ledger].read().await?;
            for member in transaction.members(&group).await? {
                let found = Found { ledger, group: group.clone(), account: member.account };
                member
                    .name
                    .into_iter()
                    .for_each(|it| members.entry(it).or_default().push(found.clone()));
            }
            transaction.commit().await?;
            groups.push((ledger, group));
        }
        Ok(Books { places, ledgers, groups, members })
    }
}

impl Books {
    pub(super) fn find(
        &self,
        group: Option<&GroupName>,
        name: &MemberName,
    ) -> anyhow::Result<Found> {
        let spelled = |name: &MemberName| {
            let all = self.members.get(name).into_iter().flatten();
            all.filter(|found| group.is_none_or(|group| *group == found.group)).collect::<Vec<_>>()
        };
        let found = Some(spelled(name)).filter(|found| !found.is_empty());
        let only = self.groups.first().map(|it| &it.1).filter(|_| self.groups.len() == 1);
        match (&found.unwrap_or_else(|| spelled(&name.normalised()))[..], group.or(only)) {
            (&[found], _) => Ok(found.clone()),
            ([], Some(group)) => Err(anyhow!("group \"{group}\" has no member \"{name}\"")),
            ([], None) => Err(anyhow!("no group has a member \"{name}\"")),
            _ => Err(anyhow!("several groups have a member \"{name}\"; name its group")),
        }
    }

    pub(super) async fn export(mut self, name: &MemberName) -> CommandResult {
        let Found { ledger, group, account } = self.find(None, name).bad_input()?;
        let mut out = BufWriter::new(std::io::stdout().lock());
        blamed(export_member(&mut self.ledgers[ledger], &group, account, &mut out).await)?;
        Ok(out.flush()?)
    }

    /// `sign` is 1 for a charge, and -1 for a credit.
    pub(super) async fn adjust(mut self, args: &Adjust, sign: i64) -> CommandResult {
        let Found { ledger, group, account } = self.find(None, &args.name).bad_input()?;
        let ledger = &mut self.ledgers[ledger];
        let (amount_ct, reason) = (sign * i64::from(args.amount_ct), args.reason.clone());
        let request = AdjustRequest { account, amount_ct, is_sale: args.sales, reason };
        let Adjusted { entry, month } =
            self.places.adjust(ledger, &group, &request, &Author::command()).await?;
        let statement = month.map_or("first statement".into(), |it| format!("statement for {it}"));
        let name = &args.name;
        writeln!(std::io::stdout(), "Entry {entry} goes on the {statement} of \"{name}\".")?;
        Ok(())
    }
}
