//! Reads and writes ranges of a `.npy` file's first axis, so that several processes can share one array.

use std::fs::{File, OpenOptions};
use std::io::{Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::header::{self, Header};
use crate::array::element::Element;
use crate::array::fortran;
use crate::error::{ensure, error, in_file};
use crate::output::Staged;
use crate::{Result, limits};

/// A `.npy` file of which only the header has been read. The size limit applies to each slab, not to the file.
///
/// ```
/// use sfmtv_io::{Content, NpyFile, Output};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("out.npy");
/// let staged = Output::create(&path)?.stage_npy(&[3, 2], Content::Values)?;
/// NpyFile::open(staged.path())?.write_slab(1, &[3.0, 4.0, 5.0, 6.0])?;
/// NpyFile::open(staged.path())?.write_slab(0, &[1.0, 2.0])?;
/// staged.finish()?;
/// assert_eq!(NpyFile::open(&path)?.read_slab(0..2)?, [1.0, 2.0, 3.0, 4.0]);
/// assert_eq!(NpyFile::open(&path)?.layer(2)?.read_slab(1..2)?, [6.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct NpyFile {
    path: PathBuf,
    header: Header,
}

impl NpyFile {
    /// Reads the header of an uncompressed `.npy` file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        in_file(path, || {
            let mut file = File::open(path)?;
            let len = file.metadata()?.len();
            Ok(Self { path: path.to_owned(), header: Header::read(&mut file, len)? })
        })
    }

    /// The shape of the whole array.
    pub fn shape(&self) -> &[usize] {
        &self.header.shape
    }

    /// The array at one index of the first axis, such as one result of a stack. The file must be in C order.
    #[doc(hidden)]
    pub fn layer(mut self, index: usize) -> Result<Self> {
        in_file(&self.path, || {
            ensure!(!self.header.fortran_order, Unsupported, "layers are taken only in C order");
            self.check_range(&(index..index.saturating_add(1)))
        })?;
        self.header.shape.remove(0);
        let len: u64 = self.shape().iter().map(|&len| len as u64).product();
        self.header.data_offset += index as u64 * len * self.header.element.size() as u64;
        Ok(self)
    }

    /// The values with these indices on the first axis, in C order. No other part of the file is read.
    pub fn read_slab(&self, range: Range<usize>) -> Result<Vec<f64>> {
        in_file(&self.path, || {
            let Header { element, endian, fortran_order, shape, .. } = &self.header;
            self.check_range(&range)?;
            let slab_shape = [&[range.len()], &shape[1..]].concat();
            let mut values = limits::zeroed(limits::element_count(&slab_shape)?)?;
            if values.is_empty() {
                return Ok(values);
            }
            let mut file = File::open(&self.path)?;
            let mut read_at = |index: u64, values: &mut [f64]| {
                file.seek(self.position(index))?;
                element.read(*endian, &mut file, values)
            };
            if *fortran_order {
                let mut starts = (range.start as u64..).step_by(shape[0]);
                fortran::read(&slab_shape, &mut values, |sheets| {
                    sheets.chunks_mut(range.len()).zip(&mut starts).try_for_each(|(run, at)| read_at(at, run))
                })?;
            } else {
                read_at(range.start as u64 * (values.len() / range.len()) as u64, &mut values)?;
            }
            Ok(values)
        })
    }

    /// Overwrites whole slices from index `first` of the first axis on, and waits until they are on disk.
    pub fn write_slab(&self, first: usize, values: &[f64]) -> Result<()> {
        in_file(&self.path, || {
            let Header { element, endian, fortran_order, shape, .. } = &self.header;
            ensure!(
                !fortran_order && *element != Element::Long,
                Unsupported,
                "slabs are written only in C order, and not as long doubles"
            );
            let slice_len = limits::element_count(shape.get(1..).unwrap_or_default())?;
            ensure!(
                values.len().is_multiple_of(slice_len),
                Invalid,
                "{} values are not whole slices of the shape {shape:?}",
                values.len()
            );
            self.check_range(&(first..first.saturating_add(values.len() / slice_len.max(1))))?;
            let mut file = OpenOptions::new().write(true).open(&self.path)?;
            file.seek(self.position(first as u64 * slice_len as u64))?;
            element.write(*endian, values, &mut file)?;
            Ok(file.sync_data()?)
        })
    }

    fn check_range(&self, range: &Range<usize>) -> Result<()> {
        let shape = self.shape();
        let inside = shape.first().is_some_and(|&length| range.start <= range.end && range.end <= length);
        ensure!(inside, Invalid, "the slab {range:?} lies outside the shape {shape:?}");
        Ok(())
    }

    fn position(&self, index: u64) -> SeekFrom {
        SeekFrom::Start(self.header.data_offset + index * self.header.element.size() as u64)
    }
}

/// A `.npy` file of zeros under a temporary name, to be filled through [`NpyFile`]. Dropping it deletes it.
#[derive(Debug)]
pub struct StagedNpy(Staged);

impl StagedNpy {
    pub(crate) fn new(staged: Staged, element: Element, shape: &[usize]) -> Result<Self> {
        let header = header::encode(element, shape);
        let len = header::data_len(element, shape).and_then(|len| len.checked_add(header.len() as u64));
        staged.file().write_all(&header)?;
        staged.file().set_len(len.ok_or_else(|| error!(TooLarge, "the shape {shape:?} is too large"))?)?;
        staged.file().sync_all()?;
        Ok(Self(staged))
    }

    /// The temporary name, in the directory of the result.
    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// Gives the file its final name.
    pub fn finish(self) -> Result<()> {
        let target = self.0.target().to_owned();
        in_file(&target, || self.0.commit())
    }
}
