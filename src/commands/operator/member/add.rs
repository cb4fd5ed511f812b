//! `dezent member add`: one member, or a spreadsheet of them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use dezent_base::MeterId;
use dezent_billing::DetailsChange;
use dezent_journal::BusName;
use dezent_market::{MemberName, Watts};
use dezent_proto::v1;
use dezent_server::member_file::{MemberRow, TokenFile, USUAL_LIMIT_KW, limit, spelled, yes_or_no};
use dezent_tables::counted;
use jiff::Timestamp;

use super::books::BooksArgs;
use super::desk::{Desk, Office, texts};
use super::details::{Change, DetailsArgs, FileArgs};
use crate::commands::operator::{TokenArgs, answer};
use crate::failure::{Blame, CommandResult, Failure};

#[derive(Debug, clap::Args)]
pub(super) struct Add {
    /// The new member's name
    #[arg(required_unless_present = "csv")]
    name: Option<MemberName>,

    /// Add many from a CSV file or a workbook with the columns name, meters, since, until,
    /// limit_kw, bus, group, agent, and those for invoices. The flags fill its empty cells.
    /// Prints a CSV of tokens
    #[arg(long, value_name = "FILE", conflicts_with_all = ["name", "meter"])]
    csv: Option<PathBuf>,

    #[command(flatten)]
    file: FileArgs,

    /// The most that it may order in either direction; 43 kW is a connection of 3 × 63 A
    #[arg(long, value_name = "KW", default_value = USUAL_LIMIT_KW, value_parser = limit)]
    limit_kw: Watts,

    /// Where it is connected: the name of a bus in the group's network
    #[arg(long, value_name = "NAME")]
    bus: Option<BusName>,

    /// The id of a metering point, for settlement; may repeat
    #[arg(long, value_name = "ID")]
    meter: Vec<MeterId>,

    /// When the membership begins, such as 2026-07-01 [default: this quarter hour]
    #[arg(long, value_name = "TIME")]
    since: Option<String>,

    /// With no, it gets no token and has only its readings [default: yes, or as the file says]
    #[arg(long, value_name = "yes|no", value_parser = yes_or_no)]
    agent: Option<bool>,

    /// In place of a token, let the gateway that trades for this other member trade for it too
    #[arg(long, value_name = "MEMBER", conflicts_with_all = ["agent", "valid_for"])]
    gateway_of: Option<MemberName>,

    #[command(flatten)]
    token: TokenArgs,

    #[command(flatten)]
    details: DetailsArgs,
}

struct Newcomer {
    member: v1::Member,
    has_agent: bool,
    details: DetailsChange,
}

/// The names of those who have an agent, by their group.
type Traders = BTreeMap<String, Vec<String>>;

impl Desk {
    pub(super) async fn add(&mut self, add: &Add, books: &BooksArgs) -> CommandResult {
        let details = add.details.change()?;
        let from_flags = v1::Member {
            name: add.name.as_ref().map(MemberName::to_string).unwrap_or_default(),
            group: self.group.clone(),
            limit_w: Some(add.limit_kw.0),
            meters: texts(&add.meter),
            since_unix_s: self.time("--since", add.since.as_deref())?,
            until_unix_s: None,
            bus: add.bus.as_ref().map(BusName::to_string).unwrap_or_default(),
        };
        let newcomers = match &add.csv {
            Some(file) => self.newcomers_in(file, add, &from_flags).bad_input()?,
            None => {
                let (has_agent, details) = (add.agent.unwrap_or(true), DetailsChange::default());
                vec![Newcomer { member: from_flags, has_agent, details }]
            }
        };
        let mut changes = Vec::<Change>::new();
        for Newcomer { member, details: own, .. } in &newcomers {
            let change = own.clone().or(&details);
            if !change.is_empty() {
                changes.push((member.group.parse().ok(), member.name.parse()?, change));
            }
        }
        let has_server = matches!(self.office, Office::Server(_));
        if add.agent == Some(true) || add.gateway_of.is_some() {
            self.admin()?;
        }
        let mut traders = Traders::new();
        for Newcomer { member, .. } in newcomers.iter().filter(|it| it.has_agent && has_server) {
            traders.entry(member.group.clone()).or_default().push(member.name.clone());
        }
        if let Some(peer) = &add.gateway_of {
            // A name is taken for good, so a gateway that is not there must show before.
            for group in traders.keys() {
                self.extend_gateway(group, peer, Vec::new()).await?;
            }
        }

        let members: Vec<_> = newcomers.into_iter().map(|it| it.member).collect();
        let added = self.add_members(members).await?;
        let without_agent = added - traders.values().map(Vec::len).sum::<usize>();
        if add.csv.is_some() || without_agent > 0 {
            eprintln!("Added {}, {without_agent} without an agent.", counted(added, "member"));
        }
        self.hand_out_tokens(add, traders).await?;
        if changes.is_empty() {
            return Ok(());
        }
        let set = async { books.open_group(None).await?.set(changes).await };
        set.await.map(drop).map_err(|(Failure::Run(cause) | Failure::BadInput(cause))| {
            let lead = "the members are added without their details; give those with `member set`";
            Failure::Run(cause.context(lead))
        })
    }

    async fn hand_out_tokens(&mut self, add: &Add, traders: Traders) -> CommandResult {
        if add.csv.is_some() && add.gateway_of.is_none() {
            return self.print_tokens(traders, add.token.seconds()).await;
        }
        for (group, names) in traders {
            match &add.gateway_of {
                Some(peer) => self.extend_gateway(&group, peer, names).await?,
                None => self.print_token(names, false, add.token.seconds()).await?,
            }
        }
        Ok(())
    }

    /// Empty cells take their value from `defaults`.
    fn newcomers_in(
        &self,
        path: &Path,
        add: &Add,
        defaults: &v1::Member,
    ) -> anyhow::Result<Vec<Newcomer>> {
        let file = add.file.read(path, &self.config.zone())?;
        let groups = self.config.groups.iter().map(|it| &it.name);
        let usually_has_agent = add.agent.unwrap_or(!file.names_agents);
        let newcomer = |row: MemberRow| Newcomer {
            member: v1::Member {
                name: row.name.to_string(),
                group: row.group.map_or_else(
                    || defaults.group.clone(),
                    |it| spelled(it, groups.clone()).to_string(),
                ),
                limit_w: row.limit.map(|limit| limit.0).or(defaults.limit_w),
                meters: texts(&row.meters),
                since_unix_s: row.since.map(Timestamp::as_second).or(defaults.since_unix_s),
                until_unix_s: row.until.map(Timestamp::as_second),
                bus: row.bus.map_or_else(|| defaults.bus.clone(), |bus| bus.to_string()),
            },
            has_agent: row.has_agent.unwrap_or(usually_has_agent),
            details: row.details,
        };
        Ok(file.members.into_iter().map(newcomer).collect())
    }

    async fn print_tokens(&mut self, traders: Traders, valid_for_s: u32) -> CommandResult {
        if traders.is_empty() {
            return Ok(());
        }
        let (mut out, mut expires_unix_s) = (TokenFile::new(std::io::stdout(), traders.len())?, 0);
        for (group, names) in traders {
            let (home, members) = (group.clone(), names.clone());
            let request =
                v1::InviteAgentsRequest { group: home, members, is_gateway: false, valid_for_s };
            let invited = answer(self.admin()?.invite_agents(request)).await?;
            out.add(&group, names.iter().map(String::as_str).zip(invited.tokens))?;
            expires_unix_s = invited.expires_unix_s;
        }
        self.explain_tokens(expires_unix_s);
        eprintln!(
            "A member who runs no agent needs none, and a token that nobody gets just expires."
        );
        Ok(())
    }
}
