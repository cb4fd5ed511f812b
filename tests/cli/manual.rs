//! Man pages and shell completions.

use std::process::Command;

use crate::common::{Expect, dezent};

#[test]
fn each_command_has_a_man_page_with_its_flags() {
    let dir = tempfile::tempdir().unwrap();
    dezent(["man", "man1"]).current_dir(&dir).exits(0);
    let page = |name: &str| std::fs::read_to_string(dir.path().join(format!("man1/{name}.1")));
    assert!(page("dezent").unwrap().contains(r"dezent\-serve(1)"));
    let add = page("dezent-member-add").unwrap();
    assert!(add.contains(r"\-\-limit\-kw") && add.contains("dezent member add"), "{add}");
    assert!(page("dezent-help").is_err());
    dezent(["man", "man1/dezent.1"]).current_dir(&dir).is_refused(&["cannot write in man1"]);
}

#[test]
fn bash_completes_commands_and_flags() {
    let script = dezent(["completions", "bash"]).text();
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("completions"), script).unwrap();
    let complete = |words: &str| {
        let ask = format!(
            "source ./completions; COMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            _dezent dezent \"${{COMP_WORDS[-1]}}\" \"${{COMP_WORDS[-2]}}\"; echo \"${{COMPREPLY[@]}}\""
        );
        Command::new("bash").args(["-c", &ask]).current_dir(&dir).text()
    };
    assert_eq!(complete("dezent sim"), "simulate\n");
    assert_eq!(complete("dezent init --sc"), "--scenario\n");
    dezent(["completions", "dos"]).is_refused(&["bash", "zsh", "fish"]);
}
