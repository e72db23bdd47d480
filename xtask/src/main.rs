//! The project's chores. CI runs the same ones.

mod layers;
mod picture;
mod tools;

use std::path::Path;
use std::process::{Command, ExitCode};

use anyhow::{Result, bail, ensure};

use crate::tools::{cargo, release_command, run};

const USAGE: &str = "\
usage: cargo xtask TASK

  lint          rustfmt, the layering, clippy, rustdoc, ruff and mypy
  layers        check that each crate depends only on those below it, and that sfm-core alone gives verdicts
  picture       remake the noisy sample and the manual's pictures
  campaign      check every solver on a million random problems; --help lists its options
  fuzz          read damaged files of every format; takes --cases N and --seed S
  bench-cluster measure --mpi on one, two and four ranks; --help lists its options
  bench-paper   run the paper's experiments and draw its figures; --help lists its options
  bench-peers   measure sfmtv beside proxTV, PyMaxflow, OR-Tools and SciPy; --help lists its options";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match dispatch(&arguments) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error:#}");
            ExitCode::FAILURE
        }
    }
}

fn dispatch(arguments: &[String]) -> Result<()> {
    let caller = std::env::current_dir()?;
    std::env::set_current_dir(tools::root())?;
    match arguments.split_first().map(|(task, rest)| (task.as_str(), rest)) {
        Some(("lint", [])) => lint(),
        Some(("layers", [])) => layers::check(),
        Some(("picture", [])) => picture::remake(),
        Some(("campaign", options)) => {
            run(cargo().args(["run", "--release", "--package", "campaign", "--"]).args(options))
        }
        Some(("fuzz", options)) => fuzz(options),
        Some(("bench-cluster", options)) => bench_cluster(options, &caller),
        Some(("bench-paper", options)) => bench_paper(options, &caller),
        Some(("bench-peers", options)) => bench_peers(options, &caller),
        Some(("help" | "--help" | "-h", _)) => {
            println!("{USAGE}");
            Ok(())
        }
        _ => bail!(USAGE),
    }
}

/// Runs every check, so that one run shows all that is wrong.
fn lint() -> Result<()> {
    let python = tools::python_with("lint", &["ruff==0.17.8", "mypy==2.5.0", "numpy"])?;
    let module = |arguments: &[&str]| run(Command::new(&python).arg("-m").args(arguments));
    let cache = format!("--cache-dir={}", tools::target_dir()?.join("mypy").display());
    let outcomes = [
        run(cargo().args(["fmt", "--all", "--check"])),
        layers::check(),
        run(cargo().args(["clippy", "--workspace", "--all-targets", "--keep-going", "--", "-D", "warnings"])),
        run(cargo()
            .args(["doc", "--workspace", "--lib", "--no-deps", "--keep-going"])
            .env("RUSTDOCFLAGS", "-D warnings")),
        module(&["ruff", "check", "--no-cache", "."]),
        module(&["ruff", "format", "--no-cache", "--check", "."]),
        // The Python module's source is typed by its own check.sh.
        module(&["mypy", "--strict", "--ignore-missing-imports", &cache, "xtask/peers"]),
    ];
    let faults: Vec<_> =
        outcomes.into_iter().filter_map(Result::err).map(|error| format!("{error:#}")).collect();
    ensure!(faults.is_empty(), faults.join("\n"));
    Ok(())
}

/// Runs the readers' mutation tests for longer, from a new seed. They shrink what they find.
fn fuzz(options: &[String]) -> Result<()> {
    let (mut cases, mut seed) = (20_000, std::time::UNIX_EPOCH.elapsed()?.as_secs());
    for option in options.chunks(2) {
        match option {
            [name, value] if name == "--cases" => cases = value.parse::<u32>()?,
            [name, value] if name == "--seed" => seed = value.parse()?,
            _ => bail!("usage: cargo xtask fuzz [--cases N] [--seed S]"),
        }
    }
    println!("fuzz: {cases} files of each kind, from --seed {seed}");
    run(cargo()
        .args(["test", "--package", "sfmtv-io", "--test", "io", "mutations::"])
        .env("PROPTEST_CASES", cases.to_string())
        .env("FUZZ_SEED", seed.to_string()))
}

fn bench_cluster(options: &[String], caller: &Path) -> Result<()> {
    let python = tools::python_with("cluster", &["numpy", "scipy", "pillow"])?;
    run(cargo().args(["build", "--release", "--package", "sfmtv-cli", "--features", "mpi"]))?;
    run(Command::new(python)
        .arg("-B")
        .arg(tools::root().join("xtask/peers/cluster.py"))
        .arg("--sfmtv")
        .arg(tools::target_dir()?.join("release/sfmtv"))
        .args(options)
        .current_dir(caller))
}

/// Paths among the options are taken from `caller`, the folder that the user is in.
fn bench_paper(options: &[String], caller: &Path) -> Result<()> {
    let (profile, selection) = if options.iter().any(|option| option == "--quick") {
        // Naming a test gives the features of `cargo test --workspace`, whose build is then reused.
        ("debug", &["--workspace", "--test", "reports"])
    } else {
        ("release", &["--release", "--package", "bench-paper"])
    };
    run(cargo().args(["build", "--bin", "bench-paper"]).args(selection))?;
    run(Command::new(tools::target_dir()?.join(profile).join("bench-paper"))
        .args(options)
        // Huge pages, which the `sfmtv` command asks for by itself.
        .env("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")
        .current_dir(caller))
}

fn bench_peers(options: &[String], caller: &Path) -> Result<()> {
    let python = tools::python_with("peers", &["numpy", "scipy", "pillow", "PyMaxflow", "ortools", "prox-tv"]).map_err(|error| {
        error.context("proxTV is built from source, and needs LAPACKE and OpenBLAS (Debian: liblapacke-dev, libopenblas-dev)")
    })?;
    let command = release_command()?;
    let script = tools::root().join("xtask/peers/bench.py");
    run(Command::new(python)
        .arg("-B")
        .arg(script)
        .arg("--sfmtv")
        .arg(command)
        .args(options)
        .current_dir(caller))
}
