//! `dezent agent console`, and the link that a trading agent prints.

use std::io::{IsTerminal, stderr};

use anyhow::anyhow;
use dezent_base::printable;
use dezent_client::{ConsoleLink, Seat};

use super::statement::{blame, one_member};
use crate::commands::operator::console::print_link;
use crate::failure::{Blame, CommandResult};

pub(super) async fn run(args: &super::Args) -> CommandResult {
    let (seat, member) = one_member(args)?;
    let link = seat.console_link(&member).await.map_err(blame)?;
    if !can_be_opened(&link, &seat) {
        return Err(anyhow!(
            "the console is open only on the server's own machine; ask the operator"
        ))
        .bad_input();
    }
    print_link(&link, args.json)
}

/// Says nothing if there is no console to go to, or several members to choose from.
pub(super) async fn offer_link(seat: Seat) {
    let [member] = seat.members() else { return };
    if let Ok(link) = seat.console_link(member).await
        && can_be_opened(&link, &seat)
    {
        // The link is as good as a password, and others read a log.
        if stderr().is_terminal() {
            let url = printable(&link.url);
            tracing::info!(
                "your view is at {url} for an hour; `dezent agent console` prints a new link"
            );
        } else {
            tracing::info!("`dezent agent console` prints a link to your view");
        }
    }
}

fn can_be_opened(link: &ConsoleLink, seat: &Seat) -> bool {
    !link.is_on_loopback || seat.target().address().is_loopback()
}
