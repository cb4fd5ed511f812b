//! One agent for many households, fed by one subscription at a real Mosquitto.

use crate::common::Expect;
use crate::process::Process;
use crate::prosumer_broker::Broker;
use crate::site::Site;

fn meter(broker: &Broker, id: &str, watts: i64) -> Process {
    let payload = format!(r#"{{"Time":"","SML":{{"Power_curr":{watts}}}}}"#);
    broker.device(&format!("tele/{id}/SENSOR"), &payload)
}

#[test]
fn one_connection_feeds_each_member_by_its_meter_id_and_follows_the_operator() {
    let (site, broker) = (Site::secured("street", 1, ""), Broker::start(""));
    let run = |line: &str| {
        let mut command = site.command([]);
        command.args(line.split(' '));
        command
    };
    // One id begins like the other, and a stranger's like both.
    run("member add up --meter AT1 --agent no").exits(0);
    run("member add down --meter AT10 --agent no").exits(0);
    let _meters = [("at-1", 100), ("AT10", 200), ("AT100", 300), ("AT2", 400)]
        .map(|(id, watts)| meter(&broker, id, watts));
    let token = run("member token up down").text();
    let mut join = site.command(["agent", "--json", "--state", "block", "--join", token.trim()]);
    let mut agent = Process::start(join.args(["--meter", &broker.url("tele/+")]));
    let orders = |agent: &Process, member: &str, watts: u64| {
        agent.prints(member, |told| told["member"] == member && told["watts"] == watts);
    };
    orders(&agent, "up", 100);
    orders(&agent, "down", 200);

    run("member add new --meter AT100 --gateway-of nobody").is_refused(&["no member \"nobody\""]);
    assert_eq!(run("member add new --meter AT100 --gateway-of up").text(), "");
    run("member set down --meter AT2").exits(0);
    orders(&agent, "new", 300);
    orders(&agent, "down", 400);
    run("member revoke up").exits(0);
    run("member set up --gateway-of new").is_refused(&["needs a new token"]);

    for told in agent.json_lines() {
        let own = [("up", 100), ("down", 200), ("down", 400), ("new", 300)];
        assert!(own.iter().any(|it| told["member"] == it.0 && told["watts"] == it.1), "{told}");
    }
    let connections = broker.process.log().matches(" as dezent").count();
    assert_eq!(connections, 1, "{}", broker.process.log());

    agent.stop();
    orders(&Process::start(&mut run("agent --json --state block")), "new", 300);
}

#[test]
fn a_gateway_may_begin_with_one_member() {
    let (site, broker) = (Site::secured("street", 1, ""), Broker::start(""));
    let run = |line: &str| {
        let mut command = site.command([]);
        command.args(line.split(' '));
        command
    };
    run("member add first --meter AT1").exits(0);
    run("member add next --meter AT2 --gateway-of first").is_refused(&["token --gateway"]);
    let _meters = [("AT1", 100), ("AT2", 200)].map(|(id, watts)| meter(&broker, id, watts));
    let token = run("member token --gateway first").text();
    let mut join = run("agent --json --state block --gateway --join");
    let agent = Process::start(join.args([token.trim(), "--meter", &broker.url("tele/+")]));
    agent.prints("first", |told| told["member"] == "first" && told["watts"] == 100);
    run("member add next --meter AT2 --gateway-of first").exits(0);
    agent.prints("next", |told| told["member"] == "next" && told["watts"] == 200);
}
