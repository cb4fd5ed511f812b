//! `dezent statement`: what members owe, and closing a month.

mod when;

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};
use std::str::FromStr;

use anyhow::anyhow;
use dezent_billing::render::{self, Format};
use dezent_billing::{
    Calendar, Charges, CloseRequest, Span, Statement, VatRate, Whose, groups_billed_with,
};
use dezent_ledger::Ledger;
use dezent_market::{GroupName, MemberName};
use dezent_server::office::{self, Author, Subject, blamed, groups_in, store_tariff, subjects};
use jiff::Timestamp;

pub(super) use self::when::When;
use crate::failure::{Blame, CommandResult, Failure};
use crate::ledger_args::LedgerArgs;
use crate::runtime::block_on;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    ledger: LedgerArgs,

    /// Only this group. Without it and --member, every group gets a statement
    #[arg(long, value_name = "NAME")]
    group: Option<GroupName>,

    /// This member's statement, instead of its group's
    #[arg(long, value_name = "NAME")]
    member: Option<MemberName>,

    #[command(flatten)]
    when: When,

    #[arg(long, value_enum, default_value = "table")]
    format: Output,

    /// Short for --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,

    /// Show the member's quarter hours: ordered, filled, metered, price
    #[arg(long, requires = "member")]
    explain: bool,

    /// Print each member's own statement, instead of the group's
    #[arg(long, conflicts_with = "member")]
    each_member: bool,

    /// Close --month for good, for whole trees: every member gets a numbered statement that never
    /// changes
    #[arg(long, requires = "month", conflicts_with_all = ["member", "each_member"])]
    close: bool,

    /// With --close: print what would be frozen, or what is missing, and change nothing
    #[arg(long, requires = "close")]
    dry_run: bool,

    /// With --close: close although readings or periods are missing; they come as corrections
    #[arg(long, requires = "close")]
    accept_unsettled: bool,

    /// The month's VAT rate; a member without a VAT id sells without VAT. After --close, it stays
    /// for later months until it is set again
    #[arg(long, value_name = "PERCENT", conflicts_with_all = ["from", "to", "explain"])]
    vat_percent: Option<VatRate>,

    /// Each member's fee for the whole month, before VAT. It stays likewise. Repeat it as
    /// GROUP=CENTS for a group that has a fee of its own
    #[arg(long, value_name = "CENTS", conflicts_with_all = ["from", "to", "explain"])]
    fee_ct: Vec<FixedFee>,
}

/// For one group, or for all.
#[derive(Debug, Clone)]
struct FixedFee(Option<GroupName>, u32);

impl FromStr for FixedFee {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let (group, cents) = text.rsplit_once('=').map_or((None, text), |(a, b)| (Some(a), b));
        Ok(Self(group.map(str::parse).transpose()?, cents.parse()?))
    }
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Output {
    Table,
    Csv,
    Json,
    Html,
}

pub fn run(args: &Args) -> CommandResult {
    let mut out = BufWriter::new(io::stdout().lock());
    block_on(async {
        let places = args.ledger.places()?;
        let mut ledgers = places.open().await?;
        let subjects = subjects(&mut ledgers, args.group.as_ref(), args.member.as_ref()).await?;
        check_own_fees(args, &mut ledgers, &subjects).await?;
        // So that a month shows the same before its close as after. A reader may lack the right.
        match store_tariff(&places, &mut ledgers).await {
            Err(Failure::Run(cause)) if !args.close => {
                tracing::warn!(
                    "the prices are the ledger's, which cannot take the config's: {cause}"
                );
            }
            stored => stored?,
        }
        let statements = if let Some(month) = args.when.month.filter(|_| args.close) {
            let Args { accept_unsettled, dry_run, .. } = *args;
            let (charges, own_fees_ct) = (args.charges(None), args.own_fees_ct());
            let request = CloseRequest {
                charges,
                own_fees_ct,
                accept_unsettled,
                dry_run,
                ..Default::default()
            };
            let author = Author::command();
            let closed =
                office::close(&places, &mut ledgers, &subjects, month, request, &author).await?;
            if !closed.along.is_empty() {
                let along = Vec::from_iter(closed.along.iter().map(|group| format!("\"{group}\"")));
                let along = along.join(", ");
                eprintln!("A tree's groups close together, so this is also for {along}.");
            }
            if dry_run {
                eprintln!("This was a dry run: {month} can be closed, and nothing has changed.");
            }
            closed.statements
        } else if let Some(subject) = subjects.first().filter(|_| args.explain) {
            return explain(args, &mut ledgers[subject.ledger], subject, &mut out).await;
        } else {
            statements_of(args, &mut ledgers, &subjects).await?
        };
        Ok(render::statements(&statements, args.format(), &mut out)?)
    })?;
    Ok(out.flush()?)
}

impl Args {
    /// Those of `group`, or the usual ones.
    fn charges(&self, group: Option<&GroupName>) -> Charges {
        let fee_of = |group| self.fee_ct.iter().rfind(|fee| fee.0.as_ref() == group);
        Charges { vat: self.vat_percent, fee_ct: fee_of(group).or(fee_of(None)).map(|fee| fee.1) }
    }

    fn own_fees_ct(&self) -> BTreeMap<GroupName, u32> {
        self.fee_ct.iter().filter_map(|fee| Some((fee.0.clone()?, fee.1))).collect()
    }

    fn format(&self) -> Format {
        match self.format {
            _ if self.json => Format::Json,
            Output::Table => Format::Table,
            Output::Csv => Format::Csv,
            Output::Json => Format::Json,
            Output::Html => Format::Html,
        }
    }
}

/// A fee for a mistyped group would leave the real one with the usual fee.
async fn check_own_fees(
    args: &Args,
    ledgers: &mut [Ledger],
    subjects: &[Subject],
) -> CommandResult {
    let mut unknown = args.own_fees_ct();
    for (index, ledger) in ledgers.iter_mut().enumerate() {
        let billed = blamed(groups_billed_with(ledger, &groups_in(subjects, index)).await)?;
        unknown.retain(|group, _| !billed.contains(group));
    }
    match unknown.keys().next() {
        Some(group) => Err(anyhow!("--fee-ct: no group \"{group}\" is billed here")).bad_input(),
        None => Ok(()),
    }
}

async fn explain(
    args: &Args,
    ledger: &mut Ledger,
    subject: &Subject,
    out: impl Write,
) -> CommandResult {
    let account = subject.account.ok_or_else(|| anyhow!("--explain needs --member")).bad_input()?;
    let range = args.when.range(&blamed(Calendar::of(ledger, &subject.group).await)?)?;
    let write = render::explanation(args.format(), out);
    blamed(dezent_billing::explain(ledger, &subject.group, account, range, write).await)
}

async fn statements_of(
    args: &Args,
    ledgers: &mut [Ledger],
    subjects: &[Subject],
) -> CommandResult<Vec<Statement>> {
    // Groups that ask for the same are worked out in one go.
    let mut batches = Vec::<((usize, Span), Vec<GroupName>)>::new();
    for Subject { ledger, group, .. } in subjects {
        let calendar = blamed(Calendar::of(&mut ledgers[*ledger], group).await)?;
        let span = match args.when.month(&calendar) {
            Some(month) => Span::Month(month, args.charges(Some(group))),
            None => Span::Quarters(args.when.range(&calendar)?),
        };
        let asked = (*ledger, span);
        match batches.iter_mut().find(|(other, _)| *other == asked) {
            Some((_, groups)) => groups.push(group.clone()),
            None => batches.push((asked, vec![group.clone()])),
        }
    }
    let whose = match subjects.first().and_then(|subject| subject.account) {
        Some(account) => Whose::Member(account),
        None if args.each_member => Whose::EachMember,
        None => Whose::Group,
    };
    let (mut statements, now) = (Vec::new(), Timestamp::now());
    for ((ledger, span), groups) in batches {
        let made = dezent_billing::statements(&mut ledgers[ledger], &groups, whose, span, now);
        statements.extend(blamed(made.await)?);
    }
    statements.sort_by(|a, b| a.group.cmp(&b.group));
    Ok(statements)
}
