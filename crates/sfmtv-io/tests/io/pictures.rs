use png::{BitDepth, ColorType};
use sfmtv_io::{Array, Layout};

use crate::fixtures::{self, Tags, exif, jpeg, tiff, with_text};
use crate::{Folder, array, assert_refused, assert_same, written, written_by};

/// Reads a file, and checks that writing it under `name` loses nothing.
#[track_caller]
fn kept(file: &[u8], name: &str) -> Array {
    let picture = array(file).unwrap();
    let again = array(written(name, &picture.layout, &picture.values).unwrap()).unwrap();
    let facts =
        |a: &Array| format!("{:?}", (&a.values, a.layout.shape(), a.layout.alpha(), a.layout.white()));
    assert_eq!(facts(&again), facts(&picture));
    picture
}

fn contains(file: &[u8], part: &[u8]) -> bool {
    file.windows(part.len()).any(|window| window == part)
}

#[test]
fn png_keeps_its_depth_and_units() {
    let cases: [(BitDepth, &[u8], [f64; 2]); 5] = [
        (BitDepth::One, &[0b0100_0000], [0.0, 1.0]),
        (BitDepth::Two, &[0b1011_0000], [2.0, 3.0]),
        (BitDepth::Four, &[0x3F], [3.0, 15.0]),
        (BitDepth::Eight, &[7, 255], [7.0, 255.0]),
        (BitDepth::Sixteen, &[1, 2, 255, 255], [258.0, 65535.0]),
    ];
    for (depth, data, values) in cases {
        let file = fixtures::png([2, 1], data, |info| info.bit_depth = depth);
        let picture = kept(&file, "a.png");
        assert_eq!((&picture.values[..], picture.layout.white()), (&values[..], Some(values[1])));
        kept(&file, "a.tif");
    }
}

#[test]
fn png_palettes_become_colours_and_alpha() {
    let file = fixtures::png([2, 1], &[1, 0], |info| {
        info.color_type = ColorType::Indexed;
        info.palette = Some(vec![1, 2, 3, 4, 5, 6].into());
        info.trns = Some(vec![9].into());
    });
    let picture = kept(&file, "a.png");
    kept(&file, "a.tif");
    assert_eq!(picture.values, [4.0, 5.0, 6.0, 1.0, 2.0, 3.0]);
    assert_eq!(picture.layout.alpha(), Some(&[255.0, 9.0][..]));

    let bare = array(written("a.npy", &picture.layout, &picture.values).unwrap()).unwrap();
    assert_eq!(bare.values, [4.0, 5.0, 6.0, 255.0, 1.0, 2.0, 3.0, 9.0]);
    assert_refused(written("a.jpg", &picture.layout, &picture.values), "transparency");
    let cutout =
        array(written_by("a.png", |out| out.write_cutout(&picture, &[false, true])).unwrap()).unwrap();
    assert_eq!((cutout.layout.alpha(), &cutout.values), (Some(&[0.0, 9.0][..]), &picture.values));
}

#[test]
fn every_orientation_is_turned_upright_once() {
    let upright = ["123456", "321654", "654321", "456123", "142536", "415263", "635241", "362514"];
    for (orientation, digits) in (1..).zip(upright) {
        let expected: Vec<f64> = digits.bytes().map(f64::from).collect();
        let png =
            fixtures::png([3, 2], b"123456", |info| info.exif_metadata = Some(exif(orientation).into()));
        let tiff = tiff([3, 2], &[(258, &[8]), (262, &[1]), (274, &[orientation])], b"123456", 1);
        for picture in [kept(&png, "a.png"), kept(&tiff, "a.tif")] {
            assert_eq!(picture.values, expected);
            assert_eq!(picture.layout.shape(), if orientation < 5 { [2, 3] } else { [3, 2] });
        }
    }
}

#[test]
fn jpeg_is_upright_and_hands_on_its_profile() {
    let photo = array(jpeg(6, false)).unwrap();
    assert_eq!(photo.layout.shape(), [32, 16]);
    let as_png = array(written("a.png", &photo.layout, &photo.values).unwrap()).unwrap();
    let as_tiff = array(written("a.tif", &as_png.layout, &as_png.values).unwrap()).unwrap();
    let file = written("a.jpg", &as_tiff.layout, &as_tiff.values).unwrap();
    assert!(contains(&file, b"a colour profile"));
    for (pixel, value) in array(file).unwrap().values.into_iter().enumerate() {
        assert!((value - (pixel / 16 * 8) as f64).abs() <= 2.0);
    }
}

#[test]
fn cut_off_pictures_are_refused() {
    let ramp: Vec<u8> = (0..=255).collect();
    let png = fixtures::png([16, 16], &ramp, |_| {});
    let tiff = written("a.tif", &Layout::new(&[2, 2, 2]), &[1.0; 8]).unwrap();
    for file in [png, tiff, jpeg(1, false), jpeg(1, true)] {
        assert_refused(array(&file[..file.len() - 24]), "cut off");
    }
    assert_refused(
        array(fixtures::tiff([60000, 60000], &[(258, &[8]), (262, &[1])], &[0; 4], 1)),
        "too short",
    );
}

#[test]
fn tiff_has_many_ways_to_store_two_pixels() {
    let cases: [(Tags, &[u8], u32, &[f64]); 10] = [
        (&[(258, &[12]), (262, &[1])], &[0xAB, 0xC1, 0x23], 1, &[2748.0, 291.0]),
        (&[(258, &[12]), (262, &[1]), (339, &[2])], &[0xFF, 0xE0, 0x05], 1, &[-2.0, 5.0]),
        (&[(258, &[24]), (262, &[1])], &[1, 0, 2, 0, 0, 3], 1, &[65538.0, 3.0]),
        (&[(258, &[16]), (262, &[1]), (339, &[3])], &[0xBE, 0, 0x3C, 0], 1, &[-1.5, 1.0]),
        (&[(258, &[8]), (262, &[0])], &[5, 255], 1, &[250.0, 0.0]),
        (&[(258, &[1]), (262, &[1]), (266, &[2])], &[0b10], 1, &[0.0, 1.0]),
        (
            &[(258, &[1]), (262, &[3]), (320, &[0, 257, 514, 771, 1028, 65535])],
            &[0x80],
            1,
            &[1., 3., 255., 0., 2., 4.],
        ),
        (
            &[(258, &[8; 3]), (262, &[2]), (277, &[3]), (284, &[2])],
            &[1, 2, 3, 4, 5, 6],
            3,
            &[1., 3., 5., 2., 4., 6.],
        ),
        (&[(258, &[8; 2]), (262, &[1]), (277, &[2]), (338, &[2])], &[1, 2, 3, 4], 1, &[1.0, 3.0]),
        (
            &[(258, &[4; 4]), (262, &[5]), (277, &[4])],
            &[0x12, 0x34, 0, 0xF],
            1,
            &[1., 2., 3., 4., 0., 0., 0., 15.],
        ),
    ];
    for (tags, data, strips, values) in cases {
        assert_eq!(kept(&tiff([2, 1], tags, data, strips), "a.tif").values, values, "{tags:?}");
    }
}

#[test]
fn tiff_tiles_lose_their_padding_in_every_plane() {
    let tags: Tags = &[(258, &[8; 3]), (262, &[2]), (277, &[3]), (284, &[2]), (322, &[16]), (323, &[16])];
    let data: Vec<u8> = (0..6).flat_map(|tile| [tile; 256]).collect();
    let expected = [[0.0, 2.0, 4.0].repeat(16), vec![1.0, 3.0, 5.0]].concat();
    assert_eq!(kept(&tiff([1, 17], tags, &data, 6), "a.tif").values, expected);
}

#[test]
fn tiff_pages_keep_their_axes() {
    let tags: Tags = &[(258, &[8; 3]), (262, &[2]), (277, &[3]), (284, &[2])];
    let page = array(tiff([2, 1], tags, &[1, 2, 3, 4, 5, 6], 3)).unwrap();
    let doubled = |a: &Array| {
        written_by("a.tif", |out| out.write_stack(&a.layout, &[1.0, 2.0], &[&a.values; 2])).unwrap()
    };
    assert!(contains(&doubled(&array(doubled(&page)).unwrap()), b"[2, 2, 3, 1, 2]"));

    let values: Vec<f64> = (0..24).map(f64::from).collect();
    let file = written("a.tif", &Layout::new(&[3, 2, 2, 2]), &values).unwrap();
    let stack = kept(&file, "a.tif");
    assert_eq!((stack.layout.shape(), stack.layout.channel_axis()), (&[3, 2, 2, 2][..], None));
    assert_eq!(stack.values, values);

    // The same six pages as ImageJ describes them. Lengths of 1 make room for its longer text.
    let mut file = written("a.tif", &Layout::new(&[1, 1, 1, 1, 6, 2, 2]), &values).unwrap();
    let at = file.windows(8).position(|window| window == b"{\"shape\"").unwrap();
    let description = b"ImageJ=1\nchannels=2\nslices=3\n";
    file[at..at + description.len()].copy_from_slice(description);
    let stack = kept(&file, "a.tif");
    assert_eq!((stack.layout.shape(), stack.layout.channel_axis()), (&[3, 2, 2, 2][..], Some(1)));
}

#[test]
fn bare_values_are_never_rescaled_to_fit_a_picture() {
    let as_png = |values: [f64; 2]| written("a.png", &Layout::new(&[1, 2]), &values).and_then(array);
    assert_eq!(as_png([0.4, 254.6]).unwrap().values, [0.0, 255.0]);
    assert_eq!(as_png([3.0, 4000.2]).unwrap().values, [3.0, 4000.0]);
    assert_refused(as_png([0.2, 0.9]), "black");
    assert_refused(as_png([-20.0, 100.0]), "--bounds 0,255");
    assert_refused(as_png([f64::NAN, 100.0]), "NaN");
}

#[test]
fn tiff_compressions_and_predictors() {
    let lzw =
        weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8).encode(&[9; 256]).unwrap();
    let tiled: Tags = &[(258, &[8]), (259, &[5]), (262, &[1]), (322, &[16]), (323, &[16])];
    assert_eq!(kept(&tiff([3, 2], tiled, &lzw, 1), "a.tif").values, [9.0; 6]);
    // A zstd frame with one raw block, of differences between 16-bit samples.
    let zstd = [0x28, 0xB5, 0x2F, 0xFD, 0x20, 4, 0x21, 0, 0, 1, 0, 0xFF, 0xFF];
    let tags: Tags = &[(258, &[16]), (259, &[50000]), (262, &[1]), (317, &[2])];
    assert_eq!(kept(&tiff([2, 1], tags, &zstd, 1), "a.tif").values, [256.0, 255.0]);
    let floats: Tags = &[(258, &[16]), (262, &[1]), (317, &[3]), (339, &[3])];
    assert_eq!(array(tiff([2, 1], floats, &[0x3C, 4, 0xC0, 0], 1)).unwrap().values, [1.0, 2.0]);
}

#[test]
fn stated_axes_decide_the_shape() {
    let planar: Tags = &[(258, &[8; 3]), (262, &[2]), (277, &[3]), (284, &[2])];
    let page = tiff([2, 1], planar, &[1, 2, 3, 4, 5, 6], 3);
    for (axes, channel_axis) in [("CYX", Some(0)), ("ZYX", None)] {
        let stack =
            kept(&with_text(&page, 270, &format!(r#"{{"shape": [3, 1, 2], "axes": "{axes}"}}"#)), "a.tif");
        assert_eq!((stack.layout.shape(), stack.layout.channel_axis()), (&[3, 1, 2][..], channel_axis));
        assert_eq!(stack.values, [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    }
    // Only the first of three slices has a directory, and the palette is for display.
    let first = tiff([2, 1], &[(258, &[8]), (262, &[3]), (320, &[7; 768])], &[1, 2, 3, 4, 5, 6], 3);
    let stack = kept(&with_text(&first, 270, "ImageJ=1\nimages=3\nslices=3\nspacing=2.5\n"), "a.tif");
    assert_eq!(
        (&stack.values[..], stack.layout.spacing()),
        (&[1., 2., 3., 4., 5., 6.][..], Some(&[2.5, 1., 1.][..]))
    );
    assert!(contains(&written("a.tif", &stack.layout, &stack.values).unwrap(), &[1, 2, 3, 4, 5, 6]));
    assert_refused(array(with_text(&first, 270, "ImageJ=1\nimages=9000\n")), "cut off");
}

#[test]
fn no_data_stays_no_data_and_nothing_else_becomes_it() {
    let bytes = tiff([3, 1], &[(258, &[8]), (262, &[1]), (339, &[2])], &[0, 5, 251], 1);
    let map = kept(&with_text(&bytes, 42113, "0"), "a.tif");
    let again = array(written("a.tif", &map.layout, &[f64::NAN, 0.2, -0.2]).unwrap()).unwrap();
    assert_same(&again.values, &[f64::NAN, 1.0, -1.0]);

    let floats = tiff(
        [2, 1],
        &[(258, &[32]), (262, &[1]), (339, &[3])],
        &[f32::MIN, -1e38].map(f32::to_be_bytes).concat(),
        1,
    );
    for text in ["-3.4028234663852886e+38", "-3.40282e+38", "-3.4e38"] {
        assert_same(
            &kept(&with_text(&floats, 42113, text), "a.tif").values,
            &[f64::NAN, f64::from(-1e38f32)],
        );
    }

    let grey =
        array(with_text(&tiff([2, 1], &[(258, &[8]), (262, &[1])], &[255, 50], 1), 42113, "255")).unwrap();
    let png = array(written("a.png", &grey.layout, &grey.values).unwrap()).unwrap();
    assert_eq!(png.layout.alpha(), Some(&[0.0, 255.0][..]));
    assert_refused(written("a.jpg", &grey.layout, &grey.values), "without data");
}

#[test]
fn a_mask_beside_a_map_goes_into_the_result() {
    let (folder, tags): (_, Tags) = (Folder::new(), &[(258, &[8]), (262, &[1])]);
    std::fs::write(folder.path("input.msk"), tiff([2, 1], tags, &[0, 255], 1)).unwrap();
    let map = sfmtv_io::read_array(folder.file(tiff([2, 1], tags, &[3, 0], 1)), &Default::default()).unwrap();
    assert_same(
        &array(written("a.tif", &map.layout, &map.values).unwrap()).unwrap().values,
        &[f64::NAN, 0.0],
    );
}

#[test]
fn scale_is_kept_or_warned_of_and_white_stays_white() {
    let scale = r#"<Item name="SCALE" sample="0" role="scale">0.01</Item>"#;
    let deep = tiff([2, 1], &[(258, &[12]), (262, &[1])], &[0xFF, 0xF0, 0], 1);
    let map =
        array(with_text(&deep, 42112, &format!(r#"<Item name="STATISTICS_MEAN">7</Item>{scale}"#))).unwrap();
    let file = written("a.tif", &map.layout, &map.values).unwrap();
    assert!(contains(&file, scale.as_bytes()) && !contains(&file, b"STATISTICS"));
    let warning = |name| sfmtv_io::Output::create(Folder::new().path(name)).unwrap().warning(&map.layout, 1);
    assert!(warning("a.tif").is_none() && warning("a.png").unwrap().contains("scale"));
    assert_eq!(array(written("a.png", &map.layout, &map.values).unwrap()).unwrap().values, [65535.0, 0.0]);
}
