//! `dezent winzent`: the protocol by itself, on case files.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, anyhow};
use dezent_base::file::read_text;
use dezent_winzent::{Body, DealTerms, Message, MessageId};
use dezent_winzent_cases::{Arrival, Case, JsonDeal, JsonMessage, Run};
use serde_json::json;

use crate::failure::{Blame, CommandResult};

const MAX_CASE_BYTES: u64 = 16 << 20;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Run a test case, print its messages, and check its final states
    Run {
        /// Agents, connections, initialStates and finalStates; see examples/winzent
        #[arg(value_name = "CASE.json")]
        case: PathBuf,

        /// Print JSON, with each message as the papers encode it
        #[arg(long)]
        json: bool,
    },
}

pub fn run(Args { command: Command::Run { case, json } }: &Args) -> CommandResult {
    let text = read_text(case, MAX_CASE_BYTES).bad_input()?;
    let run = text.parse::<Case>().and_then(|case| case.run());
    let run = run.with_context(|| case.display().to_string()).bad_input()?;

    let mut out = BufWriter::new(io::stdout().lock());
    if *json { write_json(&mut out, &run) } else { write_text(&mut out, &run) }?;
    out.flush()?;
    match run.failures.as_slice() {
        [] => Ok(()),
        failures => Err(anyhow!("the case failed:\n  {}", failures.join("\n  ")).into()),
    }
}

/// One line for each message, so that a long trace is never in memory twice.
fn write_json(out: &mut impl Write, run: &Run) -> io::Result<()> {
    let deals: Vec<_> = run.deals.iter().map(JsonDeal::from).collect();
    let (ok, failures, deals) = (run.failures.is_empty(), json!(run.failures), json!(deals));
    let messages = run.trace.len();
    write!(
        out,
        r#"{{"ok":{ok},"failures":{failures},"messages":{messages},"deals":{deals},"trace":["#
    )?;
    for (nth, Arrival { since_start, from, to, message, is_new }) in run.trace.iter().enumerate() {
        let (ms, message) = (since_start.as_millis(), JsonMessage::from(message));
        let line =
            json!({"ms": ms, "from": from, "to": to, "duplicate": !is_new, "message": message});
        write!(out, "{}\n{line}", if nth == 0 { "" } else { "," })?;
    }
    writeln!(out, "\n]}}")
}

fn write_text(out: &mut impl Write, run: &Run) -> io::Result<()> {
    let width = run.trace.iter().map(|it| it.from.as_str().chars().count()).max().unwrap_or(0);
    for Arrival { since_start, from, to, message, is_new } in &run.trace {
        let Message { id, sender, ttl, hops, body, .. } = message;
        let (seconds, kind, number) = (since_start.as_secs_f64(), body.name(), body.number());
        let sender = sender.as_str();
        let seen = if *is_new { "" } else { " (duplicate)" };
        writeln!(
            out,
            "{seconds:>7.3} s  {from:>width$} → {to:<width$}  {number} {kind:<12}  {id} from {sender}, \
             TTL {ttl}, hops {hops}{}{seen}",
            content(body)
        )?;
    }
    for deal in &run.deals {
        let terms = &deal.terms;
        writeln!(out, "deal: {}, {}; {} arrive", terms.path, amount(terms), terms.delivered())?;
    }
    let verdict = if run.failures.is_empty() { "passed" } else { "failed" };
    let count = |count, noun| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let (messages, deals) = (count(run.trace.len(), "message"), count(run.deals.len(), "deal"));
    writeln!(out, "{verdict}: {messages}, {deals}")
}

fn content(body: &Body) -> String {
    match body {
        Body::Demand(request) => format!(": {}", request.watts),
        Body::Offer { terms, .. } => format!(": {}", amount(terms)),
        Body::Acknowledged { deal, terms } => format!(": {}{}", release(deal), amount(terms)),
        Body::Accepted { accepted, declined } => {
            let taken = accepted.iter().map(|it| {
                format!("{}{} of {}", release(&it.deal), it.terms.watts, it.terms.path.seller())
            });
            let left = declined.iter().map(|it| format!("nothing of {}", it.path.seller()));
            format!(": {}", taken.chain(left).collect::<Vec<_>>().join(", "))
        }
        Body::Withdrawn { offer, .. } => format!(": offer {offer}"),
        _ => String::new(),
    }
}

fn release(deal: &MessageId) -> &'static str {
    if deal.is_release() { "release of " } else { "" }
}

fn amount(terms: &DealTerms) -> String {
    format!("{} at {}/kWh", terms.watts, terms.price)
}
