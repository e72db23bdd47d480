//! `--mpi` with real ranks, which talk through shared memory and the loopback interface.

use std::fs;
use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::sandbox::{COMMAND, Run, Sandbox, assert_close, noisy_disc, number, scatter};

const MPIRUN: &str = "--allow-run-as-root --oversubscribe --quiet --timeout 120 \
    --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo --mca odls_base_sigkill_timeout 0";

/// Each rank leaves its process id in `pids/`.
fn mpirun(sandbox: &Sandbox, ranks: usize, arguments: &str) -> Command {
    fs::create_dir_all(sandbox.path("pids")).unwrap();
    let mut command = Command::new("mpirun");
    command.args(MPIRUN.split_whitespace()).args(["-n", &ranks.to_string()]);
    command.args(["sh", "-c", r#"echo $$ > pids/$OMPI_COMM_WORLD_RANK; exec "$0" "$@""#, COMMAND]);
    command.args(arguments.split_whitespace()).args(["--mpi", "--json"]).current_dir(sandbox.path(""));
    command
}

fn run(sandbox: &Sandbox, ranks: usize, arguments: &str) -> Run {
    mpirun(sandbox, ranks, arguments).output().expect("mpirun is installed").into()
}

/// Asserts that the ranks give the one-machine answer. Returns their report and what they traced.
#[track_caller]
fn assert_same(sandbox: &Sandbox, ranks: usize, problem: &str, more: &str) -> (Value, String) {
    let (expected, alone) = sandbox.solve(problem);
    let run = run(sandbox, ranks, &format!("{problem} {more} -o ranks.npy"));
    assert_eq!(run.code, Some(0), "{}", run.stderr);
    let [report] = run.reports().try_into().expect("one report");
    assert_close(&sandbox.read("ranks.npy").values, &expected, 1e-10);
    assert_eq!((&report["status"], &report["size"]), (&"optimal".into(), &alone["size"]));
    assert_close(&[number(&report, "objective") / number(&alone, "objective")], &[1.0], 1e-12);
    (report, run.stderr)
}

#[track_caller]
fn assert_refused(sandbox: &Sandbox, arguments: &str, naming: &str) {
    let before = files(sandbox);
    let run = run(sandbox, 2, &format!("{arguments} -o refused.npy"));
    assert_eq!((run.code, run.stdout.as_str()), (Some(2), ""), "{arguments}: {}", run.stderr);
    assert!(run.stderr.matches("error:").count() == 1 && run.stderr.contains(naming), "{}", run.stderr);
    assert_eq!(files(sandbox), before);
}

fn files(sandbox: &Sandbox) -> Vec<String> {
    let entries = fs::read_dir(sandbox.path("")).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.retain(|name| name != "pids");
    names.sort();
    names
}

#[test]
fn ranks_give_the_one_machine_answer() {
    let sandbox = Sandbox::new();
    let mut volume: Vec<f64> = (0..21 * 90).map(|k| (9.0 * scatter(k)).floor() - 4.0).collect();
    volume[1000] = f64::NAN;
    sandbox.array("disc.npy", &[96, 96], &noisy_disc(96)).array("volume.npy", &[21, 10, 9], &volume);
    sandbox.array("thin.npy", &[3, 30], &volume[..90]);
    assert_same(&sandbox, 3, "denoise disc.npy --lambda 60", "--threads 2");
    assert_same(&sandbox, 2, "denoise volume.npy --lambda 0.7 --axis-weights 2,1,0.5", "");
    assert_same(&sandbox, 4, "denoise thin.npy --lambda 1", "");
    assert_same(&sandbox, 3, "cut volume.npy --side largest", "");
}

#[test]
fn ranks_solve_the_same_problems_as_one_machine() {
    let sandbox = Sandbox::new();
    for (seed, (name, shape, low, high)) in [
        ("u.npy", [24, 7, 6], -40.0, 60.0),
        ("m.npy", [24, 7, 6], 0.2, 2.0),
        ("a.npy", [23, 7, 6], 0.0, 2.0),
        ("b.npy", [24, 6, 6], 0.0, 2.0),
        ("c.npy", [24, 7, 5], 0.0, 2.0),
    ]
    .into_iter()
    .enumerate()
    {
        let numbers = (0..shape.iter().product()).map(|k| low + (high - low) * scatter(k + 2000 * seed));
        sandbox.array(name, &shape, &numbers.collect::<Vec<_>>());
    }
    let edges = "--edge-weights a.npy,b.npy,c.npy --axis-weights 2,1,1";
    let fused = "denoise u.npy --lambda 6 --weights m.npy --l1 3 --bounds -5,20 --neighbours 18";
    assert_same(&sandbox, 3, fused, "");
    assert_same(&sandbox, 2, &format!("cut u.npy --lambda 9 --neighbours 26 {edges}"), "");

    // Each λ of a list has its own checkpoint.
    let path = format!("denoise u.npy --lambda 2,5,4 --weights m.npy {edges}");
    let alone = sandbox.reports(&format!("{path} -o alone.npy"));
    for (ranks, resumed) in [(3, 0), (2, 3)] {
        let run = run(&sandbox, ranks, &format!("{path} --checkpoint state -v -o ranks.npy"));
        assert_eq!((run.reports().len(), run.stderr.matches("resuming").count()), (alone.len(), resumed));
        let (found, expected) = (sandbox.read("ranks.npy"), sandbox.read("alone.npy"));
        assert_eq!(found.layout.shape(), [3, 24, 7, 6]);
        assert_close(&found.values, &expected.values, 1e-10);
    }
    assert_refused(
        &sandbox,
        &format!("{} --checkpoint state", path.replace("--weights m.npy", "")),
        "another problem",
    );
}

/// The first release wrote this file.
#[test]
fn a_checkpoint_of_version_1_resumes() {
    let sandbox = Sandbox::new();
    let values: Vec<f64> = (0..12 * 9 * 7).map(|i| f64::from(i * 37 % 101)).collect();
    fs::create_dir(sandbox.array("u.npy", &[12, 9, 7], &values).path("state")).unwrap();
    fs::write(sandbox.path("state/checkpoint"), include_bytes!("checkpoint-v1")).unwrap();
    let (_, trace) = assert_same(&sandbox, 3, "denoise u.npy --lambda 6", "--checkpoint state -v");
    assert!(trace.contains("resuming"), "{trace}");
}

#[test]
fn too_little_memory_gives_a_gap() {
    let sandbox = Sandbox::new();
    let (_, alone) =
        sandbox.array("disc.npy", &[96, 96], &noisy_disc(96)).solve("denoise disc.npy --lambda 60");
    let run = run(&sandbox, 2, "denoise disc.npy --lambda 60 --block-memory 0");
    let report = &run.reports()[0];
    assert_eq!((run.code, &report["status"]), (Some(0), &"tolerance".into()));
    assert!(
        (0.0..=number(report, "gap")).contains(&(number(report, "objective") - number(&alone, "objective")))
    );
}

#[test]
fn bad_input_gets_one_message_and_no_output() {
    let sandbox = Sandbox::new();
    let mut values = noisy_disc(8);
    values[61] = f64::INFINITY;
    sandbox.array("bad.npy", &[8, 8], &values).text("table.csv", "1\n2\n");
    assert_refused(&sandbox, "denoise bad.npy --lambda 1", "index 61");
    assert_refused(&sandbox, "cut table.csv", "table.csv");
    assert_refused(&sandbox, "cut bad.npy --axis-weights 1", "--axis-weights");
    assert_refused(&sandbox, "denoise bad.npy --lambda 1 --constant-lambda", "--constant-lambda");
    assert_refused(&sandbox, "cut bad.npy --neighbours 26", "neighbours");
    let mut weights = [1.0; 64];
    weights[50] = -1.0;
    sandbox.array("m.npy", &[8, 8], &weights).array("down.npy", &[7, 8], &weights[..56]);
    assert_refused(&sandbox, "denoise bad.npy --lambda 1 --weights m.npy", "m.npy, index [6, 2]");
    assert_refused(&sandbox, "cut bad.npy --edge-weights down.npy,m.npy", "down.npy, index [6, 2]");
    assert_refused(&sandbox, "cut bad.npy --edge-weights m.npy,m.npy", "must be [7, 8]");
    assert_refused(&sandbox, "denoise bad.npy --lambda x", "--lambda");
}

#[test]
fn a_killed_job_resumes_on_other_ranks() {
    let sandbox = Sandbox::new();
    sandbox.array("disc.npy", &[512, 512], &noisy_disc(512));
    let problem = "denoise disc.npy --lambda 300";
    let mut job =
        mpirun(&sandbox, 2, &format!("{problem} --checkpoint state --checkpoint-every 0 -o ranks.npy"));
    let mut job = job.spawn().unwrap();
    while !sandbox.path("state/checkpoint").exists() {
        assert!(job.try_wait().unwrap().is_none(), "the job ended without a checkpoint");
        sleep(Duration::from_millis(1));
    }
    let kill = format!("kill -KILL {}", sandbox.read_text("pids/1"));
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    let killed = Instant::now();
    assert!(!job.wait().unwrap().success() && killed.elapsed() < Duration::from_secs(60));
    assert_eq!(files(&sandbox), ["disc.npy", "state"]);

    let (_, trace) = assert_same(&sandbox, 3, problem, "--checkpoint state -v");
    assert!(trace.contains("resuming"), "{trace}");
}

#[test]
fn a_foreign_or_damaged_checkpoint_is_refused() {
    let sandbox = Sandbox::new();
    let mut values = noisy_disc(32);
    sandbox.array("disc.npy", &[32, 32], &values);
    values[1000] += 1.0;
    sandbox.array("other.npy", &[32, 32], &values);
    let job = "denoise disc.npy --lambda 9 --checkpoint state";
    let stopped = run(&sandbox, 2, &format!("{job} --time-limit 0"));
    assert_eq!((stopped.code, &stopped.reports()[0]["status"]), (Some(3), &"time-limit".into()));

    assert_refused(&sandbox, &job.replace("disc", "other"), "another problem");
    assert_refused(&sandbox, &job.replace('9', "8"), "another problem");
    let path = sandbox.path("state/checkpoint");
    let sound = fs::read(&path).unwrap();
    for (place, naming) in [(16, "version 0"), (sound.len() - 99, "checksum")] {
        let mut damaged = sound.clone();
        damaged[place] ^= 1;
        fs::write(&path, damaged).unwrap();
        assert_refused(&sandbox, job, naming);
    }
    fs::write(&path, &sound[..sound.len() - 1]).unwrap();
    assert_refused(&sandbox, job, "damaged");
}
