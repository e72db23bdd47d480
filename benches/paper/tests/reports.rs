//! The tool as a user runs it, on tiny inputs.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

const CAMERA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/samples/camera.png");

fn bench(folder: &Path, arguments: &[&str]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bench-paper"));
    command
        .current_dir(folder)
        .args(["--quick", "--out", "out", "--image", CAMERA])
        .args(arguments)
        .output()
        .unwrap()
}

/// The page, and the only experiment's results.
fn report(folder: &Path, arguments: &[&str]) -> (String, Value) {
    let output = bench(folder, arguments);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let read = |file: &str| fs::read_to_string(folder.join("out").join(file)).unwrap();
    let experiment = serde_json::from_str::<Value>(&read("results.json")).unwrap()["experiments"][0].take();
    for panel in experiment["panels"].as_array().unwrap() {
        assert!(read(panel["file"].as_str().unwrap()).starts_with("<svg"));
    }
    (read("report.md"), experiment)
}

/// Arcs on a 2×2×3 grid with unequal capacities each way. The source is 0, the sink 1, and voxels follow.
fn arcs(strides: [usize; 3]) -> Vec<(usize, usize, u32)> {
    let mut random = fastrand::Rng::with_seed(5);
    let mut arcs = Vec::new();
    for at in (0..12).map(|k| [k / 6, k / 3 % 2, k % 3]) {
        let node = 2 + (0..3).map(|axis| at[axis] * strides[axis]).sum::<usize>();
        arcs.extend([(0, node, random.u32(0..20)), (node, 1, random.u32(0..20))]);
        for next in (0..3).filter(|&axis| at[axis] + 1 < [2, 2, 3][axis]).map(|axis| node + strides[axis]) {
            arcs.extend([(node, next, random.u32(0..4)), (next, node, random.u32(0..4))]);
        }
    }
    arcs
}

fn write_dimacs(path: &Path, arcs: &[(usize, usize, u32)]) {
    let lines: String = arcs.iter().map(|(i, j, c)| format!("a {} {} {c}\n", i + 1, j + 1)).collect();
    fs::write(path, format!("p max 14 {}\nn 1 s\nn 2 t\n{lines}", arcs.len())).unwrap();
}

#[test]
fn every_method_finds_the_minimum_cut_of_a_dimacs_grid_in_either_order() {
    let folder = tempfile::tempdir().unwrap();
    for strides in [[6, 3, 1], [1, 2, 4]] {
        let arcs = arcs(strides);
        let cut = |side: u32| {
            arcs.iter().filter(|(i, j, _)| side >> i & 1 > side >> j & 1).map(|arc| arc.2).sum::<u32>()
        };
        let least = f64::from((0..1 << 12).map(|set| cut(set << 2 | 1)).min().unwrap()) - f64::from(cut(1));
        write_dimacs(&folder.path().join("a_[b].max"), &arcs);
        let arguments = ["--only", "volume", "--volume", "a_[b].max", "--shape", "2x2x3", "--budget", "60"];
        let (page, volume) = report(folder.path(), &arguments);
        let runs = volume["runs"].as_array().unwrap().iter().filter(|run| run["problem"] == "3-D SFM");
        assert_eq!(runs.map(|run| run["evaluated"].as_f64().unwrap()).collect::<Vec<_>>(), [least; 9]);
        assert!(page.contains(r"a\_\[b\].max"));
    }
}

#[test]
fn a_run_out_of_time_is_cut_off_and_decides_nothing() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["sizes", "path", "volume", "regions", "certificate", "alpha"] {
        let (_, experiment) = report(folder.path(), &["--only", name, "--budget", "1e-9"]);
        let all = |list: &str| experiment[list].as_array().unwrap().iter();
        assert!(all("runs").all(|run| run["ending"] == "cut-off"), "{name}");
        assert!(all("claims").all(|claim| claim["verdict"] == "undecided"), "{name}");
    }
    assert!(fs::read_to_string(folder.path().join("out/volume-tv.svg")).unwrap().contains("AAR (cut off)"));
}

#[test]
fn a_short_race_stops_at_its_gap_and_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let race = ["--only", "regions", "--budget", "60", "--regions-gap", "0.01", "--superpixels", "20,20"];
    let (page, regions) = report(folder.path(), &[&race[..], &["--note", "a *busy* day"]].concat());
    let all = |list: &str| regions[list].as_array().unwrap().iter();
    assert_eq!((all("runs").count(), all("claims").count()), (15, 3));
    for run in all("runs").filter(|run| run["method"] == "AP-WS") {
        let share = run["gap"].as_f64().unwrap() / run["objective"].as_f64().unwrap().abs();
        assert!((1e-4..=1e-2).contains(&share), "{share}");
    }
    assert!(all("claims").all(|claim| claim["verdict"] != "undecided"));
    assert!(page.contains("(to a gap of 1e-2 only)") && page.contains(r"- **note:** a \*busy\* day"));
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let folder = tempfile::tempdir().unwrap();
    write_dimacs(&folder.path().join("grid.max"), &arcs([6, 3, 1]));
    for (arguments, cause) in [
        (&["--volume", "grid.max"][..], "needs --shape"),
        (&["--volume", "grid.max", "--shape", "2x2x2"], "8 voxels"),
        (&["--volume", "grid.max", "--shape", "2x3x2"], "no neighbours"),
        (&["--volume", CAMERA], "expected 3 axes"),
        (&["--budget", "nan"], "positive number"),
        (&["--regions-gap", "1"], "below 1"),
        (&["--superpixels", "200,0"], "zero"),
    ] {
        let output = bench(folder.path(), arguments);
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{arguments:?}");
    }
}
