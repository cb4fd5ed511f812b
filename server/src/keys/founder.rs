//! Fills the state directory of a server that has never run, as its admin service would.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;

use dezent_journal::{Membership, Roster, StateDir};
use dezent_market::{Account, GroupName, MemberName, Watts};
use dezent_net::Credentials;
use dezent_proto::v1;
use dezent_trust::{Address, Grants, Neighbour, PrivateKey, Role, Secret, Token};
use jiff::Timestamp;

use super::{KeyFolder, OwnKeys, secret};
use crate::members::default_since;
use crate::{Config, Result, ServerError};

/// A trial's made-up agents are started now and then, and renew nothing.
const TRIAL_LIFETIME: Duration = Duration::from_secs(10 * 365 * 86_400);

/// Members and grants are on disk only after [`Self::save`].
#[derive(Debug)]
pub struct Founder {
    dir: StateDir,
    folder: KeyFolder,
    own: OwnKeys,
    grants: Grants,
    roster: Roster,
    address: Address,
    lifetime: Duration,
}

impl Founder {
    /// Makes the state directory and the certificate authority.
    pub fn new(config: &Config) -> Result<Self> {
        let address = config.advertise.clone().ok_or(ServerError::NothingAdvertised)?;
        let dir = StateDir::lock(&config.state)?;
        let folder = KeyFolder::create(&dir)?;
        let (own, grants, roster) =
            (folder.own_keys()?, folder.grants()?, Roster::load(dir.path())?);
        let lifetime = config.certificate_lifetime;
        Ok(Self { dir, folder, own, grants, roster, address, lifetime })
    }

    /// Nobody can trade for it without a token.
    pub fn add_member(
        &mut self,
        group: &GroupName,
        name: &MemberName,
        limit: Option<Watts>,
    ) -> Result<Account> {
        let mut member = Membership::new(name.clone(), default_since());
        member.limit = limit;
        let account = crate::names::add_members(&mut self.roster, group, vec![member])?[0];
        self.grants.reserve(group, account);
        Ok(account)
    }

    /// The join token for a member's agent.
    pub fn invite_member(
        &mut self,
        group: &GroupName,
        account: Account,
        expires: Timestamp,
    ) -> Result<Token> {
        let role = Role::Agent { group: group.clone(), accounts: [account].into() };
        let Secret(secret) = self.invite(role, expires)?;
        let authority = self.own.authority.public_key().map_err(ServerError::internal)?;
        Ok(Token { address: self.address.clone(), authority, secret, is_for_group: false })
    }

    /// Lets `name` dial `group`, and puts the credentials where its server looks for them.
    /// With a `subtree` it is a child, and otherwise a peer.
    pub fn certify_neighbour(
        &mut self,
        (group, name): (&GroupName, &GroupName),
        subtree: Option<BTreeSet<GroupName>>,
        its_keys: &KeyFolder,
    ) -> Result<()> {
        let kind = subtree.map_or(Neighbour::Peer, |subtree| Neighbour::Child { subtree });
        self.grants.admit(group, name, kind)?;
        let key = self.enrol(Role::Neighbour { group: group.clone(), name: name.clone() })?;
        let holder = v1::Certificate {
            group: group.to_string(),
            holder_group: name.to_string(),
            ..Default::default()
        };
        self.store(&its_keys.link_file(name, group), key, holder, self.lifetime)
    }

    /// Writes the credentials of a trial's gateway, which trades for all of `members`.
    pub fn certify_trial_gateway(
        &mut self,
        group: &GroupName,
        members: &[MemberName],
        file: &Path,
    ) -> Result<()> {
        let accounts = members.iter().map(|name| Ok(self.roster.find(group, name)?.0));
        let accounts = accounts.collect::<Result<_>>()?;
        let key = self.enrol(Role::Agent { group: group.clone(), accounts })?;
        let members = members.iter().map(ToString::to_string).collect();
        let holder = v1::Certificate { group: group.to_string(), members, ..Default::default() };
        self.store(file, key, holder, TRIAL_LIFETIME)
    }

    /// Writes the operator's credentials, with which a trial watches this server from elsewhere.
    pub fn certify_trial_operator(&self, file: &Path) -> Result<()> {
        let key = self.own.operator_key.clone();
        self.store(file, key, v1::Certificate::default(), TRIAL_LIFETIME)
    }

    pub fn save(self) -> Result<()> {
        self.roster.save(&self.dir)?;
        self.folder.save_grants(&self.grants)
    }

    fn invite(&mut self, role: Role, expires: Timestamp) -> Result<Secret> {
        let secret = secret()?;
        self.grants.invite(&secret, role, expires)?;
        Ok(secret)
    }

    /// A new key in `role`, by way of a token that nobody sees.
    fn enrol(&mut self, role: Role) -> Result<PrivateKey> {
        let (key, public) = PrivateKey::generate().map_err(ServerError::internal)?;
        let secret = self.invite(role, Timestamp::MAX)?;
        self.grants.redeem(&secret, public, Timestamp::now())?;
        Ok(key)
    }

    /// `holder` has the fields that say whom the certificate is for.
    fn store(
        &self,
        file: &Path,
        key: PrivateKey,
        holder: v1::Certificate,
        lifetime: Duration,
    ) -> Result<()> {
        let issued = self.own.certify(&key.public().map_err(ServerError::internal)?, lifetime)?;
        let v1::Certificate { group, holder_group, members, .. } = holder;
        let issued = v1::Certificate { group, holder_group, members, ..issued };
        Credentials::store(file, self.address.clone(), key, issued)?;
        Ok(())
    }
}
