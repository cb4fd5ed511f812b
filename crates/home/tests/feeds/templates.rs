//! The one test of all templates: each reads the examples that it carries.

use dezent_home::feeds::{Note, Options, Template};

use crate::Bench;

#[test]
fn every_template_reads_its_examples_named_or_not() {
    for (name, template) in Template::built_in() {
        assert!(!template.examples().is_empty(), "{name} has no example");
        for example in template.examples() {
            for template in [Some(template.clone()), None] {
                let mut bench = Bench::with(Options { template, ..Options::default() });
                bench.line(&example.messages.join("\n"));
                let last = bench.notes.last();
                let is_right =
                    matches!(last, Some(Note::Reading { watts, .. }) if *watts == example.watts);
                assert!(is_right, "{name}: {example:?} gave {:?}", bench.notes);
            }
        }
    }
}

#[test]
fn every_file_in_the_folder_is_built_in() {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/templates")).unwrap();
    assert_eq!(files.count(), Template::built_in().count());
}

#[test]
fn a_users_template_is_read_or_refused_with_its_cause() {
    let template = "[[json]]\nadd = ['draw']\nsubtract = ['feed']".parse().ok();
    Bench::with(Options { template, ..Options::default() })
        .line(r#"{"draw":5,"feed":45}"#)
        .trades(-40);
    for (text, cause) in [("", "needs"), ("[[json]]", "`add`"), ("colour = 1", "colour")] {
        assert!(text.parse::<Template>().unwrap_err().to_string().contains(cause));
    }
}
