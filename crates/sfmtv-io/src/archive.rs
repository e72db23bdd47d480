//! Zip archives: NumPy's `.npz`, and the container of Excel's `.xlsx`.

use std::io::{self, Cursor, Read};

use zip::ZipArchive;
use zip::result::ZipError;

use crate::error::{ensure, error};
use crate::picture::png::MAX_DEFLATE_RATIO;
use crate::{Error, Result, limits};

pub(crate) struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    len: u64,
}

pub(crate) enum Content {
    Workbook,
    /// Their names, without `.npy`.
    Arrays(Vec<String>),
}

impl<'a> Archive<'a> {
    pub fn new(bytes: &'a [u8]) -> Result<Self> {
        Ok(Self { zip: ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?, len: bytes.len() as u64 })
    }

    pub fn content(&mut self) -> Result<Content> {
        let names: Vec<String> = self.zip.file_names().flatten().map(Into::into).collect();
        if names.iter().any(|name| name.to_lowercase().ends_with("workbook.xml")) {
            // The workbook's reader keeps whole parts in memory, so their true sizes are checked before it starts.
            let mut total = 0;
            for name in names.iter().filter(|name| name.ends_with(".xml") || name.ends_with(".rels")) {
                self.read(name, |_, len| {
                    total += len;
                    limits::check_memory(total)
                })?;
            }
            return Ok(Content::Workbook);
        }
        let arrays: Vec<String> =
            names.iter().filter_map(|name| name.strip_suffix(".npy")).map(Into::into).collect();
        ensure!(
            !arrays.is_empty(),
            Unsupported,
            "this zip archive is neither .npz nor .xlsx; unpack it, or save a spreadsheet as .xlsx or CSV"
        );
        Ok(Content::Arrays(arrays))
    }

    /// Hands `work` a member and its length, and then makes sure that the length and the checksum were true.
    pub fn read<T>(&mut self, name: &str, work: impl FnOnce(&mut dyn Read, u64) -> Result<T>) -> Result<T> {
        let member = self.zip.by_name(name).map_err(damaged)?;
        let len = member.size();
        let is_possible = len <= member.compressed_size().min(self.len).saturating_mul(MAX_DEFLATE_RATIO);
        ensure!(is_possible, Invalid, "the archive is cut off or damaged: '{name}' claims {len} bytes");
        let mut member = member.take(len + 1);
        let result = work(&mut member, len)?;
        io::copy(&mut member, &mut io::sink()).map_err(|error| damaged(error.into()))?;
        ensure!(member.limit() == 1, Invalid, "the archive is damaged: '{name}' is not as long as it claims");
        Ok(result)
    }
}

/// The part called `wanted` or having that number from 1, or else the only candidate. `sort` is also the flag.
pub(crate) fn pick(
    names: &[String],
    candidates: &[usize],
    wanted: Option<&str>,
    sort: &str,
) -> Result<usize> {
    let list = || names.iter().map(|name| format!("'{name}'")).collect::<Vec<_>>().join(", ");
    match (wanted, candidates) {
        (Some(wanted), _) => (names.iter().position(|name| name == wanted))
            .or_else(|| {
                names.iter().position(|name| name.trim().to_lowercase() == wanted.trim().to_lowercase())
            })
            .or_else(|| wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < names.len()))
            .ok_or_else(|| error!(Invalid, "there is no {sort} '{wanted}'; there are {}", list())),
        (None, &[only]) => Ok(only),
        (None, _) => Err(error!(
            Ambiguous,
            "it has the {sort}s {}; choose one with --{sort} if this is the main input, or else save one by itself",
            list()
        )),
    }
}

fn damaged(error: ZipError) -> Error {
    error!(Invalid, "the zip archive (.npz or .xlsx) is cut off, damaged or of an unsupported kind: {error}")
}
