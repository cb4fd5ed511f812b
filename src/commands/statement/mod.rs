//! `dezent statement`: what members owe, and closing a month.

mod close;
mod lag;
mod subject;
mod when;

use std::io::{self, BufWriter, Write};

use anyhow::anyhow;
use dezent_billing::render::{self, Format};
use dezent_billing::{Calendar, Charges, CloseRequest, Span, Statement, VatRate, Whose};
use dezent_ledger::Ledger;
use dezent_market::{GroupName, MemberName};
use jiff::Timestamp;

pub(super) use self::subject::{Subject, blamed, store_tariff, subjects};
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

    /// Close --month for good: every member gets a numbered statement that never changes
    #[arg(long, requires = "month", conflicts_with_all = ["member", "each_member"])]
    close: bool,

    /// With --close: print what would be frozen, or what is missing, and change nothing
    #[arg(long, requires = "close")]
    dry_run: bool,

    /// With --close: close although readings or periods are missing; they come as corrections
    #[arg(long, requires = "close")]
    accept_unsettled: bool,

    /// The month's VAT rate. After --close, it stays for later months until it is set again
    #[arg(long, value_name = "PERCENT", conflicts_with_all = ["from", "to", "explain"])]
    vat_percent: Option<VatRate>,

    /// Each member's fee for the whole month, before VAT. It stays likewise
    #[arg(long, value_name = "CENTS", conflicts_with_all = ["from", "to", "explain"])]
    fee_ct: Option<u32>,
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
        // So that a month shows the same before its close as after. A reader may lack the right.
        match store_tariff(&places, &mut ledgers).await {
            Err(Failure::Run(cause)) if !args.close => {
                tracing::warn!(
                    "the prices are the ledger's, which cannot take the config's: {cause}"
                );
            }
            stored => stored?,
        }
        let mut statements = Vec::new();
        if let Some(month) = args.when.month.filter(|_| args.close) {
            let Args { accept_unsettled, dry_run, .. } = *args;
            let charges = args.charges();
            let request =
                CloseRequest { charges, accept_unsettled, dry_run, is_ledger_behind: false };
            statements = close::close(&places, &mut ledgers, &subjects, month, &request).await?;
            if dry_run {
                eprintln!("This was a dry run: {month} can be closed, and nothing has changed.");
            }
        } else {
            for subject in &subjects {
                let ledger = &mut ledgers[subject.ledger];
                if args.explain {
                    return explain(args, ledger, subject, &mut out).await;
                }
                statements.extend(statements_of(args, ledger, subject).await?);
            }
        }
        Ok(render::statements(&statements, args.format(), &mut out)?)
    })?;
    Ok(out.flush()?)
}

impl Args {
    fn charges(&self) -> Charges {
        Charges { vat: self.vat_percent, fee_ct: self.fee_ct }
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
    ledger: &mut Ledger,
    Subject { group, account, .. }: &Subject,
) -> CommandResult<Vec<Statement>> {
    let calendar = blamed(Calendar::of(ledger, group).await)?;
    let span = match args.when.month(&calendar) {
        Some(month) => Span::Month(month, args.charges()),
        None => Span::Quarters(args.when.range(&calendar)?),
    };
    let whose = match account {
        Some(account) => Whose::Member(*account),
        None if args.each_member => Whose::EachMember,
        None => Whose::Group,
    };
    blamed(dezent_billing::statements(ledger, group, whose, span, Timestamp::now()).await)
}
