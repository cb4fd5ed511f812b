//! `dezent member`: from a member's first token to its erasure.

mod add;
mod books;
mod desk;
mod details;
mod set;

use anyhow::Context;
use dezent_market::MemberName;
use dezent_proto::v1;
use jiff::Timestamp;
use serde_json::json;

use self::add::Add;
use self::books::{Adjust, BooksArgs};
use self::desk::{Desk, texts};
use self::set::Set;
use super::{TokenArgs, answer, local_time, standing_word};
use crate::failure::CommandResult;
use crate::runtime::block_on;
use crate::table::{print_json, print_table};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    books: BooksArgs,

    #[command(subcommand)]
    action: Action,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// Open an account, and print its one-time join token
    Add(Box<Add>),
    /// Print a new join token; for several members, one token for their gateway
    Token {
        #[arg(required = true)]
        names: Vec<MemberName>,
        /// Make it a gateway's, which can get more members later, also for a single name
        #[arg(long)]
        gateway: bool,
        #[command(flatten)]
        token: TokenArgs,
    },
    /// List the members, former ones too
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Change a member's connection limit, its meters, who trades for it, or its details
    Set(Box<Set>),
    /// Show members' addresses, bank accounts and VAT status
    Show {
        /// Only this member
        name: Option<MemberName>,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Take an amount off a member's next statement, at the group's expense
    Credit(Adjust),
    /// Add an amount to a member's next statement, in the group's favour
    Charge(Adjust),
    /// Print a link that logs a member in to the web console for 30 days, with or without an agent
    Link {
        name: MemberName,
        /// Print it as a QR code too
        #[arg(long, conflicts_with = "json")]
        qr: bool,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Void a member's tokens, certificates and links, and end its stream
    Revoke { name: MemberName },
    /// End a membership; a new tenant is then added as a new member
    End {
        name: MemberName,
        /// When it ends, such as 2026-07-01 [default: now]
        #[arg(long, value_name = "TIME")]
        at: Option<String>,
    },
    /// Print everything that the ledger holds about a member, as JSON
    Export { name: MemberName },
    /// Remove a former member's name, details, meter ids, documents and load detail for good
    Erase { name: MemberName },
}

pub fn run(Args { books, action }: &Args) -> CommandResult {
    let desk = async || Desk::connect(books).await;
    block_on(async {
        match action {
            Action::Add(add) => desk().await?.add(add, books).await,
            Action::Token { names, gateway, token } => {
                let is_gateway = *gateway || names.len() > 1;
                desk().await?.print_token(texts(names), is_gateway, token.seconds()).await?;
                eprintln!(
                    "Earlier tokens and certificates stay valid. To void them, run `dezent member revoke` first."
                );
                Ok(())
            }
            Action::List { json } => desk().await?.list(*json).await,
            Action::Set(set) => set.run(books).await,
            Action::Show { name, json } => books.open().await?.show(name.as_ref(), *json).await,
            Action::Credit(credit) => books.open().await?.adjust(credit, -1).await,
            Action::Charge(charge) => books.open().await?.adjust(charge, 1).await,
            Action::End { name, at } => {
                let mut desk = desk().await?;
                let until_unix_s =
                    desk.time("--at", at.as_deref())?.or(Some(Timestamp::now().as_second()));
                desk.update(name, v1::UpdateMemberRequest { until_unix_s, ..Default::default() })
                    .await
            }
            Action::Link { name, qr, json } => desk().await?.link(name, *qr, *json).await,
            Action::Revoke { name } => desk().await?.revoke(name).await,
            Action::Export { name } => books.open().await?.export(name).await,
            Action::Erase { name } => {
                let request =
                    v1::EraseMemberRequest { group: books.own.on_wire(), member: name.to_string() };
                answer(desk().await?.admin()?.erase_member(request)).await.map(drop)
            }
        }
    })
}

impl Desk {
    async fn link(&mut self, name: &MemberName, with_qr: bool, as_json: bool) -> CommandResult {
        let request =
            v1::InviteToConsoleRequest { group: self.group.clone(), member: name.to_string() };
        let made = answer(self.admin()?.invite_to_console(request)).await?;
        let link = made.link.context("the server sent no link")?;
        super::console::print_link(&link, as_json)?;
        if with_qr {
            super::console::print_qr_code(&link.url)?;
        }
        let until = local_time(link.expires_unix_s, &self.config);
        eprintln!("It shows this member's data until {until}. Hand it over privately.");
        if link.is_on_loopback {
            eprintln!("It opens only on this machine. For others, set url in [console].");
        }
        Ok(())
    }

    async fn revoke(&mut self, name: &MemberName) -> CommandResult {
        let request =
            v1::RevokeMemberRequest { group: self.group.clone(), member: name.to_string() };
        answer(self.admin()?.revoke_member(request)).await?;
        super::warn_if_database_is_away(&self.config).await;
        Ok(())
    }

    async fn list(&mut self, as_json: bool) -> CommandResult {
        let listed = self.members().await?;
        let members = listed.iter().filter_map(|status| Some((status, status.member.as_ref()?)));
        if as_json {
            let time =
                |unix_s: Option<i64>| unix_s.and_then(|unix_s| Timestamp::from_second(unix_s).ok());
            let members = members.map(|(status, member)| {
                json!({
                    "account": status.account,
                    "name": Some(&member.name).filter(|name| !name.is_empty()),
                    "standing": standing_word(status.standing()),
                    "is_connected": status.is_connected,
                    "limit_w": member.limit_w,
                    "bus": Some(&member.bus).filter(|bus| !bus.is_empty()),
                    "meters": member.meters,
                    "since": time(member.since_unix_s),
                    "until": time(member.until_unix_s),
                })
            });
            return Ok(print_json(
                &json!({"group": self.group, "members": members.collect::<Vec<_>>()}),
            )?);
        }
        let time = |unix_s: Option<i64>| {
            unix_s.map_or("-".to_owned(), |unix_s| local_time(unix_s, &self.config))
        };
        let rows = members.map(|(status, member)| {
            [
                if member.name.is_empty() { "(erased)".to_owned() } else { member.name.clone() },
                if status.is_connected { "connected" } else { standing_word(status.standing()) }
                    .to_owned(),
                member.limit_w.map_or("-".to_owned(), |watts| format!("{} kW", watts as f64 / 1e3)),
                time(member.since_unix_s),
                time(member.until_unix_s),
                member.meters.join(" "),
                member.bus.clone(),
            ]
        });
        let has_buses = listed.iter().flat_map(|it| &it.member).any(|it| !it.bus.is_empty());
        let bus = if has_buses { "BUS" } else { "" };
        Ok(print_table(["MEMBER", "STANDING", "LIMIT", "SINCE", "UNTIL", "METERS", bus], rows)?)
    }
}
