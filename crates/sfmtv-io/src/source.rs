//! Opens a file or standard input, unpacks gzip, and tells the format from the first bytes.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use crate::array::{nifti, npy};
use crate::error::{ensure, error};
use crate::{Result, limits};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Signature {
    Npy,
    Nifti,
    Png,
    Jpeg,
    Tiff,
    Zip,
    Text,
}

/// Formats that we recognize only to refuse them by name: offset, magic bytes, advice.
const FOREIGN: &[(usize, &[u8], &str)] = &[
    (0, b"\xD0\xCF\x11\xE0", "an old or password-protected Office document; save it as .xlsx or CSV"),
    (0, b"\x89HDF", "an HDF5 file; save one array as .npy"),
    (0, b"MATLAB 5", "a MATLAB file; save one array as .npy"),
    (0, b"PAR1\x15", "a Parquet file; save it as CSV"),
    (0, b"GIF87a", "a GIF picture; convert it to PNG"),
    (0, b"GIF89a", "a GIF picture; convert it to PNG"),
    (8, b"WEBPVP8", "a WebP picture; convert it to PNG"),
    (4, b"ftypheic", "a HEIC picture; convert it to PNG"),
    (4, b"ftypavif", "an AVIF picture; convert it to PNG"),
    (0, b"P2\n", "a PGM picture; convert it to PNG"),
    (128, b"DICM", "a DICOM file; convert it to NIfTI"),
    (344, b"ni1\0", "the header of a NIfTI pair; convert the pair to one .nii file"),
    (0, b"%PDF-", "a PDF document"),
    (4, b"1AY&SY", "compressed with bzip2; unpack it first"),
    (0, b"\xFD7zXZ", "compressed with xz; unpack it first"),
    (0, b"\x28\xB5\x2F\xFD", "compressed with zstd; unpack it first"),
    (257, b"ustar", "a tar archive; unpack it first"),
];

/// The bytes of an input. Regular files stay on disk until they are read.
pub(crate) enum Source {
    File { file: File, len: u64 },
    Memory(Cursor<Vec<u8>>),
}

/// The name of an input in messages.
pub(crate) fn name(path: &Path) -> &Path {
    if path == Path::new("-") { Path::new("standard input") } else { path }
}

impl Source {
    pub fn open(path: &Path) -> Result<(Self, Signature)> {
        let mut source = if path == Path::new("-") {
            Self::drain(io::stdin().lock())?
        } else {
            let file = File::open(path)?;
            let metadata = file.metadata()?;
            ensure!(!metadata.is_dir(), Invalid, "this is a directory, not a file");
            if metadata.is_file() { Self::File { file, len: metadata.len() } } else { Self::drain(file)? }
        };
        if source.head()?.starts_with(b"\x1F\x8B") {
            source = Self::drain(MultiGzDecoder::new(source)).map_err(|e| e.during("cannot unpack gzip"))?;
        }
        let signature = signature(&source.head()?)?;
        Ok((source, signature))
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::File { len, .. } => *len,
            Self::Memory(bytes) => bytes.get_ref().len() as u64,
        }
    }

    pub fn into_bytes(self) -> Result<Vec<u8>> {
        match self {
            Self::File { mut file, len } => {
                let mut bytes = Vec::new();
                limits::reserve(&mut bytes, len.try_into().unwrap_or(usize::MAX))?;
                file.read_to_end(&mut bytes)?;
                Ok(bytes)
            }
            Self::Memory(bytes) => Ok(bytes.into_inner()),
        }
    }

    fn drain(mut stream: impl Read) -> Result<Self> {
        const STEP: usize = 1 << 16;
        let mut bytes = Vec::new();
        loop {
            limits::reserve(&mut bytes, STEP)?;
            if stream.by_ref().take(STEP as u64).read_to_end(&mut bytes)? < STEP {
                return Ok(Self::Memory(Cursor::new(bytes)));
            }
        }
    }

    fn head(&mut self) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        self.take(512).read_to_end(&mut head)?;
        match self {
            Self::File { file, .. } => file.rewind()?,
            Self::Memory(bytes) => bytes.rewind()?,
        }
        Ok(head)
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::File { file, .. } => file.read(buffer),
            Self::Memory(bytes) => bytes.read(buffer),
        }
    }
}

fn signature(head: &[u8]) -> Result<Signature> {
    Ok(match head {
        _ if head.starts_with(npy::MAGIC) => Signature::Npy,
        [0x89, b'P', b'N', b'G', ..] => Signature::Png,
        [0xFF, 0xD8, 0xFF, ..] => Signature::Jpeg,
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Signature::Tiff,
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Signature::Zip,
        _ if nifti::recognizes(head) => Signature::Nifti,
        _ => match FOREIGN.iter().find(|(at, magic, _)| head.get(*at..at + magic.len()) == Some(magic)) {
            Some((_, _, what)) => {
                return Err(error!(Unsupported, "this format is not supported: it is {what}"));
            }
            None => Signature::Text,
        },
    })
}
