//! Previewing and closing a month, and its invoices.

use std::io::{BufWriter, Write};
use std::sync::Arc;

use anyhow::anyhow;
use axum::extract::State;
use axum::routing::{get, post};
use dezent_billing::{
    Batch, BillingError, Charges, CloseRequest, Closing, InvoiceRequest, Invoiced, Missing, Month,
    outlooks,
};
use dezent_trust::Caller;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::jobs::{Lane, Work};
use super::writes::{Clerk, Form, cents, optional, required};
use crate::Config;
use crate::console::answer::{Answer, as_json};
use crate::console::{Console, Routes};
use crate::office::{self, Blame, CommandResult, Failure, NotClosed, groups_to_invoice, subjects};

/// An empty charge stays as it was in the month before.
#[derive(Debug, Deserialize)]
struct Terms {
    month: Month,
    vat_percent: String,
    fee: String,
}

#[derive(Debug, Deserialize)]
struct Previewed {
    preview: String,
    #[serde(default)]
    accept_unsettled: bool,
}

#[derive(Debug, Deserialize)]
struct Invoices {
    month: Month,
    due_days: String,
}

#[derive(Debug, Deserialize)]
struct Download {
    month: Month,
}

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/closing", get(months))
        .route("/closing/preview", post(async |form: Form<Terms>| form.start(Lane::Look, preview)))
        .route("/closing/close", post(async |form: Form<Previewed>| form.start(Lane::Books, close)))
        .route("/closing/draft", post(async |form: Form<Invoices>| form.start(Lane::Look, draft)))
        .route("/closing/issue", post(async |form: Form<Previewed>| form.start(Lane::Books, issue)))
        .route("/closing/zip", post(async |form: Form<Download>| form.start(Lane::Look, pack)))
}

async fn months(State(console): State<Arc<Console>>, _: Clerk) -> Answer {
    let config = console.server.config.clone();
    let groups = console.server.books.with(Caller::Operator, async move |ledger| {
        outlooks(ledger, |group| config.runs(group), Timestamp::now()).await
    });
    Ok(as_json(&json!({"groups": groups.await?})))
}

async fn preview(work: Work, form: Terms) -> CommandResult<Value> {
    let charges = Charges {
        vat: optional("VAT", &form.vat_percent, |text| text.replace(',', ".").parse())?,
        fee_ct: optional("Fee", &form.fee, cents)?,
    };
    let request = CloseRequest { charges, dry_run: true, ..CloseRequest::default() };
    work.job.step("Working out the statements", 0, 0);
    let (mut blocks, mut missing) = (Vec::new(), Vec::new());
    let mut closing = close_own_groups(&work, form.month, request.clone()).await;
    if let Some(NotClosed { refusal: BillingError::NoneClosed(refusals), .. }) = cause_of(&closing)
    {
        for refusal in refusals {
            let BillingError::NotReady { group, missing: own, .. } = refusal else {
                blocks.push(refusal.to_string());
                continue;
            };
            missing.extend(own.iter().map(|it| {
                let is_readings = matches!(it, Missing::Readings { .. });
                json!({"group": group, "text": it.to_string(), "is_readings": is_readings})
            }));
        }
        blocks.dedup();
        if !blocks.is_empty() {
            return Ok(
                json!({"blocks": blocks, "missing": missing, "statements": [], "along": []}),
            );
        }
        work.job.step("Working out the statements without what is missing", 0, 0);
        let request = CloseRequest { accept_unsettled: true, ..request.clone() };
        closing = close_own_groups(&work, form.month, request).await;
    }
    let Closing { statements, along, .. } = closing?;
    let shown =
        json!({"blocks": blocks, "missing": missing, "statements": statements, "along": along});
    work.job.keep((
        form.month,
        CloseRequest { dry_run: false, previewed: Some(statements), ..request },
    ));
    Ok(shown)
}

async fn close(work: Work, form: Previewed) -> CommandResult<Value> {
    let (month, request) = &*work.preview::<(Month, CloseRequest)>(&form.preview)?;
    work.job.step("Closing the month", 0, 0);
    let request = CloseRequest { accept_unsettled: form.accept_unsettled, ..request.clone() };
    close_own_groups(&work, *month, request).await?;
    Ok(json!({"month": month}))
}

async fn close_own_groups(
    work: &Work,
    month: Month,
    request: CloseRequest,
) -> CommandResult<Closing> {
    let (places, mut ledgers) = work.open_books().await?;
    let mut own = subjects(&mut ledgers, None, None).await?;
    own.retain(|subject| work.console.server.config.runs(&subject.group));
    office::close(&places, &mut ledgers, &own, month, request, &work.author).await
}

async fn draft(work: Work, form: Invoices) -> CommandResult<Value> {
    let days = |text: &str| text.parse::<u16>().ok().filter(|days| (1..=365).contains(days));
    let due_days =
        required("Due", &form.due_days, |it| days(it).ok_or("write days from 1 to 365"))?;
    // An edited issuer is in force at once, as it is for the command.
    let config = &work.console.server.config;
    let edited = config.file.as_deref().map(Config::read).transpose()?;
    let issuer = edited.map_or_else(|| config.issuer.clone(), |edited| edited.issuer);
    let request = InvoiceRequest { issuer, due_days, dry_run: true };
    work.job.step("Drafting the invoices", 0, 0);
    let drafted = invoice(&work, form.month, &request).await;
    if let Some(BillingError::Lacking(lacks)) = cause_of(&drafted) {
        let lacks = lacks.iter().map(|lack| {
            let fields = Vec::from_iter(lack.fields.iter().map(ToString::to_string));
            json!({"member": lack.member, "fields": fields})
        });
        return Ok(json!({"lacks": Vec::from_iter(lacks), "documents": []}));
    }
    let batches = drafted?.batches;
    let documents = batches.iter().filter(|it| it.is_new).flat_map(|it| &it.documents).map(|it| {
        let (name, total_ct) = (&it.member.name, it.content.member_pays_ct());
        json!({"number": it.number, "name": name, "title": it.title(), "total_ct": total_ct})
    });
    work.job.keep((form.month, InvoiceRequest { dry_run: false, ..request }));
    Ok(json!({"lacks": [], "documents": Vec::from_iter(documents)}))
}

async fn issue(work: Work, form: Previewed) -> CommandResult<Value> {
    let (month, request) = &*work.preview::<(Month, InvoiceRequest)>(&form.preview)?;
    work.job.step("Issuing the invoices", 0, 0);
    invoice(&work, *month, request).await?;
    Ok(json!({"month": month}))
}

/// The same files as `dezent invoice` writes. It issues nothing.
async fn pack(work: Work, Download { month }: Download) -> CommandResult<Value> {
    work.job.step("Reading the invoices", 0, 0);
    let stored =
        invoice(&work, month, &InvoiceRequest { issuer: None, due_days: 0, dry_run: true }).await;
    if let Some(BillingError::NoIssuer) = cause_of(&stored) {
        return Err(anyhow!("the invoices of {month} have not all been issued yet")).bad_input();
    }
    let batches = stored?.batches;
    let about = batches.iter().map(|batch| 2 * batch.documents.len()).sum();
    let mut zip = ZipWriter::new(BufWriter::new(tempfile::tempfile()?));
    for (nth, (name, content)) in batches.iter().flat_map(Batch::files).enumerate() {
        work.job.step("Packing files", nth.min(about), about);
        zip.start_file(name, SimpleFileOptions::default().unix_permissions(0o600))?;
        zip.write_all(content.as_bytes())?;
    }
    work.job.keep(zip.finish()?.into_inner().map_err(std::io::IntoInnerError::into_error)?);
    let erased: usize = batches.iter().map(|batch| batch.erased).sum();
    Ok(json!({"month": month, "erased": erased}))
}

async fn invoice(work: &Work, month: Month, request: &InvoiceRequest) -> CommandResult<Invoiced> {
    let (places, mut ledgers) = work.open_books().await?;
    let groups = groups_to_invoice(&places, &mut ledgers, None).await?;
    office::invoice(&places, &mut ledgers, &groups, month, request, &work.author).await
}

fn cause_of<E: std::error::Error + Send + Sync + 'static, T>(
    result: &CommandResult<T>,
) -> Option<&E> {
    match result {
        Err(Failure::BadInput(cause)) => cause.downcast_ref(),
        _ => None,
    }
}
