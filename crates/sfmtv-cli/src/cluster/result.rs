//! The result: one `.npy` file that all ranks fill under a temporary name.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::{fs, thread};

use anyhow::Result;
use sfmtv_io::{Content, NpyFile, Output, StagedNpy};
use signal_hook::consts::SIGTERM;
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;
use tv_mpi::Crew;

use super::agree::{agree, on_first_rank};

pub struct ResultFile<'a> {
    crew: &'a Crew<'a>,
    path: &'a Path,
    /// With a first axis for λ if it is a stack.
    shape: Vec<usize>,
    is_stack: bool,
    content: Content,
    /// From the first result on.
    staged: Option<(Option<StagedNpy>, PathBuf)>,
}

impl<'a> ResultFile<'a> {
    /// Makes sure that every rank will be able to write so many results, and leaves nothing behind.
    pub fn new(
        crew: &'a Crew<'a>,
        path: &'a Path,
        shape: &[usize],
        count: usize,
        content: Content,
    ) -> Result<Self> {
        let (is_stack, stacked) = (count > 1, [&[count], shape].concat());
        let shape = if is_stack { stacked } else { shape.to_vec() };
        let file = Self { crew, path, shape, is_stack, content, staged: None };
        let (_trial, path) = file.stage()?;
        agree(crew, NpyFile::open(path).and_then(|shared| shared.write_slab(0, &[])))?;
        Ok(file)
    }

    /// Writes this rank's slices of the result with this index, from slice `first` on.
    pub fn write(&mut self, index: usize, first: usize, values: &[f64]) -> Result<()> {
        let (_, path) = match &self.staged {
            Some(staged) => staged,
            None => {
                self.staged.insert(self.stage().inspect(|(_, path)| remove_when_terminated(path.clone()))?)
            }
        };
        let shared =
            NpyFile::open(path).and_then(|file| if self.is_stack { file.layer(index) } else { Ok(file) });
        agree(self.crew, shared.and_then(|shared| shared.write_slab(first, values)))
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<()> {
        agree(self.crew, self.staged.and_then(|(staged, _)| staged).map_or(Ok(()), StagedNpy::finish))
    }

    /// The temporary file on rank 0, and its path on all.
    fn stage(&self) -> Result<(Option<StagedNpy>, PathBuf)> {
        let staged =
            on_first_rank(
                self.crew,
                || Ok(Output::create(self.path)?.stage_npy(&self.shape, self.content)?),
            )?;
        let path = staged.as_ref().map_or(&[][..], |staged| staged.path().as_os_str().as_bytes());
        let path = OsString::from_vec(self.crew.first_given(path)).into();
        Ok((staged, path))
    }
}

/// When a rank dies the launcher terminates the others, and any of them can clear up.
fn remove_when_terminated(path: PathBuf) {
    // Without the handler a hidden file may stay, which is no reason to give up the result.
    let Ok(mut signals) = Signals::new([SIGTERM]) else { return };
    thread::spawn(move || {
        for signal in &mut signals {
            let _ = fs::remove_file(&path);
            let _ = emulate_default_handler(signal);
        }
    });
}
