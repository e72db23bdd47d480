//! Where a result goes, and how a file is replaced whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use crate::Result;
use crate::error::ensure;

/// As many links as Linux follows.
const MAX_LINKS: usize = 40;

#[derive(Debug)]
pub(super) enum Destination {
    Stdout,
    /// A device or a named pipe, which must be written to and not replaced.
    Stream(PathBuf),
    File(PathBuf),
}

impl Destination {
    /// Checks that `path` can be written, and leaves nothing behind.
    pub fn new(path: &Path) -> Result<Self> {
        if path == Path::new("-") || path == Path::new("/dev/stdout") {
            return Ok(Self::Stdout);
        }
        let names_directory = path.to_string_lossy().ends_with(std::path::is_separator) || path.is_dir();
        ensure!(!names_directory && path.file_name().is_some(), Invalid, "this is a directory, not a file");
        match fs::metadata(path) {
            Ok(metadata) if !metadata.is_file() => return Ok(Self::Stream(path.to_owned())),
            // Renaming would get past a read-only file's protection.
            Ok(_) => drop(OpenOptions::new().write(true).open(path)?),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error.into()),
        }
        let mut target = std::path::absolute(path)?;
        for _ in 0..MAX_LINKS {
            let Ok(link) = fs::read_link(&target) else { break };
            target = directory(&target).join(link);
        }
        // One byte finds a disk that is full already.
        Staged::new(&target)?.file().write_all(&[0])?;
        Ok(Self::File(target))
    }

    pub fn write(&self, content: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        match self {
            Self::Stdout => {
                let mut stdout = io::stdout().lock();
                content(&mut stdout)?;
                Ok(stdout.flush()?)
            }
            Self::Stream(path) => content(&mut OpenOptions::new().write(true).open(path)?),
            Self::File(target) => {
                let staged = Staged::new(target)?;
                content(&mut staged.file())?;
                staged.commit()
            }
        }
    }
}

/// A file beside its target that takes the target's name once it is complete.
#[derive(Debug)]
pub(crate) struct Staged {
    file: File,
    /// Absent while the file has no name, so that not even a killed process leaves it behind.
    name: Option<TempPath>,
    target: PathBuf,
}

impl Staged {
    fn new(target: &Path) -> Result<Self> {
        match unnamed::create(directory(target)) {
            Some(file) => Ok(Self { file, name: None, target: target.to_owned() }),
            None => Self::named(target),
        }
    }

    /// A staged file that other processes can open.
    pub(super) fn named(target: &Path) -> Result<Self> {
        let (file, name) = builder().make_in(directory(target), |path| File::create_new(path))?.into_parts();
        Ok(Self { file, name: Some(name), target: target.to_owned() })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn path(&self) -> &Path {
        self.name.as_deref().unwrap_or(Path::new(""))
    }

    pub fn target(&self) -> &Path {
        &self.target
    }

    pub fn commit(self) -> Result<()> {
        if let Ok(earlier) = fs::metadata(&self.target) {
            // Some file systems have no permissions to keep.
            let _ = self.file.set_permissions(earlier.permissions());
            // The earlier result goes only when this one would outlast a power cut.
            self.file.sync_data()?;
        }
        let name = match self.name {
            Some(name) => name,
            None => builder()
                .make_in(directory(&self.target), |path| unnamed::link(&self.file, path))?
                .into_temp_path(),
        };
        Ok(name.persist(&self.target).map_err(|failure| failure.error)?)
    }
}

fn builder() -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder.prefix(".sfmtv-").suffix(".partial");
    builder
}

fn directory(file: &Path) -> &Path {
    file.parent().unwrap_or(file)
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::fs::File;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    pub fn create(directory: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = rustix::fs::open(directory, flags, Mode::from_raw_mode(0o666)).ok()?.into();
        handle(&file).exists().then_some(file)
    }

    pub fn link(file: &File, path: &Path) -> std::io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn handle(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use std::fs::File;
    use std::path::Path;

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> std::io::Result<()> {
        Err(std::io::ErrorKind::Unsupported.into())
    }
}
