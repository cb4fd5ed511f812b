use dezent_base::{GroupName, Price, Side, Watts};
use dezent_market::{Account, Concession, Order};
use dezent_trust::access::{Door, may_act_for, may_enter, may_order, may_speak_for, may_tie};
use dezent_trust::{PublicKey, *};
use jiff::Timestamp;

const NOW: Timestamp = Timestamp::UNIX_EPOCH;

fn name(name: &str) -> GroupName {
    name.parse().unwrap()
}

fn key(nth: u8) -> PublicKey {
    let mut point = [nth; PublicKey::LEN];
    point[0] = 4;
    PublicKey::from_point(&point).unwrap()
}

fn agent(accounts: &[u32]) -> Role {
    Role::Agent { group: name("town"), accounts: accounts.iter().copied().map(Account).collect() }
}

fn child(subtree: &[&str]) -> Neighbour {
    Neighbour::Child { subtree: subtree.iter().copied().map(name).collect() }
}

fn enrol(grants: &mut Grants, nth: u8, role: Role) -> Caller {
    grants.invite(&Secret([nth; 16]), role, Timestamp::MAX).unwrap();
    grants.redeem(&Secret([nth; 16]), key(nth), NOW).unwrap();
    Caller::Key(key(nth))
}

fn neighbour(grants: &mut Grants, nth: u8, called: &str, kind: Neighbour) -> Caller {
    grants.admit(&name("town"), &name(called), kind).unwrap();
    enrol(grants, nth, Role::Neighbour { group: name("town"), name: name(called) })
}

#[test]
fn each_caller_enters_only_its_doors() {
    let mut grants = Grants::default();
    let table = [
        (Caller::PlainText { is_loopback: false }, "....."),
        (Caller::PlainText { is_loopback: true }, "P...."),
        (Caller::TrustedPlainText, "P.MC."),
        (Caller::NoCertificate, "PE..."),
        (Caller::Key(key(9)), "PE..."),
        (enrol(&mut grants, 1, agent(&[16])), "PEM.."),
        (neighbour(&mut grants, 2, "north", child(&[])), "PE.C."),
        (Caller::Operator, "PE.CA"),
    ];
    let doors = [Door::Public, Door::Enrolment, Door::Members, Door::Groups, Door::Admin];
    for (caller, open) in table {
        for (door, mark) in doors.into_iter().zip(open.chars()) {
            assert_eq!(
                may_enter(&grants, caller, door).is_ok(),
                mark != '.',
                "{caller:?} {door:?}"
            );
        }
    }
}

#[test]
fn a_token_works_once_in_its_time_and_for_a_new_key() {
    let (mut grants, secret) = (Grants::default(), Secret([2; 16]));
    enrol(&mut grants, 1, agent(&[16]));
    let expires = Timestamp::from_second(60).unwrap();
    grants.invite(&secret, agent(&[17]), expires).unwrap();

    assert_eq!(grants.redeem(&Secret([3; 16]), key(2), NOW), Err(GrantError::UnknownToken));
    assert_eq!(grants.redeem(&secret, key(2), expires), Err(GrantError::ExpiredToken(expires)));
    assert_eq!(grants.redeem(&secret, key(1), NOW), Err(GrantError::KeyInUse));
    assert_eq!(grants.redeem(&secret, key(2), NOW), Ok(()));
    assert_eq!(grants.redeem(&secret, key(3), NOW), Err(GrantError::UsedToken));
}

#[test]
fn revoking_a_member_leaves_its_gateway_the_others_and_closes_plain_text() {
    let mut grants = Grants::default();
    let gateway = enrol(&mut grants, 1, agent(&[16, 17]));
    grants.invite(&Secret([2; 16]), agent(&[16]), Timestamp::MAX).unwrap();
    grants.revoke_member(&name("town"), Account(16));

    let may = |caller, group, account| may_act_for(&grants, caller, &name(group), Account(account));
    assert_eq!(may(gateway, "town", 16), Err(Denied::OtherMember));
    assert_eq!(may(gateway, "town", 17), Ok(()));
    assert_eq!(may(gateway, "north", 17), Err(Denied::OtherMember));
    assert_eq!(may(Caller::TrustedPlainText, "town", 16), Err(Denied::SecuredMember));
    assert_eq!(may(Caller::TrustedPlainText, "town", 18), Ok(()));
    assert_eq!(grants.check_token(&Secret([2; 16]), &key(2), NOW), Err(GrantError::UnknownToken));
}

#[test]
fn a_gateway_grows_but_not_a_households_agent_and_not_by_whom_it_has_lost() {
    let (mut grants, town) = (Grants::default(), name("town"));
    let (gateway, own) =
        (enrol(&mut grants, 1, agent(&[16, 17])), enrol(&mut grants, 2, agent(&[16])));
    enrol(&mut grants, 3, agent(&[20]));
    let extend = |grants: &mut Grants, peer, account| {
        grants.extend_gateway((&town, Account(peer)), &[Account(account)].into(), 3)
    };
    assert_eq!(extend(&mut grants, 20, 18), Err(GrantError::NoGateway));
    assert_eq!(extend(&mut grants, 16, 18), Ok(()));
    let may = [gateway, own, Caller::TrustedPlainText]
        .map(|caller| may_act_for(&grants, caller, &town, Account(18)).is_ok());
    assert_eq!(may, [true, false, false]);
    assert_eq!(extend(&mut grants, 16, 19), Err(GrantError::GatewayFull(3)));
    grants.revoke_member(&town, Account(18));
    assert_eq!(extend(&mut grants, 16, 18), Err(GrantError::RevokedAtGateway));
}

#[test]
fn a_member_without_an_agent_is_closed_to_plain_text_also_after_a_restore() {
    let (mut grants, mut backup, town) = (Grants::default(), Grants::default(), name("town"));
    grants.reserve(&town, Account(16));
    backup.take_over(&town, grants.revocations(&town));
    for grants in [&grants, &backup] {
        let may = may_act_for(grants, Caller::TrustedPlainText, &town, Account(16));
        assert_eq!(may, Err(Denied::SecuredMember));
    }
    assert!(grants.member_standings(&town, NOW).is_empty());
    grants.revoke_member(&town, Account(16));
    assert_eq!(grants.member_standings(&town, NOW)[&Account(16)], Standing::LockedOut);
}

#[test]
fn a_child_speaks_only_for_its_own_subtree() {
    let mut grants = Grants::default();
    let north = neighbour(&mut grants, 1, "north", child(&["lane"]));
    let peer = neighbour(&mut grants, 2, "village", Neighbour::Peer);
    let may = |caller, child, home| {
        may_speak_for(&grants, caller, (&name("town"), &name(child)), false, [name(home)].iter())
            .is_ok()
    };
    assert!(["north", "north/1", "lane"].into_iter().all(|home| may(north, "north", home)));
    assert!(!["south", "northwest", "town"].into_iter().any(|home| may(north, "north", home)));
    assert!(!may(north, "lane", "lane") && !may(peer, "village", "village"));
    assert!(
        !may(Caller::Operator, "north", "north")
            && !may(Caller::TrustedPlainText, "north", "north")
    );
    let plain = |child, home| may(Caller::TrustedPlainText, child, home);
    assert!(plain("guest", "guest") && plain("guest", "yard"));
    assert!(!["north", "north/1", "lane"].into_iter().any(|home| plain("guest", home)));
    assert!(!plain("lane", "yard"));
}

#[test]
fn no_home_group_gets_two_speakers() {
    let mut grants = Grants::default();
    neighbour(&mut grants, 1, "north", child(&["lane", "east/1"]));
    for (called, subtree) in
        [("lane", "a"), ("north/1", "a"), ("east", "a"), ("south", "lane"), ("south", "town")]
    {
        let admitted = grants.admit(&name("town"), &name(called), child(&[subtree]));
        assert!(matches!(admitted, Err(GrantError::SubtreeTaken { .. })), "{called} {subtree}");
    }
}

#[test]
fn firm_and_flexible_orders_share_the_connection_limit() {
    let order = |side, watts| Order::firm(side, Watts(watts), Price(0), Concession::FULL).unwrap();
    let flexible = |side, watts| order(side, watts).with_limit(Some(Price(0))).unwrap();
    let limit = Some(Watts(1_000));
    assert_eq!(may_order(limit, &[order(Side::Buy, 1_000), flexible(Side::Sell, 1_000)]), Ok(()));
    assert!(may_order(limit, &[order(Side::Sell, 600), flexible(Side::Sell, 401)]).is_err());
}

#[test]
fn an_expired_token_is_forgotten_after_a_month() {
    let (mut grants, secret) = (Grants::default(), Secret([2; 16]));
    grants.invite(&secret, agent(&[17]), NOW).unwrap();
    for (days, answer) in [(29, GrantError::ExpiredToken(NOW)), (30, GrantError::UnknownToken)] {
        let then = Timestamp::from_second(days * 86_400).unwrap();
        grants.forget_expired(then);
        assert_eq!(grants.check_token(&secret, &key(2), then), Err(answer));
        assert_eq!(grants.member_standings(&name("town"), then)[&Account(17)], Standing::LockedOut);
    }
}

#[test]
fn a_used_token_is_remembered_only_as_long_as_its_certificate() {
    let mut grants = Grants::default();
    enrol(&mut grants, 1, agent(&[16]));
    let again = |grants: &Grants| grants.check_token(&Secret([1; 16]), &key(2), NOW);
    assert_eq!(again(&grants), Err(GrantError::UsedToken));
    grants.revoke_member(&name("town"), Account(16));
    assert_eq!(again(&grants), Err(GrantError::UnknownToken));
}

#[test]
fn a_peer_negotiates_only_as_itself_and_only_with_its_certificate() {
    let mut grants = Grants::default();
    let (peer, member) =
        (neighbour(&mut grants, 1, "mill", Neighbour::Peer), enrol(&mut grants, 2, agent(&[16])));
    let may = |caller, group, other| may_tie(&grants, caller, (&name(group), &name(other)), false);
    assert_eq!(may(peer, "town", "mill"), Ok(()));
    assert_eq!(may(Caller::TrustedPlainText, "town", "mill"), Err(Denied::PlainText));
    for (caller, group, other) in [
        (peer, "town", "farm"),
        (peer, "east", "mill"),
        (member, "town", "mill"),
        (Caller::Operator, "town", "mill"),
    ] {
        assert_eq!(may(caller, group, other), Err(Denied::OtherPeer));
    }
}
