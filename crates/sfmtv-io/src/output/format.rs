//! The output formats: which one a name asks for, what it can hold, and who writes it.

use std::borrow::Cow;
use std::io::Write;
use std::path::Path;

use super::Content;
use crate::array::element::Element;
use crate::array::{Origin, nifti, npy};
use crate::error::{ensure, error};
use crate::picture::{self, Raster, jpeg, png, tiff};
use crate::table::{self, Flavour};
use crate::{Layout, Result};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    Npy,
    Nifti,
    Png,
    Jpeg,
    Tiff,
    Text(Flavour),
}

/// A path's extension in lower case, and whether `.gz` follows it.
pub(super) fn extension(path: &Path) -> (String, bool) {
    let last = |path: &Path| path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if last(path) == "gz" { (last(&path.with_extension("")), true) } else { (last(path), false) }
}

impl Format {
    pub fn named(name: &str, layout: &Layout) -> Result<Self> {
        Ok(match (name, &layout.origin) {
            ("npy", _) => Self::Npy,
            ("nii", _) => Self::Nifti,
            ("png", _) => Self::Png,
            ("jpg" | "jpeg", _) => Self::Jpeg,
            ("tif" | "tiff", _) => Self::Tiff,
            ("csv", _) => Self::Text(Flavour::Csv),
            ("tsv" | "tab", _) => Self::Text(Flavour::Tsv),
            ("xlsx" | "xlsm" | "xls", _) => {
                return Err(error!(
                    Unsupported,
                    "this extension is for workbooks, which are read but not written; use .csv"
                ));
            }
            ("txt" | "dat", _) => Self::Text(Flavour::AsRead),
            (_, Origin::Table(rows)) if name == extension(rows.table.path()).0 && !rows.table.is_sheet() => {
                Self::Text(Flavour::AsRead)
            }
            _ => {
                let known = ".npy, .png, .jpg, .tif, .nii, .nii.gz, .csv, .tsv or .txt";
                return Err(error!(Unsupported, "the extension does not name an output format; use {known}"));
            }
        })
    }

    /// The format for a destination without a name: the input's kind, and never a lossy one.
    pub fn in_kind(layout: &Layout, layers: usize) -> Self {
        match &layout.origin {
            Origin::Plain(_) if layout.notes.skipped_lines.is_some() && layers == 1 => {
                Self::Text(Flavour::AsRead)
            }
            Origin::Plain(_) => Self::Npy,
            Origin::Scan(_) => Self::Nifti,
            Origin::Table(..) => Self::Text(Flavour::AsRead),
            Origin::Picture(picture) => {
                let is_shallow = picture.white().is_some() && picture.bits <= 16;
                if is_shallow && Self::Png.check(layout, layers).is_ok() { Self::Png } else { Self::Tiff }
            }
        }
    }

    pub fn check(self, layout: &Layout, layers: usize) -> Result<()> {
        match self {
            Self::Npy => Ok(()),
            Self::Nifti => nifti::file_shape(layout, layers).map(drop),
            Self::Png => Raster::single(layout, layers, "PNG").map(drop),
            Self::Jpeg => jpeg::raster(layout, layers).map(drop),
            Self::Tiff => Raster::new(layout).map(drop),
            Self::Text(_) => {
                ensure!(
                    layout.shape.len() <= if layers == 1 { 2 } else { 1 },
                    Unsupported,
                    "text holds one matrix or several vectors, not {layers} of the shape {:?}; write .npy",
                    layout.shape
                );
                Ok(())
            }
        }
    }

    /// What the input says about itself, and this format cannot.
    pub fn losses(self, layout: &Layout, layers: usize) -> Vec<&'static str> {
        match &layout.origin {
            Origin::Picture(picture) => picture.tiff.losses(self == Self::Tiff, layers),
            Origin::Scan(header) if self != Self::Nifti && header.affine().is_some() => {
                vec!["voxel size and orientation"]
            }
            _ => Vec::new(),
        }
    }

    pub fn write(
        self,
        out: &mut dyn Write,
        layout: &Layout,
        lambdas: &[f64],
        layers: &[&[f64]],
        content: Content,
    ) -> Result<()> {
        match (self, &layout.origin) {
            (Self::Npy | Self::Nifti, Origin::Picture(picture)) if picture.alpha.is_some() => {
                let layers: Vec<Cow<[f64]>> =
                    layers.iter().map(|layer| picture::with_alpha(layer, picture.alpha.as_deref())).collect();
                let channels = layout.interleaved_channels();
                let mut shape = layout.shape[..layout.shape.len() - usize::from(channels > 1)].to_vec();
                shape.push(channels + 1);
                let layers: Vec<&[f64]> = layers.iter().map(AsRef::as_ref).collect();
                self.write(out, &Layout::new(&shape), lambdas, &layers, content)
            }
            (Self::Npy, _) => npy::write(out, Element::F64, &layout.shape, layers),
            (Self::Nifti, _) => nifti::write(out, layout, layers, content),
            (Self::Png, _) => png::write(out, &Raster::single(layout, 1, "PNG")?, layers[0]),
            (Self::Jpeg, _) => jpeg::write(out, &jpeg::raster(layout, 1)?, layers[0]),
            (Self::Tiff, _) => tiff::write(out, &Raster::new(layout)?, layers),
            (Self::Text(flavour), Origin::Table(rows)) => {
                table::write_back(out, rows, flavour, lambdas, layers)
            }
            (Self::Text(flavour), _) => table::write_bare(out, &layout.shape, flavour, layers),
        }
    }
}
