//! Runs the manual's examples, and compares what they print with what it shows.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use crate::sandbox::{COMMAND, Run, Sandbox, docs};

/// Each `$` line of a page's `console` blocks, with the text below it.
fn steps(page: &str) -> Vec<(&str, &str)> {
    let blocks =
        page.split("```console").skip(1).map(|rest| &rest[..rest.find("```").expect("a closed block")]);
    let steps = blocks.flat_map(|block| block.split("\n$ ").skip(1));
    steps
        .map(|step| step.split_once('\n').unwrap_or((step, "")))
        .map(|(line, shown)| (line, shown.trim_end()))
        .collect()
}

/// Whether `text` is `pattern`, in which `…` stands for any part of one line.
fn matches(pattern: &str, text: &str) -> bool {
    let Some((head, rest)) = pattern.split_once('…') else { return pattern == text };
    text.strip_prefix(head).is_some_and(|text| {
        let line_end = text.find('\n').unwrap_or(text.len());
        (0..=line_end).any(|skipped| text.get(skipped..).is_some_and(|text| matches(rest, text)))
    })
}

#[test]
fn the_worked_examples_print_what_they_show() {
    run_page("examples.md", 20);
    run_page("formats.md", 5);
    run_page("answers.md", 8);
    run_page("command.md", 2);
}

fn run_page(name: &str, least_steps: usize) {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("docs")).unwrap();
    std::os::unix::fs::symlink(docs().join("samples"), sandbox.path("docs/samples")).unwrap();
    let path = format!("{}:{}", Path::new(COMMAND).parent().unwrap().display(), env::var("PATH").unwrap());
    let page = fs::read_to_string(docs().join(name)).unwrap();
    let steps = steps(&page);
    assert!(steps.len() > least_steps);

    let mut faults = Vec::new();
    for (k, &(line, shown)) in steps.iter().enumerate() {
        // A file that is shown before any command names it is an input.
        let is_new = |name: &&str| !steps[..k].iter().any(|(earlier, _)| earlier.contains(name));
        if let Some(name) = line.strip_prefix("cat ").filter(is_new) {
            sandbox.text(name, &format!("{shown}\n"));
        }
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("exec 2>&1; {line}")]).current_dir(sandbox.path("")).env("PATH", &path);
        let run = Run::from(shell.output().unwrap());
        let code = if shown.starts_with("error:") { 2 } else { 0 };
        if run.code != Some(code) || !matches(shown, run.stdout.trim_end()) {
            faults.push(format!("$ {line}\n{}(exit status {:?})", run.stdout, run.code));
        }
    }
    assert!(faults.is_empty(), "these print something else:\n{}", faults.join("\n"));
}

#[test]
fn the_reference_names_every_flag() {
    let page = fs::read_to_string(docs().join("command.md")).unwrap();
    for command in ["denoise", "cut", "isotonic", "segment"] {
        let help = Sandbox::new().run(&format!("{command} --help")).stdout;
        let words = help.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
        let flags: Vec<_> = words.filter(|word| word.starts_with("--")).collect();
        assert!(flags.len() > 10);
        for flag in flags {
            assert!(
                page.contains(&format!("`{flag}`")) || page.contains(&format!("`{flag} ")),
                "{command} {flag}"
            );
        }
    }
}

#[test]
fn an_ellipsis_stays_within_its_line() {
    assert!(matches("a … c\nd", "a b b c\nd"));
    assert!(!matches("a … d", "a b\nc d") && !matches("a … c", "a b d") && !matches("a", "a b"));
}
