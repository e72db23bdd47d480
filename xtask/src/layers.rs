//! The layering of docs/architecture.md, as a check.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::tools;

const ORACLES: &[&str] = &["sfm-maxflow", "sfm-chain", "sfm-concave", "sfm-coverage", "sfm-wolfe"];
const PRIMITIVES: &[&str] = &["pava", "sfm-core"];

/// Each crate, from the bottom up, and the crates of this workspace that it may depend on.
const LAYERS: &[(&str, &[&[&str]])] = &[
    ("pava", &[]),
    ("sfm-core", &[]),
    ("sfm-flow", &[&["sfm-core"]]),
    ("sfm-maxflow", &[&["sfm-core", "sfm-flow"]]),
    ("sfm-chain", &[PRIMITIVES]),
    ("sfm-concave", &[PRIMITIVES]),
    ("sfm-coverage", &[&["sfm-core", "sfm-maxflow"]]),
    ("sfm-wolfe", &[PRIMITIVES]),
    ("tv-active", &[PRIMITIVES]),
    ("tv-decomp", &[PRIMITIVES, &["tv-active"]]),
    ("tv-cut", &[PRIMITIVES, &["sfm-flow", "sfm-maxflow"]]),
    ("tv-regions", &[PRIMITIVES, &["sfm-flow", "sfm-maxflow", "sfm-concave", "tv-active", "tv-cut"]]),
    ("tv-mpi", &[&["sfm-core", "sfm-flow", "sfm-maxflow", "tv-cut"]]),
    (
        "sfmtv",
        &[PRIMITIVES, ORACLES, &["sfm-flow", "tv-active", "tv-decomp", "tv-cut", "tv-regions", "tv-mpi"]],
    ),
    ("sfmtv-io", &[]),
    ("sfmtv-cli", &[&["sfmtv", "sfmtv-io", "tv-mpi"]]),
    ("sfmtv-py", &[&["sfmtv", "sfmtv-io"]]),
];

/// The crates that may read files and print.
const DO_IO: &[&str] = &["sfmtv-io", "sfmtv-cli", "sfmtv-py"];
const SIGNS_OF_IO: &[&str] = &["std::fs", "std::io", "std::process", "print!(", "println!(", "dbg!("];

/// The crate that alone decides a result's status and gap.
const JUDGE: &str = "sfm-core";

/// Checks every crate under `crates/`. Tests may depend on anything.
pub fn check() -> Result<()> {
    let metadata = tools::metadata()?;
    let crates = Path::new(text(&metadata["workspace_root"])?).join("crates");
    let (mut faults, mut checked) = (Vec::new(), 0);
    for package in list(&metadata["packages"])? {
        let (name, manifest) = (text(&package["name"])?, Path::new(text(&package["manifest_path"])?));
        if !manifest.starts_with(&crates) {
            continue;
        }
        let dependencies = (list(&package["dependencies"])?.iter())
            .filter(|dependency| dependency["path"].is_string() && dependency["kind"] != "dev")
            .map(|dependency| text(&dependency["name"]))
            .collect::<Result<Vec<_>>>()?;
        faults.extend(dependency_faults(name, &dependencies));
        let source = manifest.with_file_name("src");
        if !DO_IO.contains(&name) {
            find(&source, does_io, "only the product layer reads files or prints", &mut faults)?;
        }
        if name != JUDGE {
            find(
                &source,
                decides_a_verdict,
                "only sfm_core::verdict decides a status or a gap",
                &mut faults,
            )?;
        }
        checked += 1;
    }
    ensure!(checked > 0, "no crate was found in {}", crates.display());
    ensure!(faults.is_empty(), "the layering is broken:\n  {}", faults.join("\n  "));
    println!("layers: {checked} crates depend only on what they may, and leave the verdict to {JUDGE}");
    Ok(())
}

fn dependency_faults(name: &str, dependencies: &[&str]) -> Vec<String> {
    let Some((_, allowed)) = LAYERS.iter().find(|(layer, _)| *layer == name) else {
        return vec![format!("{name} has no place in the table of xtask/src/layers.rs")];
    };
    let forbidden = dependencies.iter().filter(|dependency| !allowed.concat().contains(dependency));
    forbidden.map(|dependency| format!("{name} may not depend on {dependency}")).collect()
}

/// Adds a fault for each line of code under `folder` that breaks a `rule`.
fn find(folder: &Path, breaks: fn(&str) -> bool, rule: &str, faults: &mut Vec<String>) -> Result<()> {
    for entry in fs::read_dir(folder).with_context(|| folder.display().to_string())? {
        let path = entry?.path();
        if path.is_dir() {
            find(&path, breaks, rule, faults)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let fault = |line| format!("{}:{line}: {rule}", path.display());
            faults.extend(lines_where(&fs::read_to_string(&path)?, breaks).map(fault));
        }
    }
    Ok(())
}

/// The numbers of the lines that pass `test`, outside comments and the closing test module.
fn lines_where(source: &str, test: fn(&str) -> bool) -> impl Iterator<Item = usize> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap_or(source);
    (1..).zip(code.lines()).filter_map(move |(number, line)| {
        (!line.trim_start().starts_with("//") && test(line)).then_some(number)
    })
}

fn does_io(line: &str) -> bool {
    SIGNS_OF_IO.iter().any(|sign| line.contains(sign))
}

/// Whether a line names a finished status, makes a report from nothing, or assigns to a report's verdict.
fn decides_a_verdict(line: &str) -> bool {
    let names = ["Status::Optimal", "Status::Tolerance", "Status::*", "Status::{", "Report::new"];
    let assigned =
        [" = ", " += ", " -= ", " *= ", " /= "].into_iter().filter_map(|sign| line.split_once(sign));
    let mut targets = assigned.map(|(target, _)| target).filter(|target| !target.contains("let "));
    names.iter().any(|name| line.contains(name))
        || targets.any(|target| target.contains(".status") || target.contains("report.gap"))
}

fn text(value: &Value) -> Result<&str> {
    value.as_str().context("`cargo metadata` gave something else where text was expected")
}

fn list(value: &Value) -> Result<&Vec<Value>> {
    value.as_array().context("`cargo metadata` gave something else where a list was expected")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_points_down_only() {
        for (k, (name, allowed)) in LAYERS.iter().enumerate() {
            for dependency in allowed.concat() {
                assert!(LAYERS[..k].iter().any(|(lower, _)| *lower == dependency), "{name} → {dependency}");
            }
        }
    }

    #[test]
    fn a_solver_that_names_an_oracle_is_caught() {
        assert!(dependency_faults("tv-active", &["pava", "sfm-core"]).is_empty());
        assert_eq!(
            dependency_faults("tv-active", &["pava", "sfm-chain"]),
            ["tv-active may not depend on sfm-chain"]
        );
        assert_eq!(dependency_faults("newcomer", &[]).len(), 1);
    }

    #[test]
    fn printing_is_caught_outside_comments_and_tests() {
        let source =
            "/// println!(\"a\");\nfn f() { eprintln!(\"b\"); }\n#[cfg(test)]\nmod tests { use std::fs; }";
        assert_eq!(lines_where(source, does_io).collect::<Vec<_>>(), [2]);
    }

    #[test]
    fn deciding_a_verdict_is_caught_and_reading_one_is_not() {
        let deciding = [
            "Some(Status::Optimal)",
            "Report::new(s, 0.0, 0.0)",
            "fit.report.gap -= 1.0;",
            "(r.status, n) = x;",
        ];
        let reading = [
            "let gap = report.gap;",
            "if report.status == stop {",
            "sum += report.gap;",
            "Status::TimeLimit",
        ];
        assert!(deciding.into_iter().all(decides_a_verdict) && !reading.into_iter().any(decides_a_verdict));
    }
}
