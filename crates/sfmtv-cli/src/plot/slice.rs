//! What panels show of a picture or a volume.

use plotters::style::RGBColor;
use sfmtv_io::{Array, Layout};

use super::panels::{Panels, Rgb, Window};
use super::{COLOURS, Results, View, extent};
use crate::data::Data;

/// The colour of values outside the domain.
const MISSING: Rgb = [0.55, 0.7, 0.9];

/// A plane through the middle of an array, as rows and columns of colours.
struct Plane {
    /// The index of the top left element.
    origin: usize,
    /// The lengths and strides of the rows' and the columns' axis.
    axes: [(usize, isize); 2],
    /// How far red, green and blue lie apart; 0 for grey.
    colour_stride: usize,
    /// A pixel's height to its width.
    aspect: f64,
    /// The values drawn as black and as white.
    levels: (f64, f64),
    /// Which slice and channel this is, for captions.
    note: String,
}

impl Plane {
    /// `shown` are the two axes in the plane, in the array's order.
    fn new(values: &[f64], layout: &Layout, shown: [usize; 2], channel_axis: Option<usize>) -> Self {
        let shape = layout.shape();
        let stride = |axis: usize| shape[axis + 1..].iter().product::<usize>();
        // A scan's fourth axis is time, also when it has three steps.
        let colour_axis = channel_axis.filter(|&axis| shape[axis] == 3 && layout.spacing().is_none());
        let (mut origin, mut note) = (0, String::new());
        for axis in (0..shape.len())
            .filter(|&axis| !shown.contains(&axis) && Some(axis) != colour_axis && shape[axis] > 1)
        {
            origin += shape[axis] / 2 * stride(axis);
            note += &format!(
                ", {} {}",
                if Some(axis) == channel_axis { "channel" } else { "slice" },
                shape[axis] / 2
            );
        }
        let mut axes = shown.map(|axis| (shape[axis], stride(axis) as isize));
        let mut aspect = 1.0;
        if let Some(spacing) = layout.spacing() {
            // A scan's first axis runs to the right and its second upwards.
            axes = [(axes[1].0, -axes[1].1), axes[0]];
            origin += (shape[shown[1]] - 1) * stride(shown[1]);
            aspect = Some(spacing[shown[1]] / spacing[shown[0]])
                .filter(|ratio| (0.05..20.0).contains(ratio))
                .unwrap_or(1.0);
        }
        let colour_stride = colour_axis.map_or(0, stride);
        let mut plane = Self { origin, axes, colour_stride, aspect, levels: (0.0, 255.0), note };
        // Deeper data seldom fills the range of its type.
        if layout.white() != Some(255.0) || layout.spacing().is_some() {
            let pixels = (0..axes[0].0).flat_map(|row| (0..axes[1].0).map(move |column| (row, column)));
            plane.levels = extent(pixels.flat_map(|(row, column)| plane.values(values, row, column)))
                .unwrap_or((0.0, 1.0));
        }
        plane
    }

    fn window(&self) -> Window {
        Window::whole(self.axes[0].0, self.axes[1].0, self.aspect)
    }

    fn index(&self, row: usize, column: usize) -> usize {
        self.origin.wrapping_add_signed(row as isize * self.axes[0].1 + column as isize * self.axes[1].1)
    }

    fn values(&self, values: &[f64], row: usize, column: usize) -> Rgb {
        [0, 1, 2].map(|channel| values[self.index(row, column) + channel * self.colour_stride])
    }

    fn colour(&self, values: &[f64], row: usize, column: usize) -> Rgb {
        let (black, white) = self.levels;
        // Halves cannot overflow when subtracted.
        let level = |value: f64| {
            if white > black { (value / 2.0 - black / 2.0) / (white / 2.0 - black / 2.0) } else { 0.5 }
        };
        let pixel = self.values(values, row, column);
        if pixel.iter().any(|value| value.is_nan()) {
            MISSING
        } else {
            pixel.map(|value| level(value).clamp(0.0, 1.0))
        }
    }

    fn paint(&self, window: &Window, values: &[f64]) -> Vec<Rgb> {
        window.sample(|row, column| self.colour(values, row, column))
    }
}

/// The data beside each fit or set, on one scale. The array has at least two long axes besides its channels.
pub fn before_and_after(data: &Data, results: Results, view: View) -> Panels {
    let shape = data.shape();
    let long = data.long_axes(view.channel_axis);
    // Slices of a scan, or of an array that ends in a few colours, lie along the last axes; otherwise along the first.
    let leading = data.layout.spacing().is_some() || shape[long[long.len() - 1]] <= 4;
    let first = if leading { 0 } else { long.len() - 2 };
    let plane = Plane::new(&data.values, &data.layout, [long[first], long[first + 1]], view.channel_axis);

    let row_of_panels = |window: &Window, note: &str| {
        let before = plane.paint(window, &data.values);
        let after = |(k, caption): (usize, String)| match results {
            Results::Fits(fits) => (caption, plane.paint(window, &fits[k])),
            Results::Sets(sets) => {
                let mut pixels = window.sample(|row, column| {
                    let index = plane.index(row, column);
                    [0, 1, 2].map(|channel| f64::from(sets[k][index + channel * plane.colour_stride]))
                });
                if plane.colour_stride == 0 {
                    for (pixel, under) in pixels.iter_mut().zip(&before) {
                        *pixel = tinted(*under, COLOURS[0], 0.45 * pixel[0]);
                    }
                    window.trace(&mut pixels, COLOURS[0], |row, column| sets[k][plane.index(row, column)]);
                }
                (caption, pixels)
            }
        };
        let noun = if matches!(results, Results::Fits(_)) { "result" } else { "set" };
        let mut panels: Vec<_> = view.shown(noun).into_iter().map(after).collect();
        panels.insert(0, (format!("input{}{note}", plane.note), before));
        panels
    };
    let window = plane.window();
    let mut panels = row_of_panels(&window, "");
    let per_row = [2, 2, 2, 3, 2].get(panels.len()).copied().unwrap_or(3);
    if let Some(close_up) = window.close_up().filter(|_| panels.len() == per_row) {
        panels.extend(row_of_panels(&close_up, ", the middle at full size"));
    }
    Panels { window, per_row, panels }
}

/// A picture with its object outlined, beside the object on a chequered ground.
pub fn outline(picture: &Array, mask: &[bool], within: Option<[usize; 4]>) -> Panels {
    let shape = picture.layout.shape();
    let plane = Plane::new(&picture.values, &picture.layout, [0, 1], (shape.len() == 3).then_some(2));
    // The mask has the picture's pixels in the picture's order, without its channels.
    let channels = shape.get(2).copied().unwrap_or(1);
    let pixel = |row, column| plane.index(row, column) / channels;
    let window = plane.window();
    let mut outlined = plane.paint(&window, &picture.values);

    let shares = window.sample(|row, column| [f64::from(mask[pixel(row, column)])]);
    let object = (outlined.iter().zip(shares).enumerate())
        .map(|(k, (&colour, [share]))| {
            let grey = [235, 205][(k / window.width / 10 + k % window.width / 10) % 2];
            tinted(colour, RGBColor(grey, grey, grey), 1.0 - share)
        })
        .collect();

    if let Some([left, top, width, height]) = within {
        window.trace(&mut outlined, RGBColor(86, 180, 233), |row, column| {
            let (y, x) = (pixel(row, column) / shape[1], pixel(row, column) % shape[1]);
            x >= left && x - left < width && y >= top && y - top < height
        });
    }
    window.trace(&mut outlined, RGBColor(255, 240, 0), |row, column| mask[pixel(row, column)]);
    Panels { window, per_row: 2, panels: vec![("outline".into(), outlined), ("object".into(), object)] }
}

fn tinted(under: Rgb, RGBColor(red, green, blue): RGBColor, share: f64) -> Rgb {
    let over = [red, green, blue];
    [0, 1, 2].map(|k| (1.0 - share) * under[k] + share * f64::from(over[k]) / 255.0)
}
