//! Writes labels, and tables that are made here and not read.

use std::sync::Arc;

use super::format::Format;
use super::{Content, Output, check_lengths};
use crate::array::element::Element;
use crate::array::{Origin, npy};
use crate::error::{ensure, error, in_file};
use crate::picture::{Colour, Picture};
use crate::{Layout, Result, table};

impl Output {
    /// Whether the name asks for text.
    #[doc(hidden)]
    pub fn is_text(&self) -> bool {
        matches!(self.format(&Layout::new(&[]), 1), Ok(Format::Text(_)))
    }

    /// Writes whole numbers from 0, one array per λ, in the place of an input with this layout. `None` becomes −1.
    ///
    /// A picture gets the fewest bits that hold them.
    pub fn write_labels(
        self,
        layout: &Layout,
        lambdas: &[f64],
        labels: &[impl AsRef<[Option<usize>]>],
    ) -> Result<()> {
        in_file(&self.path, || {
            let number = |label: &Option<usize>| label.map_or(-1.0, |label| label as f64);
            let layers: Vec<Vec<f64>> =
                labels.iter().map(|layer| layer.as_ref().iter().map(number).collect()).collect();
            let layers: Vec<&[f64]> = layers.iter().map(Vec::as_slice).collect();
            check_lengths(layout, lambdas, &layers)?;
            let fits = |most: f64| layers.iter().copied().flatten().all(|label| (0.0..=most).contains(label));
            let origin = match (self.format(layout, layers.len())?, &layout.origin) {
                (Format::Npy, _) => {
                    return self.stream(|out| npy::write(out, Element::I64, &layout.shape, &layers));
                }
                (Format::Jpeg, _) => {
                    return Err(error!(Unsupported, "JPEG would blur the labels; write .png or .tif"));
                }
                (format @ (Format::Png | Format::Tiff), _) => {
                    let element = [(255.0, Element::U8), (65535.0, Element::U16)]
                        .into_iter()
                        .find(|&(most, _)| fits(most));
                    let advice = "write .tif or .npy";
                    ensure!(
                        element.is_some() || format == Format::Tiff,
                        Unsupported,
                        "PNG holds 65536 labels, and no missing ones; {advice}"
                    );
                    let element = element.map_or(Element::I32, |(_, element)| element);
                    let colour = Colour::with_channels(layout.interleaved_channels());
                    let style = layout.as_picture().map(|picture| picture.bare(element, colour));
                    Origin::Picture(Arc::new(style.unwrap_or_else(|| Picture::new(element, colour))))
                }
                (_, Origin::Picture(_)) => Origin::Plain(Element::I32),
                (_, origin) => origin.clone(),
            };
            self.write_layers(&Layout { origin, ..layout.clone() }, lambdas, &layers, Content::Labels)
        })
    }

    /// Writes rows of text, of which the first is the header. Text that a spreadsheet would run is made harmless.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("out.csv");
    /// sfmtv_io::Output::create(&path)?.write_rows([["name", "n"], ["a, b", "-1"]].map(|row| row.map(String::from).into()))?;
    /// assert_eq!(std::fs::read_to_string(&path)?, "name,n\n\"a, b\",-1\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[doc(hidden)]
    pub fn write_rows(self, rows: impl IntoIterator<Item = Vec<String>>) -> Result<()> {
        in_file(&self.path, || match self.format(&Layout::new(&[]), 1)? {
            Format::Text(flavour) => {
                self.stream(|out| table::write_rows(out, flavour, &mut rows.into_iter()))
            }
            _ => Err(error!(Unsupported, "a table needs .csv, .tsv or .txt")),
        })
    }
}
