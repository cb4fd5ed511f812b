//! One target under libFuzzer. `scripts/fuzz` builds it with coverage, and names the target.
#![no_main]

use std::sync::LazyLock;

use dezent_fuzz::{TARGETS, Target};

static TARGET: LazyLock<Target> = LazyLock::new(|| {
    let name = std::env::var("DEZENT_FUZZ_TARGET").unwrap_or_default();
    TARGETS.into_iter().find(|target| target.name == name).unwrap_or_else(|| {
        eprintln!("error: name one of these targets: {}", TARGETS.map(|it| it.name).join(", "));
        std::process::exit(2)
    })
});

/// The samples start the corpus, which is the working directory.
fn write_samples() {
    for (nth, sample) in (TARGET.samples)().into_iter().enumerate() {
        std::fs::write(format!("sample-{nth}"), sample).expect("the corpus can be written");
    }
}

libfuzzer_sys::fuzz_target!(init: write_samples(), |input: &[u8]| {
    (TARGET.check)(input);
});
