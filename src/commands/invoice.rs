//! `dezent invoice`: a closed month's documents, SEPA files and bookings.

use std::path::{Path, PathBuf};

use anyhow::Context;
use dezent_billing::{Batch, InvoiceRequest, Invoiced, Month, make_folder};
use dezent_invoice::{Document, Issuer, Kind, Means};
use dezent_market::GroupName;
use dezent_server::office::{Author, Places, groups_to_invoice, invoice};
use dezent_tables::{counted, listed};
use serde_json::json;

use crate::config_file::read_issuer;
use crate::failure::{Blame, CommandResult};
use crate::ledger_args::LedgerArgs;
use crate::runtime::block_on;
use crate::table::{print_figures, print_json};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    ledger: LedgerArgs,

    /// A closed month, such as 2026-01
    #[arg(long, value_name = "MONTH")]
    month: Month,

    /// The folder for the files. It is made if it is missing
    #[arg(long, value_name = "DIR", required_unless_present = "dry_run")]
    out: Option<PathBuf>,

    /// A config or a scenario whose [issuer] issues the documents [default: that of --config]
    #[arg(long, value_name = "FILE")]
    issuer: Option<PathBuf>,

    /// Only this group [default: the trees of the config's groups, or else all]
    #[arg(long, value_name = "NAME")]
    group: Option<GroupName>,

    /// How many days after today the money is due, collected and paid out
    #[arg(long, value_name = "DAYS", default_value = "14", value_parser = clap::value_parser!(u16).range(1..=365))]
    due_days: u16,

    /// Print what would be issued, or what is missing, and change nothing
    #[arg(long)]
    dry_run: bool,

    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> CommandResult {
    let places = args.ledger.places()?;
    let request = InvoiceRequest {
        issuer: args.issuer(&places)?,
        due_days: args.due_days,
        dry_run: args.dry_run,
    };
    let out = args.out.as_deref().filter(|_| !args.dry_run);
    let batches = block_on(async {
        let mut ledgers = places.open().await?;
        let groups = groups_to_invoice(&places, &mut ledgers, args.group.as_ref()).await?;
        if let Some(out) = out {
            make_folder(out).with_context(|| unwritable(out)).bad_input()?;
        }
        let Invoiced { batches, open, .. } =
            invoice(&places, &mut ledgers, &groups, args.month, &request, &Author::command())
                .await?;
        if !open.is_empty() {
            let open = listed(open.iter().map(GroupName::as_str));
            eprintln!("These groups have not closed {}, and were left out: {open}.", args.month);
        }
        Ok(batches)
    })?;
    let mut files = Vec::new();
    if let Some(out) = out {
        for batch in &batches {
            let again =
                || format!("{}; the documents are stored, so run this again", unwritable(out));
            files.extend(batch.write_into(out).with_context(again)?);
        }
    }
    print(args, &batches, &files)
}

impl Args {
    fn issuer(&self, places: &Places) -> CommandResult<Option<Issuer>> {
        match &self.issuer {
            Some(file) => read_issuer(file).map(Some),
            None => Ok(places.config.as_ref().and_then(|config| config.issuer.clone())),
        }
    }
}

fn unwritable(folder: &Path) -> String {
    format!("cannot write in {}", folder.display())
}

fn print(args: &Args, batches: &[Batch], files: &[String]) -> CommandResult {
    let documents = || batches.iter().flat_map(|batch| &batch.documents);
    if args.json {
        let listed = documents().map(|document| {
            json!({
                "number": document.number,
                "file": Batch::file_stem(document),
                "member": document.member.name,
                "member_id": document.member.id,
                "email": document.member.email,
                "kind": document.content.kind,
                "corrects": document.content.corrects.first().map(|it| &it.number),
                "issued": document.issued,
                "due": document.payment.due,
                "payment": payment(document),
                "currency": document.currency,
                "total_ct": document.content.member_pays_ct(),
            })
        });
        print_json(&json!({ "documents": listed.collect::<Vec<_>>(), "files": files }))?;
    } else {
        let rows = documents().map(|document| {
            let total = rust_decimal::Decimal::new(document.content.member_pays_ct(), 2);
            let (number, member) = (document.number.clone(), document.member.name.to_string());
            let total = format!("{total} {}", document.currency);
            [number, member, kind(document), payment(document).replace('_', " "), total]
        });
        print_figures(["NUMBER", "MEMBER", "DOCUMENT", "PAYMENT", "MEMBER PAYS"], rows, 4)?;
    }
    for batch in batches {
        let verb = match (batch.is_new, args.dry_run) {
            (true, true) => "This was a dry run, which would issue",
            (true, false) => "Issued",
            (false, _) => "An earlier run has issued these",
        };
        eprintln!("{verb} {} as {}.", counted(batch.documents.len(), "document"), batch.name);
        if batch.erased > 0 {
            let erased = counted(batch.erased, "document");
            eprintln!("Left out of all new files: {erased} of erased members.");
        }
    }
    if let Some(out) = args.out.as_ref().filter(|_| !args.dry_run) {
        eprintln!("Wrote {} to {}.", counted(files.len(), "file"), out.display());
    }
    Ok(())
}

fn kind(document: &Document) -> String {
    match (document.content.corrects.first(), document.content.kind) {
        (Some(original), _) => format!("corrects {}", original.number),
        (None, Kind::Invoice) => "invoice".to_owned(),
        (None, Kind::SelfBilled) => "self-billed invoice".to_owned(),
    }
}

/// How the balance of the member's documents is paid.
fn payment(document: &Document) -> &'static str {
    match document.payment.means {
        Means::Nothing => "none",
        Means::DirectDebit { .. } => "direct_debit",
        Means::Transfer { .. } => "transfer",
        Means::Payout { .. } if document.is_paid_by_sepa() => "payout",
        Means::Payout { .. } => "payout_by_hand",
    }
}
