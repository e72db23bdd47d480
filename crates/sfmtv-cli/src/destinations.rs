//! The files that a command will write, opened before any work so that a bad one costs no time.

use std::path::{self, Path, PathBuf};

use anyhow::{Result, ensure};
use sfmtv_io::{Layout, Output};

use crate::args::RunFlags;
use crate::plot::{Figure, PlotFile};

pub struct Destinations {
    /// `-o`.
    pub result: Option<Output>,
    /// The command's second result: `--flows` or `--cutout`.
    pub second: Option<Output>,
    plot: Option<PlotFile>,
    /// The flag and the identity of the main input, and then of each destination.
    files: Vec<(String, PathBuf)>,
}

impl Destinations {
    /// `second` is the flag and path of a second result, if one is wanted.
    pub fn open(input: &Path, flags: &RunFlags, second: Option<(&str, &Path)>) -> Result<Self> {
        // Only the result may replace the input.
        let mut files = vec![("the input".to_owned(), identity(input))];
        files.extend(flags.output.as_deref().map(|path| ("-o".to_owned(), identity(path))));
        let mut destinations = Self { result: None, second: None, plot: None, files };
        destinations.second = second.map(|(flag, path)| destinations.another(flag, path)).transpose()?;
        if let Some(path) = &flags.plot {
            destinations.claim("--plot", path)?;
            destinations.plot = Some(PlotFile::create(path)?);
        }
        destinations.result = flags.output.as_ref().map(Output::create).transpose()?;
        Ok(destinations)
    }

    /// Opens a further result.
    pub fn another(&mut self, flag: &str, path: &Path) -> Result<Output> {
        self.claim(flag, path)?;
        Ok(Output::create(path)?)
    }

    fn claim(&mut self, flag: &str, path: &Path) -> Result<()> {
        ensure!(!is_stdout(path), "{flag} needs a file: only -o can write to standard output");
        let file = identity(path);
        for (other, other_file) in &self.files {
            ensure!(file != *other_file, "{}: {flag} and {other} are the same file", path.display());
        }
        self.files.push((flag.to_owned(), file));
        Ok(())
    }

    /// Makes sure that none of the files that go with the main input, each given with its flag, is overwritten.
    pub fn spare<'a>(
        &self,
        inputs: impl IntoIterator<Item = (&'static str, Option<&'a PathBuf>)>,
    ) -> Result<()> {
        for (input_flag, path) in inputs.into_iter().filter_map(|(flag, path)| Some((flag, path?))) {
            for (flag, file) in self.files.iter().skip(1).filter(|_| path.is_file()) {
                ensure!(
                    *file != identity(path),
                    "{}: {flag} would overwrite the file of {input_flag}",
                    path.display()
                );
            }
        }
        Ok(())
    }

    /// Makes sure that the result's format can hold so many results of this layout, and warns of what it drops.
    pub fn check(&self, layout: &Layout, results: usize) -> Result<()> {
        let Some(output) = &self.result else { return Ok(()) };
        output.check(layout, results)?;
        output.warning(layout, results).into_iter().for_each(crate::warn);
        Ok(())
    }

    /// Whether anything is written, so that results have to be kept.
    pub fn wanted(&self) -> bool {
        self.result.is_some() || self.plot.is_some()
    }

    /// Writes the result and then the plot, each if it was asked for.
    pub fn write(
        self,
        result: impl FnOnce(Output) -> Result<(), sfmtv_io::Error>,
        figure: impl FnOnce() -> Figure,
    ) -> Result<()> {
        let written =
            self.result.map_or(Ok(()), |output| tracing::info_span!("write").in_scope(|| result(output)));
        // A closed pipe on the result is no reason to go without the plot.
        if let Some(plot) = self.plot {
            tracing::info_span!("plot").in_scope(|| plot.write(&figure()))?;
        }
        Ok(written?)
    }
}

pub fn is_stdout(path: &Path) -> bool {
    ["-", "/dev/stdout"].iter().any(|name| path == Path::new(name))
}

/// One spelling for all the paths to a file, as far as can be told before it exists.
fn identity(path: &Path) -> PathBuf {
    let absolute = path::absolute(path).unwrap_or_else(|_| path.into());
    let in_real_folder = || Some(absolute.parent()?.canonicalize().ok()?.join(absolute.file_name()?));
    absolute.canonicalize().ok().or_else(in_real_folder).unwrap_or(absolute)
}
