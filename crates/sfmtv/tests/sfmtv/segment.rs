//! Cut-outs of a drawn scene, whose right mask is known.

use sfmtv::{Method, Segment, Status};

use crate::truth::{Random, by};

/// A two-coloured ellipse on stripes, all noisy, in a picture of 3·`unit` by 2·`unit`.
fn scene(unit: usize) -> (Vec<f64>, Vec<bool>) {
    let (mut random, mut pixels, mut truth) = (Random(2), Vec::new(), Vec::new());
    for i in 0..6 * unit * unit {
        let (y, x) = ((i / (3 * unit)) as f64 / unit as f64, (i % (3 * unit)) as f64 / unit as f64);
        let inside = ((x - 1.5) / 0.8).hypot((y - 1.0) / 0.6) < 1.0;
        let colour = match (inside, if inside { x < 1.4 } else { (x + y) % 0.5 < 0.25 }) {
            (true, true) => [190.0, 70.0, 60.0],
            (true, false) => [200.0, 190.0, 70.0],
            (false, true) => [70.0, 140.0, 80.0],
            (false, false) => [110.0, 120.0, 180.0],
        };
        pixels.extend(colour.map(|level| level + 20.0 * random.normal()));
        truth.push(inside);
    }
    (pixels, truth)
}

#[track_caller]
fn assert_found(problem: Segment<'_>, truth: &[bool]) -> Vec<bool> {
    let object = problem.solve().unwrap();
    let wrong = object.mask.iter().zip(truth).filter(|(found, truth)| found != truth).count();
    assert!(wrong * 100 < truth.len(), "{wrong} of {} pixels are wrong", truth.len());
    assert_eq!(object.report.status, Status::Optimal);
    object.mask
}

#[test]
fn a_box_is_enough_at_any_size() {
    for unit in [20, 280] {
        let (pixels, truth) = scene(unit);
        assert_found(
            Segment::new(&pixels, 2 * unit, 3 * unit).in_box(unit / 2, unit / 4, 9 * unit, 8 * unit / 5),
            &truth,
        );
    }
}

#[test]
fn scribbles_are_enough_and_are_obeyed() {
    let (pixels, truth) = scene(30);
    let mut scribbles = vec![None; 5400];
    scribbles[3 * 90..4 * 90].fill(Some(false));
    scribbles[30 * 90 + 28..30 * 90 + 62].fill(Some(true));
    (scribbles[25 * 90 + 45], scribbles[55 * 90 + 5]) = (Some(false), Some(true));
    let mask = assert_found(Segment::new(&pixels, 60, 90).scribbles(&scribbles), &truth);
    assert!(scribbles.iter().zip(mask).all(|(known, found)| known.is_none_or(|known| known == found)));
}

#[test]
fn units_and_methods_do_not_change_the_mask() {
    let (pixels, truth) = scene(12);
    let rescaled: Vec<f64> = pixels.iter().map(|level| level / 256.0).collect();
    let [plain, small] =
        [&pixels, &rescaled].map(|pixels| Segment::new(pixels, 24, 36).in_box(6, 3, 24, 18).superpixels(20));
    let expected = assert_found(plain, &truth);
    for problem in [small, plain.settings(by(Method::ActiveDecomp)), plain.settings(by(Method::ActiveSet))] {
        assert_eq!(problem.solve().unwrap().mask, expected);
    }
}

#[test]
fn a_flat_or_tiny_picture_has_no_object() {
    assert_eq!(Segment::new(&[5.0; 25], 5, 5).in_box(1, 1, 3, 3).solve().unwrap().mask, [false; 25]);
    assert_eq!(Segment::new(&[5.0], 1, 1).in_box(0, 0, 1, 1).solve().unwrap().mask, [false]);
}

/// The backdrop is brightest inside the box, in colours that no known pixel has.
#[test]
fn a_vignette_is_not_taken_for_the_object() {
    let radius = |i: usize| ((i / 80) as f64 - 40.0).hypot((i % 80) as f64 - 40.0);
    let colour = |i| {
        if radius(i) < 22.0 {
            [250.0, 190.0, 60.0]
        } else {
            [200.0, 220.0, 240.0].map(|c| c - 0.6 * radius(i))
        }
    };
    let (pixels, truth): (Vec<_>, Vec<_>) = (0..6400).map(|i| (colour(i), radius(i) < 22.0)).unzip();
    assert_found(Segment::new(pixels.as_flattened(), 80, 80).in_box(8, 8, 64, 64), &truth);
}

#[test]
fn hot_and_dead_pixels_do_not_hide_the_object() {
    let is_object = |i: usize| (16..48).contains(&(i / 64)) && (16..48).contains(&(i % 64));
    for strays in [&[(0, 65535.0)][..], &[(70, 1e9), (64 * 10 + 12, 4e4), (4000, -32768.0)]] {
        let shade = |i: usize| if is_object(i) { 300.0 } else { 100.0 } + (i * 7 % 11) as f64;
        let mut picture: Vec<f64> = (0..64 * 64).map(shade).collect();
        strays.iter().for_each(|&(pixel, value)| picture[pixel] = value);
        let mask = sfmtv::Segment::new(&picture, 64, 64).in_box(8, 8, 48, 48).solve().unwrap().mask;
        assert!((0..64 * 64).all(|i| mask[i] == is_object(i)), "{strays:?}");
    }
}
