//! Writes results in the format that a name asks for.

mod destination;
mod format;
mod labels;

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flate2::Compression;
use flate2::write::GzEncoder;

pub(crate) use destination::Staged;

use crate::array::element::Element;
use crate::array::{Origin, Rows, npy};
use crate::error::{ensure, error, in_file};
use crate::picture::{Colour, Picture, Raster};
use crate::{Array, Layout, Result, StagedNpy};
use destination::Destination;
use format::Format;

/// What a result consists of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Real numbers: `float64` in `.npy`.
    Values,
    /// A set: `uint8` 0 and 1 in `.npy`.
    Mask,
    /// Whole numbers: `int64` in `.npy`.
    Labels,
}

/// A place for one result. A file there is replaced whole or not at all.
///
/// The extension picks the format, and a further `.gz` compresses it. Standard output (`-`), pipes and devices
/// get the input's kind of file.
///
/// ```
/// use sfmtv_io::{Layout, Output};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("mask.png");
/// let output = Output::create(&path)?;
/// assert!(output.check(&Layout::new(&[4, 4, 4]), 1).is_err());
/// output.write_mask(&Layout::new(&[1, 2]), &[true, false])?;
/// assert_eq!(sfmtv_io::read_array(&path, &Default::default())?.values, [255.0, 0.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Output {
    path: PathBuf,
    destination: Destination,
}

impl Output {
    /// Checks that `path` can be written. Nothing appears on disk until a result is complete.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let destination = in_file(path, || Destination::new(path).map_err(|e| e.during("cannot write")))?;
        let path =
            if matches!(destination, Destination::Stdout) { Path::new("standard output") } else { path };
        Ok(Self { path: path.to_owned(), destination })
    }

    /// Checks, before the work, that the format is known and can hold this many results of this layout.
    pub fn check(&self, layout: &Layout, results: usize) -> Result<()> {
        in_file(&self.path, || self.format(layout, results)?.check(layout, results))
    }

    /// A warning, if the format cannot hold something that the input says about itself, such as its georeferencing.
    pub fn warning(&self, layout: &Layout, results: usize) -> Option<String> {
        let losses = self.format(layout, results).ok()?.losses(layout, results);
        let (name, list) = (self.path.display(), losses.join(", nor its "));
        (!losses.is_empty()).then(|| format!("{name} cannot hold the input's {list}"))
    }

    /// Checks, before the work, that the format can hold a cut-out of this picture.
    pub fn check_cutout(&self, layout: &Layout) -> Result<()> {
        in_file(&self.path, || {
            Raster::single(layout, 1, "a cut-out")?;
            let holds_alpha = !matches!(self.format(layout, 1)?, Format::Jpeg | Format::Text(_));
            ensure!(
                holds_alpha,
                Unsupported,
                "this format cannot hold a cut-out's transparency; write .png or .tif"
            );
            Ok(())
        })
    }

    /// Writes values in kind: a picture keeps its depth and alpha, a scan its geometry, a table its cells.
    pub fn write_values(self, layout: &Layout, values: &[f64]) -> Result<()> {
        self.write_stack(layout, &[0.0], &[values])
    }

    /// Writes one result per λ: along a new axis, as pages, or as columns named after their λ.
    pub fn write_stack(self, layout: &Layout, lambdas: &[f64], layers: &[impl AsRef<[f64]>]) -> Result<()> {
        let layers: Vec<&[f64]> = layers.iter().map(AsRef::as_ref).collect();
        in_file(&self.path, || self.write_layers(layout, lambdas, &layers, Content::Values))
    }

    /// Writes a set: white on black in a picture, and 1 and 0 elsewhere.
    pub fn write_mask(self, layout: &Layout, mask: &[bool]) -> Result<()> {
        self.write_mask_stack(layout, &[0.0], &[mask])
    }

    /// Writes one set per λ, arranged as by [`write_stack`](Self::write_stack).
    pub fn write_mask_stack(
        self,
        layout: &Layout,
        lambdas: &[f64],
        masks: &[impl AsRef<[bool]>],
    ) -> Result<()> {
        let masks: Vec<&[bool]> = masks.iter().map(AsRef::as_ref).collect();
        in_file(&self.path, || self.write_masks(layout, lambdas, &masks))
    }

    /// Writes the picture, transparent wherever the mask (one entry per pixel) is false.
    pub fn write_cutout(self, picture: &Array, mask: &[bool]) -> Result<()> {
        self.check_cutout(&picture.layout)?;
        in_file(&self.path, || {
            let raster = Raster::single(&picture.layout, 1, "a cut-out")?;
            check_lengths(&Layout::new(&[raster.height, raster.width]), &[0.0], &[mask])?;
            let mut style = raster.picture.into_owned();
            let mut alpha = style.alpha.take().unwrap_or_else(|| vec![style.opaque(); mask.len()]);
            let mut values = picture.values.clone();
            for ((alpha, colour), &inside) in
                alpha.iter_mut().zip(values.chunks_mut(raster.channels)).zip(mask)
            {
                if !inside {
                    *alpha = 0.0;
                    if style.premultiplied {
                        colour.fill(0.0);
                    }
                }
            }
            style.alpha = Some(alpha);
            style.tiff.forget_description();
            let origin = Origin::Picture(Arc::new(style));
            let layout = Layout { origin, ..Layout::picture(raster.height, raster.width, raster.channels) };
            self.write_layers(&layout, &[0.0], &[&values], Content::Values)
        })
    }

    /// Writes these bytes as they are, whatever the extension.
    pub fn write_bytes(self, bytes: &[u8]) -> Result<()> {
        in_file(&self.path, || self.destination.write(|out| Ok(out.write_all(bytes)?)))
    }

    /// Starts a `.npy` result that several processes fill, each its own slab. See [`NpyFile`](crate::NpyFile).
    pub fn stage_npy(self, shape: &[usize], content: Content) -> Result<StagedNpy> {
        in_file(&self.path, || match &self.destination {
            Destination::File(target) if format::extension(&self.path) == ("npy".into(), false) => {
                let element = match content {
                    Content::Values => Element::F64,
                    Content::Mask => Element::U8,
                    Content::Labels => Element::I64,
                };
                StagedNpy::new(Staged::named(target)?, element, shape)
            }
            _ => Err(error!(Unsupported, "a result in slabs must go to a regular .npy file")),
        })
    }

    fn format(&self, layout: &Layout, layers: usize) -> Result<Format> {
        match (&self.destination, format::extension(&self.path).0.as_str()) {
            (Destination::Stdout | Destination::Stream(_), "") => Ok(Format::in_kind(layout, layers)),
            (_, name) => Format::named(name, layout),
        }
    }

    fn write_layers(
        &self,
        layout: &Layout,
        lambdas: &[f64],
        layers: &[&[f64]],
        content: Content,
    ) -> Result<()> {
        check_lengths(layout, lambdas, layers)?;
        let format = self.format(layout, layers.len())?;
        format.check(layout, layers.len())?;
        self.stream(|out| format.write(out, layout, lambdas, layers, content))
    }

    fn write_masks(&self, layout: &Layout, lambdas: &[f64], masks: &[&[bool]]) -> Result<()> {
        check_lengths(layout, lambdas, masks)?;
        let format = self.format(layout, masks.len())?;
        let (inside, origin) = match (format, &layout.origin) {
            (Format::Npy, _) => return self.stream(|out| npy::write(out, Element::U8, &layout.shape, masks)),
            (Format::Png | Format::Jpeg | Format::Tiff, _) => {
                let colour = Colour::with_channels(layout.interleaved_channels());
                let style = layout.as_picture().map(|picture| picture.bare(Element::U8, colour));
                (255.0, Origin::Picture(Arc::new(style.unwrap_or_else(|| Picture::new(Element::U8, colour)))))
            }
            (_, Origin::Picture(_)) => (1.0, Origin::Plain(Element::U8)),
            (_, origin) => (1.0, origin.clone()),
        };
        let paint = |mask: &&[bool]| mask.iter().map(|&member| inside * f64::from(member)).collect();
        let mut layers: Vec<Vec<f64>> = masks.iter().map(paint).collect();
        if let (Format::Text(_), Origin::Table(Rows { missing: Some(missing), .. })) = (format, &origin) {
            let rows = layers.iter_mut().flat_map(|layer| layer.iter_mut().zip(missing.iter()));
            rows.filter(|(_, is_missing)| **is_missing).for_each(|(value, _)| *value = f64::NAN);
        }
        let layers: Vec<&[f64]> = layers.iter().map(Vec::as_slice).collect();
        self.write_layers(&Layout { origin, ..layout.clone() }, lambdas, &layers, Content::Mask)
    }

    /// Hands `content` a buffered stream to the destination, through gzip if the name asks for it.
    fn stream(&self, content: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let buffered = |out: &mut dyn Write| -> Result<()> {
            let mut out = BufWriter::with_capacity(1 << 16, out);
            content(&mut out)?;
            Ok(out.flush()?)
        };
        self.destination.write(|out| {
            if !format::extension(&self.path).1 {
                return buffered(out);
            }
            let mut gzip = GzEncoder::new(out, Compression::fast());
            buffered(&mut gzip)?;
            Ok(gzip.try_finish()?)
        })
    }
}

fn check_lengths<T>(layout: &Layout, lambdas: &[f64], layers: &[&[T]]) -> Result<()> {
    ensure!(
        !layers.is_empty() && layers.len() == lambdas.len(),
        Invalid,
        "there are {} results for {} values of λ",
        layers.len(),
        lambdas.len()
    );
    for layer in layers {
        ensure!(
            layer.len() == layout.len(),
            Invalid,
            "{} values do not fill the shape {:?}",
            layer.len(),
            layout.shape
        );
    }
    Ok(())
}
