//! The header of a `.npy` file, versions 1 to 3: a Python dictionary with three keys.

use std::io::Read;

use crate::Result;
use crate::array::element::{Element, Endian};
use crate::error::{ensure, error};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER_BYTES: u64 = 1 << 20;
/// NumPy's own limit.
const MAX_AXES: usize = 64;

#[derive(Debug)]
pub(super) struct Header {
    pub element: Element,
    pub endian: Endian,
    pub fortran_order: bool,
    pub shape: Vec<usize>,
    pub data_offset: u64,
}

impl Header {
    /// Reads the header, and checks that a file of `file_len` bytes holds what it promises.
    pub fn read(stream: &mut dyn Read, file_len: u64) -> Result<Self> {
        let mut start = [0; 8];
        stream.read_exact(&mut start)?;
        ensure!(start.starts_with(MAGIC), Invalid, "this is not a .npy file");
        ensure!(matches!(start[6], 1..=3), Unsupported, ".npy version {} is not supported", start[6]);
        let length_field = &mut [0; 4][..if start[6] == 1 { 2 } else { 4 }];
        stream.read_exact(length_field)?;
        let length = Endian::Little.integer(length_field);
        ensure!(length <= MAX_HEADER_BYTES, Invalid, "the .npy header is damaged: it claims {length} bytes");
        let mut text = vec![0; length as usize];
        stream.read_exact(&mut text)?;

        let header = Self::parse(&String::from_utf8_lossy(&text), 8 + length_field.len() as u64 + length)?;
        let held = file_len.saturating_sub(header.data_offset);
        let promised = data_len(header.element, &header.shape);
        ensure!(
            promised.is_some_and(|promised| promised <= held),
            Invalid,
            "the file is cut off: its header promises the shape {:?}, but only {held} bytes of data follow",
            header.shape
        );
        Ok(header)
    }

    fn parse(text: &str, data_offset: u64) -> Result<Self> {
        let text = text.replace('"', "'").replace(char::is_whitespace, "");
        let damaged = |key| error!(Invalid, "the .npy header is damaged: it has no valid '{key}'");
        let after =
            |key| text.split_once(&format!("'{key}':")).map(|(_, rest)| rest).ok_or_else(|| damaged(key));

        let descr = after("descr")?;
        ensure!(
            !descr.starts_with('['),
            Unsupported,
            "structured arrays (records with named fields) are not supported; save one field"
        );
        let (element, endian) = parse_type(between(descr, '\'', '\'').ok_or_else(|| damaged("descr"))?)?;
        let fortran_order = match after("fortran_order")? {
            rest if rest.starts_with("True") => true,
            rest if rest.starts_with("False") => false,
            _ => return Err(damaged("fortran_order")),
        };
        // Python 2 wrote long integers as `2L`.
        let shape = between(after("shape")?, '(', ')')
            .and_then(|list| {
                list.split_terminator(',').map(|n| n.trim_end_matches('L').parse().ok()).collect()
            })
            .filter(|shape: &Vec<usize>| shape.len() <= MAX_AXES)
            .ok_or_else(|| damaged("shape"))?;
        Ok(Self { element, endian, fortran_order, shape, data_offset })
    }
}

pub(super) fn data_len(element: Element, shape: &[usize]) -> Option<u64> {
    shape.iter().try_fold(element.size() as u64, |bytes, &length| bytes.checked_mul(length as u64))
}

fn between(text: &str, open: char, close: char) -> Option<&str> {
    Some(text.strip_prefix(open)?.split_once(close)?.0)
}

fn parse_type(descr: &str) -> Result<(Element, Endian)> {
    let endian = match descr.chars().next() {
        Some('<') => Endian::Little,
        Some('>') => Endian::Big,
        _ => Endian::NATIVE,
    };
    let mut code = descr.trim_start_matches(['<', '>', '=', '|']).chars();
    let kind = code.next().map_or('?', |kind| if kind == 'b' { 'u' } else { kind });
    let element = code.as_str().parse().ok().and_then(|size| Element::of(kind, size));
    element.map(|element| (element, endian)).ok_or_else(|| {
        let what = match kind {
            'c' => "complex numbers",
            'O' => "Python objects",
            'S' | 'U' => "text",
            'M' | 'm' => "dates or durations",
            _ => "an unknown type",
        };
        error!(Unsupported, "the array holds {what} (dtype '{descr}'); only real numbers are supported")
    })
}

/// The header of a little-endian array in C order.
pub(super) fn encode(element: Element, shape: &[usize]) -> Vec<u8> {
    let order = if element.size() == 1 { '|' } else { '<' };
    let lengths: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let (kind, size) = (element.kind(), element.size());
    let text = format!("{{'descr': '{order}{kind}{size}', 'fortran_order': False, 'shape': ({lengths}), }}");
    // The data starts at a multiple of 64, after ten fixed bytes and a final line end.
    let width = (text.len() + 11).next_multiple_of(64) - 11;
    [MAGIC, &[1, 0], &(width as u16 + 1).to_le_bytes(), format!("{text:width$}\n").as_bytes()].concat()
}
