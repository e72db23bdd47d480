//! Files are built here byte by byte, or by another library, so that the readers are not checked against themselves.

mod archives;
mod arrays;
mod fixtures;
mod graphs;
mod mutations;
mod output;
mod pictures;
mod tables;

use std::fmt::Debug;
use std::path::PathBuf;

use proptest::test_runner::{Config, RngSeed};
use sfmtv_io::{Array, Layout, Output, ReadOptions, Result};

/// A folder that lasts as long as a test.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn file(&self, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path("input"), content).unwrap();
        self.path("input")
    }
}

fn array(content: impl AsRef<[u8]>) -> Result<Array> {
    sfmtv_io::read_array(Folder::new().file(content), &ReadOptions::default())
}

/// The bytes of the file that `write` makes under this name.
fn written_by(name: &str, write: impl FnOnce(Output) -> Result<()>) -> Result<Vec<u8>> {
    let folder = Folder::new();
    write(Output::create(folder.path(name))?)?;
    Ok(std::fs::read(folder.path(name)).unwrap())
}

fn written(name: &str, layout: &Layout, values: &[f64]) -> Result<Vec<u8>> {
    written_by(name, |output| output.write_values(layout, values))
}

#[track_caller]
fn assert_refused<T: Debug>(result: Result<T>, naming: &str) {
    let message = result.expect_err(naming).to_string();
    assert!(message.contains(naming), "'{naming}' is not in: {message}");
}

/// Compares numbers of which some may be NaN.
#[track_caller]
fn assert_same(found: &[f64], expected: &[f64]) {
    assert_eq!(format!("{found:?}"), format!("{expected:?}"));
}

/// `PROPTEST_CASES` makes a run longer, and `FUZZ_SEED` makes it another. `cargo xtask fuzz` sets both.
fn seeded() -> Config {
    let seed = std::env::var("FUZZ_SEED").map_or(5, |seed| seed.parse().expect("FUZZ_SEED is a number"));
    Config { rng_seed: RngSeed::Fixed(seed), failure_persistence: None, ..Config::default() }
}
