use dezent_clusters::{PlanFileError, plan_from_json, plan_to_json};
use dezent_market::{DailyPlan, MemberName};

/// Version 1, as it must always be read.
const PLAN: &str = r#"{"version": 1, "timezone": "Europe/Berlin", "windows": [
  {"start": "22:00", "end": "02:30", "clusters": [["wind", "flat"]]},
  {"start": "08:00", "end": "16:00", "clusters": [["roof", "flat", "shop"], ["wind"]]},
  {"start": "02:30", "end": "06:00", "clusters": []}]}"#;

fn edited(from: &str, to: &str) -> Result<DailyPlan<MemberName>, PlanFileError> {
    assert!(PLAN.contains(from));
    plan_from_json(&PLAN.replace(from, to))
}

#[test]
fn a_plan_follows_the_local_clock_on_every_day() {
    let plan = plan_from_json(PLAN).unwrap();
    for (time, start) in [
        ("2016-06-21T07:59:59.5+02", None),
        ("2016-06-21T08:00+02", Some("08:00")),
        ("2016-06-21T16:00+02", None),
        ("2031-01-05T15:59+01", Some("08:00")),
        ("2016-06-21T23:00+02", Some("22:00")),
        ("2016-03-27T01:59+01", Some("22:00")),
        ("2016-03-27T03:00+02", Some("02:30")),
        ("2016-10-30T02:45+02", Some("02:30")),
        ("2016-10-30T02:15+01", Some("22:00")),
    ] {
        let window = plan.window_at(time.parse().unwrap()).map(|it| &plan.windows()[it]);
        assert_eq!(window.map(|it| it.start.to_string()).as_deref(), start, "{time}");
    }
    assert_eq!(plan_from_json(&plan_to_json(&plan)), Ok(plan));
}

#[test]
fn a_window_that_ends_when_it_starts_lasts_all_day() {
    let text = r#"{"version": 1, "timezone": "UTC", "windows":
        [{"start": "0:00", "end": "24:00", "clusters": []}]}"#;
    let plan = plan_from_json(text).unwrap();
    assert_eq!(plan.window_at("2016-06-21T23:59:59Z".parse().unwrap()), Some(0));
}

#[test]
fn a_group_gets_the_clusters_that_have_two_of_its_members() {
    let own =
        |name: &MemberName| ["shop", "roof", "wind"].iter().position(|it| *it == name.as_str());
    let plan = plan_from_json(PLAN).unwrap().among(own);
    let clusters: Vec<_> = plan.windows().iter().map(|it| it.clusters.clone()).collect();
    assert_eq!(clusters, [vec![], vec![vec![1, 0]], vec![]]);
}

#[test]
fn a_faulty_plan_is_refused_with_the_cause() {
    for (from, to, cause) in [
        (r#""version": 1"#, r#""version": 2, "new": 1"#, "version 2"),
        (r#""version": 1,"#, "", "no `version`"),
        ("Europe/Berlin", "Berlin", "no time zone"),
        ("Europe/Berlin", "Etc/Unknown", "no time zone"),
        ("06:00", "08:01", "start at 02:30 and at 08:00 overlap"),
        (r#""end": "02:30""#, r#""end": "03:00""#, "start at 22:00 and at 02:30 overlap"),
        (r#"["wind"]"#, r#"["shop"]"#, r#""shop" is named twice in the window from 08:00"#),
        ("16:00", "4 pm", "no time of day; write 08:00 at line 3"),
        (r#""clusters": []"#, r#""cluster": []"#, "unknown field `cluster`"),
    ] {
        let error = edited(from, to).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
