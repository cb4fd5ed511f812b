//! Logins to the web console. A short-lived link is exchanged for a pass, which the browser keeps.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use dezent_base::{GroupName, MemberName};
use dezent_market::Account;
use jiff::{SignedDuration, Timestamp};
use ring::digest::{SHA256, digest};
use ring::hmac;
use serde::{Deserialize, Serialize};

use crate::PublicKey;
use crate::Secret;

const PASS_PREFIX: &str = "2.";
const PASS_LIFETIME: SignedDuration = SignedDuration::from_hours(30 * 24);
/// A pass from further ahead was made while the clock was wrong.
const CLOCK_SLACK: SignedDuration = SignedDuration::from_hours(1);
/// For each member, and for the operator.
const LOGOUTS_KEPT: usize = 16;
/// A viewer gets the same link throughout a slot, so asking again and again stores nothing.
const SLOT_SECONDS: i64 = 900;
/// How many slots a link outlasts its own.
const LINK_SLOTS: i64 = 4;

/// Whom a pass is for. A member's is worth only as much as the key that asked for it.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Viewer {
    Operator,
    Member {
        group: GroupName,
        account: Account,
        /// None for a member who came in plain text.
        key: Option<PublicKey>,
    },
    /// A member whom the operator has let in, and who needs no key.
    Guest {
        group: GroupName,
        account: Account,
        /// How often the member had been revoked by then.
        revocations: u64,
    },
}

/// What a pass says. Its time tells it from the viewer's other logins.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Login {
    pub viewer: Viewer,
    pub began: Timestamp,
    /// Whom the operator's link was made for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<MemberName>,
}

/// What passes are signed with, and which of them are void. It never shows in a log.
#[derive(Clone, Serialize, Deserialize)]
pub struct PassKeys {
    operator: String,
    members: String,
    /// By [`Viewer::label`].
    #[serde(default)]
    logouts: BTreeMap<String, Logouts>,
}

/// No clock decides what is forgotten here, so a wrong one cannot bring a pass back.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Logouts {
    /// Every login that began up to then has ended.
    all_until: Timestamp,
    /// When the later ones that have ended began.
    single: BTreeSet<Timestamp>,
    #[serde(default)]
    revocations: u64,
}

/// The links that can still be opened.
#[derive(Default)]
pub struct Links {
    /// Each viewer's code for each name, by the slot in which it was made.
    slots: BTreeMap<i64, HashMap<Viewer, BTreeMap<Option<MemberName>, String>>>,
    /// By code.
    viewers: HashMap<String, (Viewer, Option<MemberName>)>,
}

/// Compares digests, so that the time it takes says nothing of the secret.
pub fn is_same_secret(own: &str, shown: &str) -> bool {
    digest(&SHA256, own.as_bytes()).as_ref() == digest(&SHA256, shown.as_bytes()).as_ref()
}

impl Viewer {
    /// The same for all keys of a member.
    fn label(&self) -> String {
        match self {
            Self::Operator => "operator".to_owned(),
            Self::Member { group, account, .. } | Self::Guest { group, account, .. } => {
                member_label(group, *account)
            }
        }
    }
}

fn member_label(group: &GroupName, account: Account) -> String {
    format!("{account} {group}")
}

impl PassKeys {
    pub fn new(operator: Secret, members: Secret) -> Self {
        let [operator, members] = [operator, members].map(|it| URL_SAFE_NO_PAD.encode(it.0));
        Self { operator, members, logouts: BTreeMap::new() }
    }

    /// Voids all of the operator's passes.
    pub fn replace_operator(&mut self, secret: Secret) {
        self.operator = URL_SAFE_NO_PAD.encode(secret.0);
    }

    /// A member's pass on the operator's word, and when it expires.
    pub fn guest_pass(
        &self,
        group: &GroupName,
        account: Account,
        now: Timestamp,
    ) -> (String, Timestamp) {
        let logouts = self.logouts.get(&member_label(group, account));
        let revocations = logouts.map_or(0, |logouts| logouts.revocations);
        let viewer = Viewer::Guest { group: group.clone(), account, revocations };
        let expires = now.checked_add(PASS_LIFETIME).unwrap_or(Timestamp::MAX);
        (self.sign(&Login { viewer, began: now, name: None }), expires)
    }

    /// Voids all the passes that the operator has given a member so far.
    pub fn revoke_guest(&mut self, group: &GroupName, account: Account) {
        self.logouts.entry(member_label(group, account)).or_default().revocations += 1;
    }

    pub fn sign(&self, login: &Login) -> String {
        let claim = serde_json::json!(login).to_string();
        let tag = hmac::sign(&self.key_for(&login.viewer), claim.as_bytes());
        format!("{PASS_PREFIX}{}.{}", URL_SAFE_NO_PAD.encode(claim), URL_SAFE_NO_PAD.encode(tag))
    }

    /// What `pass` says, if this server signed it and the login has neither expired nor ended.
    pub fn login(&self, pass: &str, now: Timestamp) -> Option<Login> {
        let (claim, tag) = pass.strip_prefix(PASS_PREFIX)?.split_once('.')?;
        let (claim, tag) = (URL_SAFE_NO_PAD.decode(claim).ok()?, URL_SAFE_NO_PAD.decode(tag).ok()?);
        let login: Login = serde_json::from_slice(&claim).ok()?;
        hmac::verify(&self.key_for(&login.viewer), &claim, &tag).ok()?;
        let is_in_date = (-CLOCK_SLACK..PASS_LIFETIME).contains(&now.duration_since(login.began));
        let has_ended = self.logouts.get(&login.viewer.label()).is_some_and(|logouts| {
            let is_revoked = matches!(login.viewer, Viewer::Guest { revocations, .. } if revocations != logouts.revocations);
            is_revoked || login.began <= logouts.all_until || logouts.single.contains(&login.began)
        });
        (is_in_date && !has_ended).then_some(login)
    }

    /// Voids a login's pass. After many, the viewer's oldest other logins end too.
    pub fn log_out(&mut self, login: &Login) {
        let logouts = self.logouts.entry(login.viewer.label()).or_default();
        logouts.single.insert(login.began);
        if logouts.single.len() > LOGOUTS_KEPT {
            logouts.all_until = logouts.single.pop_first().unwrap_or(logouts.all_until);
        }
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
        viewer: &Viewer,
        name: Option<MemberName>,
        fresh: Secret,
        now: Timestamp,
    ) -> (String, Timestamp) {
        let slot = self.forget_expired(now);
        let links = self.slots.entry(slot).or_default();
        let code = links
            .entry(viewer.clone())
            .or_default()
            .entry(name.clone())
            .or_insert_with(|| URL_SAFE_NO_PAD.encode(fresh.0));
        self.viewers.insert(code.clone(), (viewer.clone(), name));
        let expires = Timestamp::from_second((slot + 1 + LINK_SLOTS) * SLOT_SECONDS);
        (code.clone(), expires.unwrap_or(Timestamp::MAX))
    }

    /// Each opening of a link is a login of its own.
    pub fn open(&mut self, code: &str, now: Timestamp) -> Option<Login> {
        self.forget_expired(now);
        let (viewer, name) = self.viewers.get(code)?.clone();
        Some(Login { viewer, began: now, name })
    }

    /// Voids the links that a login may have come from.
    pub fn close(&mut self, Login { viewer, began, name }: &Login) {
        for (_, links) in self.slots.range_mut(..=slot_of(*began)) {
            let code = links.get_mut(viewer).and_then(|codes| codes.remove(name));
            code.and_then(|code| self.viewers.remove(&code));
        }
    }

    /// Voids a viewer's links, whomever they were made for.
    pub fn close_all(&mut self, viewer: &Viewer) {
        for links in self.slots.values_mut() {
            let codes = links.remove(viewer).unwrap_or_default();
            codes.values().for_each(|code| drop(self.viewers.remove(code)));
        }
    }

    /// Returns the present slot.
    fn forget_expired(&mut self, now: Timestamp) -> i64 {
        let slot = slot_of(now);
        let has_expired = |made: &i64, _: &mut _| !(slot - LINK_SLOTS..=slot).contains(made);
        for (_, links) in self.slots.extract_if(.., has_expired) {
            links
                .values()
                .flat_map(BTreeMap::values)
                .for_each(|code| drop(self.viewers.remove(code)));
        }
        slot
    }
}

fn slot_of(time: Timestamp) -> i64 {
    time.as_second().div_euclid(SLOT_SECONDS)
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

    fn login(viewer: Viewer, minutes: i64) -> Login {
        Login { viewer, began: minutes_later(minutes), name: None }
    }

    #[test]
    fn a_link_lasts_an_hour_and_its_pass_a_month() {
        let (keys, mut links) = (keys(), Links::default());
        let (code, expires) = links.issue(&member(16), None, Secret([3; _]), NOW);
        assert!((minutes_later(60)..=minutes_later(75)).contains(&expires));
        let pass = keys.sign(&links.open(&code, expires - SignedDuration::from_secs(1)).unwrap());
        assert_eq!(links.open(&code, expires), None);

        let holds = |days: i64| keys.login(&pass, minutes_later(days * 1_440)).is_some();
        assert_eq!([-1, 29, 31].map(holds), [false, true, false]);
    }

    #[test]
    fn revoking_voids_a_guests_passes_whatever_the_clock_says() {
        let (mut keys, north) = (keys(), "north".parse().unwrap());
        let [own, other] =
            [16, 17].map(|it| keys.guest_pass(&north, Account(it), minutes_later(30)).0);
        keys.revoke_guest(&north, Account(16));
        let (new, expires) = keys.guest_pass(&north, Account(16), NOW);
        assert_eq!(
            [&own, &other, &new].map(|it| keys.login(it, NOW).is_some()),
            [false, true, true]
        );
        assert_eq!(keys.login(&new, expires), None);
    }

    #[test]
    fn asking_all_day_keeps_five_links() {
        let mut links = Links::default();
        for minute in 0..1_440 {
            links.issue(&member(16), None, Secret::generate().unwrap(), minutes_later(minute));
        }
        assert_eq!((links.slots.len(), links.viewers.len()), (5, 5));
    }

    #[test]
    fn a_signature_fits_no_other_viewer() {
        let keys = keys();
        let own = keys.sign(&login(member(16), 0));
        let (_, tag) = own.rsplit_once('.').unwrap();
        for other in [member(17), Viewer::Operator] {
            let pass = keys.sign(&login(other, 0));
            let (claim, _) = pass.rsplit_once('.').unwrap();
            assert_eq!(keys.login(&format!("{claim}.{tag}"), NOW), None);
        }
        for junk in ["", "2.", "2..", "2.e30.e30", "3.a.b"] {
            assert_eq!(keys.login(junk, NOW), None);
        }
    }

    #[test]
    fn a_new_operator_key_leaves_the_members_logged_in() {
        let mut keys = keys();
        let passes = [Viewer::Operator, member(16)].map(|viewer| keys.sign(&login(viewer, 0)));
        keys.replace_operator(Secret([3; _]));
        assert_eq!(passes.map(|pass| keys.login(&pass, NOW).is_some()), [false, true]);
    }

    #[test]
    fn many_logouts_stay_void_in_bounded_room() {
        let mut keys = keys();
        (0..100).for_each(|minute| keys.log_out(&login(member(16), minute)));
        let holds = |login| keys.login(&keys.sign(&login), minutes_later(200)).is_some();
        assert!(!(0..100).any(|minute| holds(login(member(16), minute))));
        assert!(holds(login(member(16), 100)) && holds(login(member(17), 0)));
        assert_eq!(keys.logouts.values().map(|it| it.single.len()).sum::<usize>(), LOGOUTS_KEPT);
    }
}
