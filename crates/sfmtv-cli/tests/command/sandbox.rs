//! A scratch folder to run the command in.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use sfmtv_io::{Array, Layout, Output, ReadOptions};

pub const COMMAND: &str = env!("CARGO_BIN_EXE_sfmtv");

pub fn docs() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs")
}

pub struct Sandbox(tempfile::TempDir);

pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<std::process::Output> for Run {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Run {
    /// Standard output, every line of which must be JSON.
    pub fn reports(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
    }
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn text(&self, name: &str, text: &str) -> &Self {
        fs::write(self.path(name), text).unwrap();
        self
    }

    pub fn array(&self, name: &str, shape: &[usize], values: &[f64]) -> &Self {
        self.laid_out(name, &Layout::new(shape), values)
    }

    pub fn laid_out(&self, name: &str, layout: &Layout, values: &[f64]) -> &Self {
        Output::create(self.path(name)).unwrap().write_values(layout, values).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> Array {
        sfmtv_io::read_array(self.path(name), &ReadOptions::default()).unwrap()
    }

    pub fn read_text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The command with these arguments, which are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(COMMAND);
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.command(arguments).output().unwrap().into()
    }

    /// The reports of a run that must succeed, with nothing on standard error.
    #[track_caller]
    pub fn reports(&self, arguments: &str) -> Vec<Value> {
        let run = self.run(&format!("{arguments} --json"));
        assert_eq!((run.code, run.stderr.as_str()), (Some(0), ""), "{arguments}");
        run.reports()
    }

    /// The values and the only report of a run that must succeed.
    #[track_caller]
    pub fn solve(&self, arguments: &str) -> (Vec<f64>, Value) {
        let [report] = self.reports(&format!("{arguments} -o out.npy")).try_into().expect("one report");
        (self.read("out.npy").values, report)
    }

    /// Asserts exit status 2, no output, and a message with all of `naming` in it.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, naming: &[&str]) {
        let run = self.run(arguments);
        assert_eq!((run.code, run.stdout.as_str()), (Some(2), ""), "{arguments}: {}", run.stderr);
        for words in naming {
            assert!(run.stderr.contains(words), "{arguments}: no `{words}` in: {}", run.stderr);
        }
    }
}

pub fn number(report: &Value, key: &str) -> f64 {
    report[key].as_f64().unwrap_or_else(|| panic!("{key} is no number in {report}"))
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance || (a.is_nan() && b.is_nan());
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(close),
        "{found:?} is not {expected:?}"
    );
}

/// A repeatable stand-in for noise, from 0 to 1.
pub fn scatter(index: usize) -> f64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 40) as f64 / f64::from(1 << 24)
}

/// A bright disc on a dark square of this side, with noise.
pub fn noisy_disc(side: usize) -> Vec<f64> {
    (0..side * side)
        .map(|k| (if in_disc(k, side) { 170.0 } else { 40.0 } + 40.0 * scatter(k)).round())
        .collect()
}

pub fn in_disc(pixel: usize, side: usize) -> bool {
    let offset = |at: usize| (at as f64 + 0.5) / side as f64 - 0.5;
    offset(pixel / side).hypot(offset(pixel % side)) < 0.3
}

/// The sum of |wᵢ − wⱼ| over the edges of a picture with rows of this width.
pub fn variation(w: &[f64], width: usize) -> f64 {
    let across = w.chunks(width).flat_map(|row| row.windows(2)).map(|pair| (pair[0] - pair[1]).abs());
    across.chain(w.iter().zip(&w[width..]).map(|(a, b)| (a - b).abs())).sum()
}

/// The objective of `denoise` on a grey picture.
pub fn objective(u: &[f64], w: &[f64], width: usize, lambda: f64) -> f64 {
    u.iter().zip(w).map(|(u, w)| 0.5 * (u - w) * (u - w)).sum::<f64>() + lambda * variation(w, width)
}
