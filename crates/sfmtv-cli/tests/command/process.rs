//! Streams, signals and exit codes.

use std::io::{self, Write};
use std::process::Stdio;

use crate::sandbox::{Run, Sandbox, assert_close, noisy_disc, number, objective};

const SIDE: usize = 96;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[SIDE, SIDE], &noisy_disc(SIDE));
    sandbox
}

/// The run wrote `early.npy` at λ = 60, and told the truth about it.
#[track_caller]
fn assert_stopped_honestly(sandbox: &Sandbox, run: &Run, status: &str) {
    assert_eq!(run.code, Some(3), "{}", run.stderr);
    let report = &run.reports()[0];
    assert_eq!(report["status"], status);
    let value = objective(&noisy_disc(SIDE), &sandbox.read("early.npy").values, SIDE, 60.0);
    let optimum = number(&sandbox.solve("denoise u.npy --lambda 60").1, "objective");
    assert_close(&[number(report, "objective")], &[value], 1e-9 * value);
    assert!(value - optimum <= number(report, "gap") + 1e-9 * value, "{report}");
}

#[test]
fn a_time_limit_writes_the_best_result_with_a_true_gap() {
    let sandbox = sandbox();
    for method in ["auto", "active-set"] {
        let run = sandbox
            .run(&format!("denoise u.npy --lambda 60 --method {method} --time-limit 0 -o early.npy --json"));
        assert_stopped_honestly(&sandbox, &run, "time-limit");
    }
    assert_eq!(sandbox.solve("denoise u.npy --lambda 60 --time-limit 1e300").1["status"], "optimal");
}

#[cfg(unix)]
#[test]
fn ctrl_c_writes_the_best_result_with_a_true_gap() {
    use std::io::{BufRead, BufReader};

    let sandbox = sandbox();
    // This would take far longer than a signal takes to arrive.
    let slow = "denoise u.npy --lambda 60 --method ap --cold --tol 0 --time-limit 60 -o early.npy --json -v";
    let mut child = sandbox.command(slow).spawn().unwrap();
    let mut trace = BufReader::new(child.stderr.take().unwrap());
    // The handler is in place before the first span closes.
    trace.read_line(&mut String::new()).unwrap();
    let signal = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &signal]).status().unwrap().success());
    io::copy(&mut trace, &mut io::sink()).unwrap();
    assert_stopped_honestly(&sandbox, &child.wait_with_output().unwrap().into(), "interrupted");
}

#[cfg(target_os = "linux")]
#[test]
fn too_little_memory_is_a_refusal() {
    let sandbox = Sandbox::new();
    sandbox.laid_out("u.png", &sfmtv_io::Layout::picture(1500, 1500, 1), &noisy_disc(1500));
    let mut refusals = 0;
    // These limits run from too little to read the picture, past too little to solve, to enough.
    for megabytes in (60..140).step_by(8).chain((140..=300).step_by(40)) {
        let line = format!(
            r#"ulimit -v {megabytes}000; exec "$0" denoise u.png --lambda 1 --threads 1 --time-limit 0.2"#
        );
        let mut shell = std::process::Command::new("sh");
        let run = Run::from(
            shell
                .args(["-c", &line, crate::sandbox::COMMAND])
                .current_dir(sandbox.path(""))
                .output()
                .unwrap(),
        );
        let is_refusal = run.code == Some(2) && run.stderr.contains("u.png") && run.stderr.contains("memory");
        assert!(
            is_refusal || matches!(run.code, Some(0 | 3)),
            "{megabytes} MB: {:?} {}",
            run.code,
            run.stderr
        );
        refusals += usize::from(is_refusal);
    }
    assert!(refusals > 0);
}

#[test]
fn the_command_is_a_filter() {
    let sandbox = Sandbox::new();
    let mut child = sandbox.command("denoise - --lambda 1 -o -").stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"y\n0\n10\n").unwrap();
    let run = Run::from(child.wait_with_output().unwrap());
    assert_eq!(run.stdout.replace(['\t', ' '], ","), "y,fit\n0,1\n10,9\n");
    assert!(run.stderr.starts_with("read 2 values of column 'y'\noptimal: objective 9,"), "{}", run.stderr);
}

#[test]
fn a_closed_pipe_is_no_error_and_loses_no_file() {
    let sandbox = sandbox();
    for arguments in
        ["cut u.npy -o -", "cut u.npy -o kept.npy --json", "cut u.npy -v", "completions bash", "--help"]
    {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let status =
            sandbox.command(arguments).stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
        assert_eq!(status.code(), Some(0), "{arguments}");
    }
    assert_eq!(sandbox.read("kept.npy").values.len(), SIDE * SIDE);
}

#[test]
fn quiet_says_nothing_and_verbose_keeps_to_standard_error() {
    let sandbox = sandbox();
    let quiet = sandbox.run("denoise u.npy --lambda 5 --quiet");
    assert_eq!((quiet.code, quiet.stdout + &quiet.stderr), (Some(0), String::new()));
    let verbose = sandbox.run("denoise u.npy --lambda 5 -v --json -o out.npy --threads 1");
    assert_eq!(verbose.reports().len(), 1);
    assert!(
        ["read", "solve", "write"].iter().all(|span| verbose.stderr.contains(span)),
        "{}",
        verbose.stderr
    );
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            Sandbox::new().run(&format!("completions {shell}")).stdout.contains("edge-weights"),
            "{shell}"
        );
    }
}
