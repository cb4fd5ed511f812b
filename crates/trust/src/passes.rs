//! Logins to the web console. A short-lived link is exchanged for a pass, which the browser keeps.

use std::collections::{BTreeMap, HashMap};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use dezent_market::{Account, GroupName};
use dezent_net::PublicKey;
use jiff::Timestamp;
use ring::hmac;
use serde::{Deserialize, Serialize};

use crate::Secret;

const PASS_PREFIX: &str = "1.";
const PASS_SECONDS: i64 = 30 * 86_400;
/// A viewer gets the same link throughout a slot, so asking again and again stores nothing.
const SLOT_SECONDS: i64 = 900;
/// How many slots a link outlasts its own.
const LINK_SLOTS: i64 = 4;
const CODE_BYTES: usize = 16;

/// Whom a pass is for. A member's is worth only as much as the key that asked for it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Viewer {
    Operator,
    Member {
        group: GroupName,
        account: Account,
        /// None for a member who came in plain text.
        key: Option<PublicKey>,
    },
}

/// What passes are signed with. It never shows in a log.
#[derive(Clone, Serialize, Deserialize)]
pub struct PassKeys {
    operator: String,
    members: String,
}

/// The links that can still be opened: by slot, each one's code and its pass.
#[derive(Default)]
pub struct Links(BTreeMap<i64, HashMap<String, String>>);

impl PassKeys {
    pub fn new(operator: Secret, members: Secret) -> Self {
        let [operator, members] = [operator, members].map(|it| URL_SAFE_NO_PAD.encode(it.0));
        Self { operator, members }
    }

    /// Voids all of the operator's links and passes.
    pub fn replace_operator(&mut self, secret: Secret) {
        self.operator = URL_SAFE_NO_PAD.encode(secret.0);
    }

    /// Whom `pass` is for, if this server signed it and it has not expired.
    pub fn viewer(&self, pass: &str, now: Timestamp) -> Option<Viewer> {
        let (claim, tag) = pass.strip_prefix(PASS_PREFIX)?.split_once('.')?;
        let (claim, tag) = (URL_SAFE_NO_PAD.decode(claim).ok()?, URL_SAFE_NO_PAD.decode(tag).ok()?);
        let (viewer, expires): (Viewer, i64) = serde_json::from_slice(&claim).ok()?;
        hmac::verify(&self.key_for(&viewer), &claim, &tag).ok()?;
        (now.as_second() < expires).then_some(viewer)
    }

    fn sign(&self, viewer: &Viewer, expires: i64) -> String {
        let claim = serde_json::json!([viewer, expires]).to_string();
        let tag = hmac::sign(&self.key_for(viewer), claim.as_bytes());
        format!("{PASS_PREFIX}{}.{}", URL_SAFE_NO_PAD.encode(claim), URL_SAFE_NO_PAD.encode(tag))
    }

    fn key_for(&self, viewer: &Viewer) -> hmac::Key {
        let secret = if *viewer == Viewer::Operator { &self.operator } else { &self.members };
        hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes())
    }
}

impl Links {
    /// The code of a link for `viewer`, and when it expires: in an hour, or a little more.
    pub fn issue(
        &mut self,
        keys: &PassKeys,
        viewer: &Viewer,
        now: Timestamp,
    ) -> (String, Timestamp) {
        let slot = self.forget_expired(now);
        let pass = keys.sign(viewer, slot * SLOT_SECONDS + PASS_SECONDS);
        let digest = ring::digest::digest(&ring::digest::SHA256, pass.as_bytes());
        let code = URL_SAFE_NO_PAD.encode(&digest.as_ref()[..CODE_BYTES]);
        self.0.entry(slot).or_default().insert(code.clone(), pass);
        let expires = Timestamp::from_second((slot + 1 + LINK_SLOTS) * SLOT_SECONDS);
        (code, expires.unwrap_or(Timestamp::MAX))
    }

    pub fn pass(&mut self, code: &str, now: Timestamp) -> Option<String> {
        self.forget_expired(now);
        self.0.values().find_map(|codes| codes.get(code)).cloned()
    }

    /// Returns the present slot.
    fn forget_expired(&mut self, now: Timestamp) -> i64 {
        let slot = now.as_second().div_euclid(SLOT_SECONDS);
        self.0.retain(|made, _| (slot - LINK_SLOTS..=slot).contains(made));
        slot
    }
}

impl std::fmt::Debug for PassKeys {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("PassKeys(hidden)")
    }
}

impl std::fmt::Debug for Links {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Links(hidden)")
    }
}

#[cfg(test)]
mod tests {
    use jiff::SignedDuration;

    use super::*;

    const NOW: Timestamp = Timestamp::constant(1_800_000_100, 0);

    fn keys() -> PassKeys {
        PassKeys::new(Secret([1; _]), Secret([2; _]))
    }

    fn member(account: u32) -> Viewer {
        Viewer::Member { group: "north".parse().unwrap(), account: Account(account), key: None }
    }

    fn minutes_later(minutes: i64) -> Timestamp {
        NOW + SignedDuration::from_mins(minutes)
    }

    #[test]
    fn a_link_lasts_an_hour_and_its_pass_a_month() {
        let (keys, mut links) = (keys(), Links::default());
        let (code, expires) = links.issue(&keys, &member(16), NOW);
        assert!((minutes_later(60)..=minutes_later(75)).contains(&expires));
        let pass = links.pass(&code, expires - SignedDuration::from_secs(1)).unwrap();
        assert_eq!(links.pass(&code, expires), None);

        assert_eq!(keys.viewer(&pass, minutes_later(29 * 1_440)), Some(member(16)));
        assert_eq!(keys.viewer(&pass, minutes_later(30 * 1_440)), None);
    }

    #[test]
    fn asking_all_day_keeps_five_links() {
        let (keys, mut links) = (keys(), Links::default());
        for minute in 0..1_440 {
            links.issue(&keys, &member(16), minutes_later(minute));
        }
        assert_eq!(links.0.values().map(HashMap::len).sum::<usize>(), 5);
    }

    #[test]
    fn a_signature_fits_no_other_viewer() {
        let keys = keys();
        let own = keys.sign(&member(16), i64::MAX);
        let (_, tag) = own.rsplit_once('.').unwrap();
        for other in [member(17), Viewer::Operator] {
            let pass = keys.sign(&other, i64::MAX);
            let (claim, _) = pass.rsplit_once('.').unwrap();
            assert_eq!(keys.viewer(&format!("{claim}.{tag}"), NOW), None);
        }
        for junk in ["", "1.", "1..", "1.e30.e30", "2.a.b"] {
            assert_eq!(keys.viewer(junk, NOW), None);
        }
    }

    #[test]
    fn a_new_operator_key_leaves_the_members_logged_in() {
        let mut keys = keys();
        let passes = [Viewer::Operator, member(16)].map(|viewer| keys.sign(&viewer, i64::MAX));
        keys.replace_operator(Secret([3; _]));
        assert_eq!(passes.map(|pass| keys.viewer(&pass, NOW)), [None, Some(member(16))]);
    }
}
