//! Reads whatever a file turns out to hold.

use std::path::Path;
use std::sync::Arc;

use crate::archive::{self, Archive, Content};
use crate::array::{Notes, align, nifti, npy};
use crate::error::{ensure, error, in_file};
use crate::graph::{dimacs, matrix_market, sparse};
use crate::source::{self, Signature, Source};
use crate::table::workbook;
use crate::text::Text;
use crate::{Array, Labels, Network, ReadOptions, Result, Table, picture};

/// The content of a file.
#[derive(Debug)]
#[non_exhaustive]
pub enum Input {
    /// A picture, a volume or a NumPy array.
    Array(Array),
    /// Rows and columns of text, or a sheet of a workbook.
    Table(Table),
    /// A DIMACS maximum-flow problem.
    Network(Network),
}

/// Reads a file of any supported format, told from its content. The path `-` is standard input.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("problem");
/// std::fs::write(&path, "p max 2 1\nn 1 s\nn 2 t\na 1 2 7\n")?;
/// let sfmtv_io::Input::Network(network) = sfmtv_io::read(&path, &Default::default())? else { unreachable!() };
/// assert_eq!(network.arcs, [(0, 1, 7.0)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Input> {
    let path = path.as_ref();
    in_file(source::name(path), || match read_any(path, options)? {
        Input::Array(array) if array.values.is_empty() => {
            Err(error!(Invalid, "the array is empty: its shape is {:?}", array.layout.shape()))
        }
        input => Ok(input),
    })
}

fn read_any(path: &Path, options: &ReadOptions) -> Result<Input> {
    options.validate()?;
    let (mut source, signature) = Source::open(path)?;
    if let Some(part) = options.part.as_ref().filter(|_| signature != Signature::Zip) {
        return Err(error!(
            Invalid,
            "there is no sheet or array '{part}': only .xlsx and .npz files have several"
        ));
    }
    let len = source.len();
    let mut array = match signature {
        Signature::Npy => npy::read(&mut source, len)?,
        Signature::Nifti => nifti::read(source)?,
        Signature::Png => picture::png::read(&source.into_bytes()?)?,
        Signature::Jpeg => picture::jpeg::read(&source.into_bytes()?)?,
        Signature::Tiff => picture::tiff::read(source.into_bytes()?, path)?,
        Signature::Text => return read_text(Text::decode(source.into_bytes()?, options)?, path, options),
        Signature::Zip => {
            let bytes = source.into_bytes()?;
            let mut archive = Archive::new(&bytes)?;
            match archive.content()? {
                Content::Arrays(names) => read_member(&mut archive, &names, options)?,
                Content::Workbook => {
                    let text = workbook::read(&bytes, options.part.as_deref())?;
                    return Table::parse(text, source::name(path), options).map(Input::Table);
                }
            }
        }
    };
    if let Some(main) = options.main() {
        align(&mut array, main)?;
    }
    Ok(Input::Array(array))
}

/// The array of an `.npz` archive that the options name, or its only one.
pub(crate) fn read_member(archive: &mut Archive, names: &[String], options: &ReadOptions) -> Result<Array> {
    ensure!(
        !sparse::recognizes(names) || options.part.is_some(),
        Unsupported,
        "a SciPy sparse matrix holds a graph, not values; pass it with --graph"
    );
    let all: Vec<usize> = (0..names.len()).collect();
    let name = &names[archive::pick(names, &all, options.part.as_deref(), "array")?];
    let mut array = archive.read(&format!("{name}.npy"), npy::read)?;
    array.layout.notes = Arc::new(Notes { part: Some(name.clone()), ..Notes::default() });
    Ok(array)
}

fn read_text(text: Text, path: &Path, options: &ReadOptions) -> Result<Input> {
    ensure!(
        !matrix_market::recognizes(&text),
        Unsupported,
        "a Matrix Market file holds a graph, not values; pass it with --graph"
    );
    if dimacs::recognizes(&text) {
        return dimacs::read(&text.with_plain_spaces()).map(Input::Network);
    }
    Table::parse(text, source::name(path), options).map(Input::Table)
}

/// Reads a file as an array. Text with one column of numbers gives a vector, and text with several a matrix.
/// It may be empty, as the edge weights along an axis of length 1 are.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("weights.txt");
/// std::fs::write(&path, "1 2 3\n4 5 6\n")?;
/// assert_eq!(sfmtv_io::read_array(&path, &Default::default())?.layout.shape(), [2, 3]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_array(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Array> {
    let path = path.as_ref();
    in_file(source::name(path), || match read_any(path, options)? {
        Input::Array(array) => Ok(array),
        Input::Table(table) => table.to_array(),
        Input::Network(_) => Err(error!(Invalid, "expected an array, but this is a DIMACS network")),
    })
}

/// Reads integer labels, or a picture in which each colour is a label.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("regions.txt");
/// std::fs::write(&path, "70\n-1\n70\n")?;
/// assert_eq!(sfmtv_io::read_labels(&path, &Default::default())?.labels, [0, 1, 0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_labels(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Labels> {
    let path = path.as_ref();
    in_file(source::name(path), || Labels::of(&read_array(path, options)?))
}
