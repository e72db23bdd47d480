//! A picture with what the user has said about it.

use sfm_core::{Error, validate};

use super::Colour;
use super::mixture::Mixture;
use super::picture::{Picture, Window};
use super::volume::Volume;

/// A mixture is fitted to about this many pixels at most.
const FIT_PIXELS: usize = 1 << 14;

const VOXELS_PER_COMPONENT: usize = 50;

/// A barrier below this share of the mean one is no change of colour.
const LOW_BARRIER: f64 = 0.6;

pub(super) struct Scene {
    pub(super) picture: Picture,
    /// The box, if one was given. All that lies outside is known to be background.
    pub(super) window: Option<Window>,
    pub(super) known: Vec<Option<bool>>,
    /// Present if the picture is the slices of a volume.
    pub(super) volume: Option<Volume>,
}

/// The colours of the two sides.
pub(super) struct Mixtures {
    pub(super) object: Mixture,
    pub(super) background: Mixture,
}

impl Scene {
    pub(super) fn new(
        picture: Picture,
        window: Option<Window>,
        scribbles: Option<&[Option<bool>]>,
    ) -> Result<Self, Error> {
        let (height, width) = (picture.height, picture.width);
        let mut known = scribbles.map_or_else(|| vec![None; height * width], <[_]>::to_vec);
        validate::length("scribbles", height * width, known.len())?;
        let window = window.map(|window| clipped(window, height, width)).transpose()?;
        if let Some(window) = window {
            for (y, x) in picture.whole().pixels().filter(|&(y, x)| !window.contains(y, x)) {
                if known[y * width + x].replace(false) == Some(true) {
                    return Err(Error::invalid(
                        "scribbles",
                        format!("mark the object at {x},{y}, outside the box"),
                    ));
                }
            }
        } else if known.iter().all(Option::is_none) {
            let reason =
                if scribbles.is_some() { "the scribbles mark no pixel" } else { "needs a box or scribbles" };
            return Err(Error::invalid("segment", reason));
        }
        if known.iter().all(|known| *known == Some(false)) {
            return Err(Error::invalid("scribbles", "mark all that could be the object as background"));
        }
        Ok(Self { picture, window, known, volume: None })
    }

    /// The part that has to be solved: the box, and a rim of background.
    pub(super) fn open_part(&self) -> Window {
        let Some(window) = self.window else { return self.picture.whole() };
        let (x, y) = (window.x.saturating_sub(1), window.y.saturating_sub(1));
        let right = self.picture.width.min(window.x + window.width + 1);
        let bottom = self.picture.height.min(window.y + window.height + 1);
        Window { x, y, width: right - x, height: bottom - y }
    }

    /// One pixel of each square cell, so that about `limit` are open, unless no more are open as it is.
    ///
    /// Averages would have less noise than the pixels that the mixtures are for. A cell that a stroke
    /// crosses is represented by the stroke.
    pub(super) fn sampled(&self, limit: usize) -> Option<Self> {
        if let Some(volume) = self.volume {
            return volume.sampled(self, limit);
        }
        let (open, full) = (self.open_part(), &self.picture);
        let step = ((open.width * open.height) as f64 / limit as f64).sqrt().round() as usize;
        if step <= 1 {
            return None;
        }
        let (height, width) = (full.height.div_ceil(step), full.width.div_ceil(step));
        let cells = Window { x: 0, y: 0, width, height }.pixels();
        let mut chosen: Vec<usize> = cells.map(|(y, x)| y * step * full.width + x * step).collect();
        let window = self.window.unwrap_or(open);
        for (y, x) in window.pixels().filter(|(y, x)| self.known[y * full.width + x].is_some()) {
            chosen[y / step * width + x / step] = y * full.width + x;
        }
        let (x, y) = (window.x / step, window.y / step);
        let (right, bottom) =
            ((window.x + window.width).div_ceil(step), (window.y + window.height).div_ceil(step));
        Some(Self {
            picture: Picture { height, width, colours: chosen.iter().map(|&i| full.colours[i]).collect() },
            window: self.window.and(Some(Window { x, y, width: right - x, height: bottom - y })),
            known: chosen.iter().map(|&i| self.known[i]).collect(),
            volume: None,
        })
    }

    /// The mixtures to start from. Where nothing is known of the background, the picture's border stands in.
    ///
    /// Without a box the object is what its strokes cover. A box holds background too, which the object's
    /// mixture could claim for good: so what the background reaches without a change of colour counts as such.
    pub(super) fn first_mixtures(&self) -> Mixtures {
        let (height, width) = (self.picture.height, self.picture.width);
        let on_border = |i: usize| match self.volume {
            Some(volume) => volume.is_on_border(i),
            None => [0, height - 1].contains(&(i / width)) || [0, width - 1].contains(&(i % width)),
        };
        let has_background = self.known.contains(&Some(false));
        let is_behind = |i: usize| if has_background { self.known[i] == Some(false) } else { on_border(i) };
        let [object, background] = if self.window.is_none() && self.known.contains(&Some(true)) {
            [self.colours(|i| self.known[i] == Some(true)), self.colours(is_behind)]
        } else {
            let barriers = self.picture.barriers(is_behind);
            let open = barriers.iter().zip(&self.known).filter(|(_, known)| known.is_none());
            let low = LOW_BARRIER * open.clone().map(|(&barrier, _)| f64::from(barrier)).sum::<f64>()
                / open.count() as f64;
            let is_object = |i: usize| self.known[i].unwrap_or(f64::from(barriers[i]) > low);
            [self.colours(is_object), self.colours(|i| !is_object(i))]
        };
        let fit = |colours: Vec<Colour>| {
            let colours = if colours.is_empty() { self.colours(|_| true) } else { colours };
            // A stroke through a scan has few voxels and much noise, whose every value must not become a shade.
            let most =
                if self.volume.is_some() { 1 + colours.len() / VOXELS_PER_COMPONENT } else { usize::MAX };
            Mixture::fit(&colours, most)
        };
        Mixtures { object: fit(object), background: fit(background) }
    }

    /// The mixtures of the two sides of `mask`, unless one is empty.
    pub(super) fn mixtures(&self, mask: &[bool]) -> Option<Mixtures> {
        let fit = |side: bool| {
            mask.contains(&side).then(|| Mixture::fit(&self.colours(|i| mask[i] == side), usize::MAX))
        };
        let (object, background) = rayon::join(|| fit(true), || fit(false));
        Some(Mixtures { object: object?, background: background? })
    }

    /// An even sample of the colours of some pixels.
    fn colours(&self, includes: impl Fn(usize) -> bool) -> Vec<Colour> {
        let members = (0..self.known.len()).filter(|&i| includes(i));
        let step = (members.clone().count() / FIT_PIXELS) | 1;
        members.step_by(step).map(|i| self.picture.colours[i]).collect()
    }
}

fn clipped(window: Window, height: usize, width: usize) -> Result<Window, Error> {
    let Window { x, y, width: across, height: down } = window;
    if across == 0 || down == 0 {
        Err(Error::invalid("box", format!("is empty: it measures {across}×{down}")))
    } else if x >= width || y >= height {
        Err(Error::invalid("box", format!("starts at {x},{y}, outside the picture of {width}×{height}")))
    } else {
        Ok(Window { x, y, width: across.min(width - x), height: down.min(height - y) })
    }
}
