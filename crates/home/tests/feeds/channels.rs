//! Shelly's channels that are meters of their own.

use dezent_home::feeds::Options;

use crate::Bench;

fn with_paths(paths: &[&str], topic: Option<&str>) -> Bench {
    let paths = paths.iter().map(|path| path.parse().unwrap()).collect();
    Bench::with(Options { paths, topic: topic.map(str::to_owned), ..Options::default() })
}

fn event(channel: usize, watts: i64) -> String {
    format!(
        r#"m/events/rpc {{"src":"shellypro3em-01","params":{{"em1:{channel}":{{"act_power":{watts}}}}}}}"#
    )
}

fn status(channel: usize, watts: i64) -> String {
    format!(r#"m/status/em1:{channel} {{"id":{channel},"act_power":{watts}}}"#)
}

#[test]
fn the_monophase_profile_asks_which_channels_count_and_blames_no_sign() {
    let all = |returned| {
        format!(
            r#"{{"em1:0":{{"act_power":-500}},"em1:1":{{"act_power":450}},"em1:2":{{"act_power":250}},"em1data:0":{{"total_act_energy":1,"total_act_ret_energy":{returned}}}}}"#
        )
    };
    Bench::new().line(&all(10)).rests("--path em1:2.act_power");
    with_paths(&["*.act_power"], None).line(&all(10)).wait(60).line(&all(20)).trades(200);
    for message in [event, status] {
        let mut bench = Bench::new();
        bench.line(&message(0, 5)).rests("waiting for em1:1");
        bench.line(&message(1, 6)).line(&message(2, 7)).rests("separate meters");
    }
}

#[test]
fn channels_that_come_one_a_message_are_added_up_while_all_are_fresh() {
    let ways = [(event as fn(_, _) -> _, "m"), (event, "m/events/rpc"), (status, "m")];
    for (message, topic) in ways {
        for path in ["*.act_power", "params.*.act_power"] {
            let mut bench = with_paths(&[path], Some(topic));
            bench.line(&message(0, -500)).line(&message(1, 450)).rests("waiting for em1:2");
            bench.line(&message(2, 250)).trades(200);
            bench.wait(61).line(&message(0, 1)).line(&message(1, 2)).rests("stale");
            bench.line(&message(2, 3)).trades(6);
        }
    }
}

#[test]
fn another_channel_neither_changes_nor_renews_the_chosen_one() {
    let mut bench = with_paths(&["em1:1.act_power"], Some("m"));
    bench.line(&event(1, 450)).line(&event(0, 9)).trades(450);
    bench.wait(61).line(&event(2, 9)).rests("stale");
    with_paths(&[], Some("m/status/em1:2")).line(&status(2, 250)).trades(250);
}
