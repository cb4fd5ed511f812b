use dezent_home::feeds::{Feed, Options};

use crate::Bench;

fn on(topic: &str) -> Bench {
    Bench::with(Options { topic: Some(topic.to_owned()), ..Options::default() })
}

#[test]
fn a_retained_value_is_never_traded_on() {
    for named in ["evcc", "evcc/site/gridPower"] {
        let mut bench = on(named);
        bench.feed.handle_message("evcc/site/gridPower", b"4000", true, bench.now);
        bench.rests("retained").line("evcc/site/gridPower 12").trades(12);
        // The broker sends it again after every reconnect.
        bench.wait(61);
        bench.feed.handle_message("evcc/site/gridPower", b"12", true, bench.now);
        bench.rests("stale");
    }
}

#[test]
fn phases_are_netted_only_when_all_are_there_and_fresh() {
    let mut bench = on("m");
    bench.line("m/emeter/0/power -600\nm/emeter/1/power 400").rests("m/emeter/2/power");
    bench.line("m/emeter/2/power 300").trades(100);
    bench.wait(61).line("m/emeter/0/power -500\nm/emeter/1/power 400").rests("stale");
    bench.line("m/emeter/2/power 300").trades(200);
    bench.line("m/emeter/1/power null\nm/emeter/0/power 1").rests("m/emeter/1/power");
}

#[test]
fn a_whole_topic_is_read_alone() {
    on("m/emeter/1/power").line("m/emeter/1/power 400").trades(400);
    on("any/thing").line("any/thing/else 9").rests("whole topic").line("any/thing 5").trades(5);
}

#[test]
fn two_devices_under_one_topic_are_not_guessed_between() {
    let message = |name| format!(r#"tele/{name}/SENSOR {{"Time":"","ENERGY":{{"Power":5}}}}"#);
    let mut bench = on("tele");
    bench.line(&message("grid")).line(r#"tele/attic/SENSOR {"Time":"","T":{"C":3}}"#).trades(5);
    bench.line(&message("plug")).line(&message("grid")).rests("tele/grid/ and tele/plug/");
}

#[test]
fn a_meters_phases_win_over_its_relay() {
    let mut bench = on("m");
    bench.line("m/relay/0/power 9\nm/emeter/0/power 1\nm/emeter/1/power 2\nm/emeter/2/power 3");
    bench.line("m/relay/0/power 9").trades(6);
}

#[test]
fn a_state_without_its_unit_is_not_taken_for_watts() {
    on("ha/sensor/grid").line("ha/sensor/grid/state 1.5").rests("--unit");
}

#[test]
fn a_members_meters_are_added_up_as_far_as_they_have_ever_spoken() {
    let mut now = Bench::new().now;
    let mut feeds = ["a", "b", "c"].map(|topic| on(topic).feed);
    let power = |feeds: &[Feed], instant| Feed::joint_power(feeds, instant).ok().map(|it| it.0);
    assert_eq!(power(&feeds, now.instant), None);
    feeds[1].handle_message("b", b"300", false, now);
    feeds[2].handle_message("c", b"-1000", false, now);
    assert_eq!(power(&feeds, now.instant), Some(-700));
    now.instant += std::time::Duration::from_secs(61);
    feeds[1].handle_message("b", b"300", false, now);
    assert_eq!(power(&feeds, now.instant), None);
}
