//! The axes along which a TIFF's pages lie, as ImageJ, OME or tifffile state them in the description.
//!
//! Microscopes interleave channels and slices. Read as one plain stack, they would be smoothed into each other.

use crate::Result;
use crate::error::ensure;

pub(super) struct Stack {
    /// Empty for a single page.
    pub axes: Vec<usize>,
    pub channel_axis: Option<usize>,
}

/// Axes from the slowest to the fastest: each one's length, and whether it holds channels.
type Axes = Vec<(usize, bool)>;

impl Stack {
    pub fn new(description: &str, pages: usize) -> Result<Self> {
        let stated = if description.starts_with("ImageJ=") {
            let images = number_after(description, "\nimages=").unwrap_or(pages);
            ensure!(
                images <= pages,
                Unsupported,
                "this ImageJ stack has {images} images but directories for {pages}; save it as BigTIFF or OME-TIFF"
            );
            Some(imagej(description))
        } else {
            ome(description).or_else(|| tifffile(description, pages))
        };
        let mut axes =
            stated.filter(|axes| product(axes) == Some(pages)).unwrap_or_else(|| vec![(pages, false)]);
        axes.retain(|&(length, _)| length > 1);
        let channel_axis = axes.iter().position(|&(_, is_channels)| is_channels);
        Ok(Self { axes: axes.into_iter().map(|(length, _)| length).collect(), channel_axis })
    }
}

fn imagej(description: &str) -> Axes {
    let length = |key| number_after(description, key).unwrap_or(1);
    vec![(length("\nframes="), false), (length("\nslices="), false), (length("\nchannels="), true)]
}

fn ome(description: &str) -> Option<Axes> {
    let order = description.split_once("DimensionOrder=\"XY")?.1.get(..3)?;
    let axis = |name| Some((number_after(description, &format!(" Size{name}=\""))?, name == 'C'));
    order.chars().rev().map(axis).collect()
}

/// The leading axes of the whole array's shape that account for the pages.
fn tifffile(description: &str, pages: usize) -> Option<Axes> {
    let list = description.strip_prefix("{\"shape\": [")?.split_once(']')?.0;
    let mut axes = Axes::new();
    for length in list.split(',') {
        if product(&axes)? >= pages {
            break;
        }
        axes.push((length.trim().parse().ok()?, false));
    }
    Some(axes)
}

fn product(axes: &Axes) -> Option<usize> {
    axes.iter().try_fold(1usize, |product, &(length, _)| product.checked_mul(length))
}

fn number_after(text: &str, key: &str) -> Option<usize> {
    text.split_once(key)?.1.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}
