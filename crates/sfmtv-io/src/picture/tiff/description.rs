//! What ImageJ, OME and tifffile state in a TIFF's description: the axes of the stack, and their calibration.
//!
//! Microscopes interleave channels and slices. Read as one plain stack, they would be smoothed into each other.

use serde_json::Value;

use crate::array::element::Element;

/// The meaning of an axis, as the letter that OME and tifffile give it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis(pub char);

impl Axis {
    pub const SAMPLES: Self = Self('S');
    pub const CHANNELS: Self = Self('C');
    pub const UNKNOWN: Self = Self('Q');
    /// Separate acquisitions in one file.
    pub const SERIES: Self = Self('R');

    /// Whether its entries are not neighbours: colours, channels, wavelengths, positions, tiles, angles or events.
    pub fn is_separate(self) -> bool {
        "SCEPRMAV".contains(self.0)
    }
}

/// Axes from the slowest to the fastest, with their lengths.
pub(super) type Axes = Vec<(Axis, usize)>;

pub(super) fn product(axes: &[(Axis, usize)]) -> Option<usize> {
    axes.iter().try_fold(1usize, |product, &(_, length)| product.checked_mul(length))
}

#[derive(Clone, Debug)]
pub(super) struct Description(String);

impl Description {
    pub fn new(bytes: &[u8]) -> Self {
        // ImageJ writes its `µm` in Latin-1.
        let text = crate::text::show(bytes);
        // The result has all its pages, and has them in itself and not in the file that the input named.
        let text = text.trim_end_matches('\0').replace(", \"truncated\": true", "");
        Self(if text.contains("<OME") { without_elements(&text, "<UUID", "</UUID>") } else { text })
    }

    pub fn bytes(&self) -> Vec<u8> {
        let latin1 = || self.0.chars().map(|c| u8::try_from(c).ok()).collect::<Option<Vec<u8>>>();
        self.is_imagej().then(latin1).flatten().unwrap_or_else(|| self.0.clone().into_bytes())
    }

    pub fn is_imagej(&self) -> bool {
        self.0.starts_with("ImageJ=") || self.0.starts_with("SCIFIO=")
    }

    pub fn is_ome(&self) -> bool {
        self.0.contains("DimensionOrder=\"XY")
    }

    /// The axes along which the pages lie, each of which has `page_len` values in `samples` channels.
    pub fn page_axes(&self, page_len: usize, samples: usize) -> Option<Axes> {
        if self.is_imagej() {
            let length = |key| self.imagej(key).map_or(1, |length| length as usize);
            let axes = vec![
                (Axis('T'), length("frames")),
                (Axis('Z'), length("slices")),
                (Axis('C'), length("channels")),
            ];
            let images = self.imagej("images").map(|images| images as usize);
            // ImageJ itself falls back on a plain stack.
            let plain = images.filter(|&images| product(&axes) != Some(images));
            return Some(plain.map_or(axes, |images| vec![(Axis('Z'), images)]));
        }
        if self.is_ome() {
            let axis = |letter| {
                let length = self.ome(&format!("Size{letter}"))? as usize;
                // The count of channels includes the colours within a page.
                Some((Axis(letter), if letter == 'C' { (length / samples).max(1) } else { length }))
            };
            return self.0.split_once("DimensionOrder=\"XY")?.1.get(..3)?.chars().rev().map(axis).collect();
        }
        let mut axes = self.whole_shape()?;
        let mut within = 1usize;
        while within < page_len {
            within = within.checked_mul(axes.pop()?.1)?;
        }
        (within == page_len).then_some(axes)
    }

    /// tifffile's shape of the whole array, with the letters of its axes if it gives those.
    pub fn whole_shape(&self) -> Option<Axes> {
        // Only the first value is read, so that padding after it does no harm.
        let stated: Value = serde_json::Deserializer::from_str(&self.0).into_iter().next()?.ok()?;
        let shape = stated["shape"].as_array()?;
        let letters =
            stated["axes"].as_str().filter(|letters| letters.len() == shape.len()).unwrap_or_default();
        let axes = letters
            .chars()
            .map(|letter| Axis(letter.to_ascii_uppercase()))
            .chain(std::iter::repeat(Axis::UNKNOWN));
        axes.zip(shape).map(|(axis, length)| Some((axis, usize::try_from(length.as_u64()?).ok()?))).collect()
    }

    /// The distances between neighbours along x, y and z, if the file is calibrated.
    pub fn spacing(&self, pixels_per_unit: [f64; 2]) -> Option<[f64; 3]> {
        let sizes = if self.is_imagej() && (self.0.contains("\nunit=") || self.0.contains("\nspacing=")) {
            [Some(1.0 / pixels_per_unit[0]), Some(1.0 / pixels_per_unit[1]), self.imagej("spacing")]
        } else if self.is_ome() && self.0.contains(" PhysicalSize") {
            ['X', 'Y', 'Z'].map(|letter| {
                let in_micrometres = match self.attribute(&format!("PhysicalSize{letter}Unit")) {
                    Some("nm") => 1e-3,
                    Some("mm") => 1e3,
                    Some("cm") => 1e4,
                    Some("m") => 1e6,
                    _ => 1.0,
                };
                Some(in_micrometres * self.ome(&format!("PhysicalSize{letter}"))?)
            })
        } else {
            return None;
        };
        Some(sizes.map(|size| size.map(f64::abs).filter(|size| size.is_normal()).unwrap_or(1.0)))
    }

    /// The axes and calibration, without what is said about the values.
    pub fn for_other_values(&self, element: Element) -> Option<Self> {
        if self.is_imagej() {
            let is_about_values = |line: &str| {
                let key = line.split('=').next().unwrap_or_default();
                ["min", "max", "cf", "c0", "c1", "c2", "c3", "c4", "vunit"].contains(&key)
            };
            return Some(Self(self.0.split_inclusive('\n').filter(|line| !is_about_values(line)).collect()));
        }
        let (before, pixels) =
            self.0.split_once("<Pixels ").filter(|_| self.is_ome() && element.kind() == 'u')?;
        let own = Self(format!(" {pixels}"));
        let mut text = own.0.replace(
            &format!(" Type=\"{}\"", own.attribute("Type")?),
            &format!(" Type=\"uint{}\"", 8 * element.size()),
        );
        if let Some(bits) = own.attribute("SignificantBits") {
            text = text.replace(&format!(" SignificantBits=\"{bits}\""), "");
        }
        Some(Self(format!("{before}<Pixels{text}")))
    }

    fn imagej(&self, key: &str) -> Option<f64> {
        self.0.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('='))?.trim().parse().ok()
    }

    fn ome(&self, key: &str) -> Option<f64> {
        self.attribute(key)?.parse().ok()
    }

    fn attribute(&self, key: &str) -> Option<&str> {
        Some(self.0.split_once(&format!(" {key}=\""))?.1.split_once('"')?.0)
    }
}

/// XML without the stretches from each `open` to the next `close`.
pub(super) fn without_elements(xml: &str, open: &str, close: &str) -> String {
    let mut pieces = xml.split(open);
    let mut kept = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece.split_once(close) {
            Some((_, after)) => kept.push_str(after),
            None => kept.extend([open, piece]),
        }
    }
    kept
}
