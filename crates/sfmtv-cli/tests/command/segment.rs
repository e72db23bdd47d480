use sfmtv_io::Layout;

use crate::sandbox::{Sandbox, in_disc, noisy_disc, scatter};

const SIDE: usize = 48;

/// A reddish disc on a bluish ground.
fn picture() -> Vec<f64> {
    let reds = noisy_disc(SIDE).into_iter().enumerate();
    reds.flat_map(|(k, red)| [red, (90.0 + 30.0 * scatter(7 * k)).round(), 250.0 - red]).collect()
}

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.laid_out("in.png", &Layout::picture(SIDE, SIDE, 3), &picture());
    sandbox
}

#[track_caller]
fn assert_is_the_disc(mask: impl ExactSizeIterator<Item = bool>) {
    assert_eq!(mask.len(), SIDE * SIDE);
    let wrong = mask.enumerate().filter(|&(k, inside)| inside != in_disc(k, SIDE)).count();
    assert!(wrong <= 20, "{wrong} pixels are wrong");
}

#[test]
fn a_box_gives_a_mask_and_a_cutout() {
    let sandbox = sandbox();
    let (mask, report) = sandbox.solve("segment in.png --box 6,6,36,36 --superpixels 30 --cutout object.png");
    assert_eq!(report["status"], "optimal");
    assert_is_the_disc(mask.iter().map(|&x| x == 1.0));
    assert_is_the_disc(
        sandbox.read("object.png").layout.alpha().expect("alpha").iter().map(|&alpha| alpha > 0.0),
    );
}

#[test]
fn strokes_may_lie_on_grey_on_the_picture_or_on_nothing() {
    let sandbox = sandbox();
    let stroke = |k: usize| match (k / SIDE, k % SIDE) {
        (22..26, 16..32) => Some(255.0),
        (1..4, _) => Some(0.0),
        _ => None,
    };
    let pixels = || 0..SIDE * SIDE;
    let on_grey: Vec<f64> = pixels().map(|k| stroke(k).unwrap_or(128.0)).collect();
    sandbox.laid_out("grey.png", &Layout::picture(SIDE, SIDE, 1), &on_grey);
    let on_picture: Vec<f64> =
        picture().into_iter().enumerate().map(|(k, value)| stroke(k / 3).unwrap_or(value)).collect();
    sandbox.laid_out("copy.png", &Layout::picture(SIDE, SIDE, 3), &on_picture);
    let layer: Vec<u8> =
        pixels().flat_map(|k| stroke(k).map_or([0, 0], |level| [level as u8, 255])).collect();
    let mut encoder = png::Encoder::new(
        std::fs::File::create(sandbox.path("layer.png")).unwrap(),
        SIDE as u32,
        SIDE as u32,
    );
    encoder.set_color(png::ColorType::GrayscaleAlpha);
    encoder.write_header().unwrap().write_image_data(&layer).unwrap();

    for strokes in ["grey.png", "copy.png", "layer.png"] {
        assert_is_the_disc(
            sandbox.solve(&format!("segment in.png --scribbles {strokes}")).0.iter().map(|&x| x == 1.0),
        );
    }
}

#[test]
fn hints_without_meaning_are_refused() {
    let sandbox = sandbox();
    sandbox.array("small.npy", &[2, 2], &[0.0; 4]).text("t.csv", "y\n1\n");
    sandbox.refuses("segment in.png", &["--box", "--scribbles"]);
    sandbox.refuses("segment in.png --box 5,5,0,9", &["in.png", "box"]);
    sandbox.refuses("segment in.png --box 5,5,9", &["--box", "four"]);
    sandbox.refuses("segment in.png --scribbles small.npy", &["small.npy", "shape"]);
    sandbox.refuses("segment in.png --scribbles in.png", &["in.png", "no white or black stroke"]);
    sandbox.refuses("segment t.csv --box 0,0,1,1", &["t.csv", "not a picture"]);
    sandbox.refuses("segment in.png --box 6,6,36,36 --cutout object.jpg", &["object.jpg"]);
}
