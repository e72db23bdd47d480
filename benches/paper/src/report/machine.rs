//! Where the numbers were measured, and with which code.

use std::env::consts::{ARCH, OS};
use std::fs;
use std::process::Command;

use serde::Serialize;

use crate::options::checkout;

const UNKNOWN: &str = "unknown";

#[derive(Serialize)]
pub struct Machine {
    pub processor: String,
    pub threads: usize,
    pub memory: String,
    pub system: String,
    /// The load average over the minute before the run, which shows whether other work disturbed the times.
    pub load: String,
    pub compiler: String,
    pub profile: &'static str,
}

impl Machine {
    pub fn this() -> Self {
        let processor = field("/proc/cpuinfo", "model name")
            .or_else(|| output("sysctl", &["-n", "machdep.cpu.brand_string"]));
        let kib = field("/proc/meminfo", "MemTotal")
            .and_then(|total| total.strip_suffix(" kB")?.parse::<f64>().ok());
        let load = fs::read_to_string("/proc/loadavg").ok();
        Self {
            processor: processor.unwrap_or(UNKNOWN.into()),
            threads: rayon::current_num_threads(),
            memory: kib.map_or(UNKNOWN.into(), |kib| format!("{:.0} GiB", kib / 1024.0 / 1024.0)),
            system: format!("{OS} on {ARCH}"),
            load: load.as_deref().and_then(|load| load.split(' ').next()).unwrap_or(UNKNOWN).into(),
            compiler: output("rustc", &["--version"]).unwrap_or(UNKNOWN.into()),
            profile: if cfg!(debug_assertions) { "dev" } else { "release" },
        }
    }
}

/// The checkout's commit, marked if the code differs from it.
pub fn commit() -> String {
    let Some(commit) = output("git", &["rev-parse", "--short=12", "HEAD"]) else { return UNKNOWN.into() };
    let changes =
        output("git", &["status", "--porcelain", "--", "crates", "benches", "Cargo.toml", "Cargo.lock"]);
    if changes.is_some_and(|changes| !changes.is_empty()) { commit + " with changes" } else { commit }
}

fn field(file: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(file).ok()?;
    Some(text.lines().find(|line| line.starts_with(name))?.split_once(':')?.1.trim().into())
}

fn output(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).current_dir(checkout()).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().into())
}
