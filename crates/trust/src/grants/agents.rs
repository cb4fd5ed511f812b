//! Who trades for a member: nobody, or a gateway that is already there.

use std::collections::BTreeSet;

use dezent_base::GroupName;
use dezent_market::Account;

use super::{GrantError, Grants, Revocation, Role, Secret};

impl Grants {
    /// Closes a new member's account to plain text, so that nobody trades for it without a token.
    pub fn reserve(&mut self, home: &GroupName, account: Account) {
        if self.secured_members.entry(home.clone()).or_default().insert(account) {
            self.without_agent.entry(home.clone()).or_default().insert(account);
        }
    }

    /// Lets an invitation and its certificate grow, even while they cover only one member.
    pub fn mark_gateway(&mut self, secret: &Secret) {
        if let Some(invitation) = self.invitations.get_mut(&secret.hash()) {
            invitation.is_gateway = true;
        }
    }

    /// Adds `accounts` to each gateway's token and certificate that covers `peer`, up to `most`
    /// members. A household's own agent is no gateway. After an error, nothing has changed.
    pub fn extend_gateway(
        &mut self,
        (home, peer): (&GroupName, Account),
        accounts: &BTreeSet<Account>,
        most: usize,
    ) -> Result<(), GrantError> {
        let invited =
            self.invitations.iter_mut().map(|(token, it)| (token, it.is_gateway, &mut it.role));
        let certified =
            self.certified.values_mut().map(|it| (&it.token_hash, it.is_gateway, &mut it.role));
        let mut gateways = Vec::new();
        for (token, is_gateway, role) in invited.chain(certified) {
            let Role::Agent { group, accounts: covered } = role else { continue };
            if group != home || (!is_gateway && covered.len() < 2) || !covered.contains(&peer) {
                continue;
            }
            // A restore could not tell a second revocation from the first.
            let was_revoked = |&account: &Account| {
                let revocation = Revocation::Member { token: token.clone(), account };
                self.revoked.get(home).is_some_and(|revoked| revoked.contains(&revocation))
            };
            if accounts.iter().any(was_revoked) {
                return Err(GrantError::RevokedAtGateway);
            } else if covered.union(accounts).count() > most {
                return Err(GrantError::GatewayFull(most));
            }
            gateways.push(covered);
        }
        if gateways.is_empty() {
            return Err(GrantError::NoGateway);
        }
        gateways.into_iter().for_each(|covered| covered.extend(accounts));
        self.secure(home, accounts);
        Ok(())
    }

    pub(super) fn secure(&mut self, home: &GroupName, accounts: &BTreeSet<Account>) {
        self.secured_members.entry(home.clone()).or_default().extend(accounts);
        if let Some(without_agent) = self.without_agent.get_mut(home) {
            accounts.iter().for_each(|account| _ = without_agent.remove(account));
        }
    }
}
