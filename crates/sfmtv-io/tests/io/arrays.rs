use proptest::prelude::*;
use sfmtv_io::{Content, ErrorKind, Layout, NpyFile, Output};

use crate::fixtures::{nifti, npy};
use crate::{Folder, array, assert_refused, assert_same, seeded, written, written_by};

#[test]
fn npy_has_every_real_type_in_both_byte_orders() {
    let cases: [(&str, &[u8], f64); 12] = [
        ("b1", &[1], 1.0),
        ("u1", &[200], 200.0),
        ("i1", &[200], -56.0),
        ("u2", &65000u16.to_le_bytes(), 65000.0),
        ("i2", &(-300i16).to_le_bytes(), -300.0),
        ("u4", &4_000_000_000u32.to_le_bytes(), 4e9),
        ("i4", &(-70000i32).to_le_bytes(), -7e4),
        ("u8", &10u64.pow(19).to_le_bytes(), 1e19),
        ("i8", &(-10i64.pow(15)).to_le_bytes(), -1e15),
        ("f2", &[0, 0xBE], -1.5),
        ("f4", &0.375f32.to_le_bytes(), 0.375),
        ("f8", &0.1f64.to_le_bytes(), 0.1),
    ];
    for (code, little, value) in cases {
        let big: Vec<u8> = little.iter().rev().copied().collect();
        assert_eq!(array(npy(&format!("<{code}"), false, "(1,)", little)).unwrap().values, [value]);
        assert_eq!(array(npy(&format!(">{code}"), false, "(1L,)", &big)).unwrap().values, [value]);
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn npy_has_long_doubles() {
    let data = [0xC000u128 << 64 | 0xA << 60, 0, 0x7FFF << 64 | 0xC << 60].map(u128::to_le_bytes).concat();
    assert_same(&array(npy("<f16", false, "(3,)", &data)).unwrap().values, &[-2.5, 0.0, f64::NAN]);
}

#[test]
fn npy_without_real_values_is_refused() {
    assert_refused(array(npy("<c16", false, "(1,)", &[0; 16])), "complex");
    assert_refused(array(npy("|O", false, "(1,)", &[0; 16])), "Python objects");
    assert_refused(
        sfmtv_io::read(Folder::new().file(npy("<f8", false, "(0, 3)", &[])), &Default::default()),
        "empty",
    );
    assert_refused(array(npy("<f8", false, "(1000000, 1000000)", &[0; 8])), "cut off");
    assert_refused(array(npy("<f8", false, "(4294967296, 4294967296)", &[0; 8])), "cut off");
    assert_refused(array(b"PK\x03\x04...."), ".npz");
    assert_eq!(array([1; 100]).unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn npy_results_are_aligned_and_stacked_first() {
    let masks = [[true, false], [false, true], [true, true]];
    let file =
        written_by("a.NPY", |out| out.write_mask_stack(&Layout::new(&[2]), &[1.0; 3], &masks)).unwrap();
    assert!(file[10..].starts_with(b"{'descr': '|u1', 'fortran_order': False, 'shape': (3, 2, ), }"));
    assert_eq!(file[127..], [b'\n', 1, 0, 0, 1, 1, 1]);
}

#[test]
fn nifti_is_scaled_and_keeps_its_header() {
    let source = nifti(&[2, 3, 1, 2]);
    let scan = array(&source).unwrap();
    assert_eq!(scan.values, [0, 6, 2, 8, 4, 10, 1, 7, 3, 9, 5, 11].map(|k| 10.0 + 0.5 * f64::from(k)));
    assert_eq!(
        (scan.layout.channel_axis(), scan.layout.spacing()),
        (Some(3), Some(&[1.5, 2.5, 3.5, 4.5][..]))
    );

    let result: Vec<f64> = scan.values.iter().map(|value| value - 0.125).collect();
    let file = written("a.nii", &scan.layout, &result).unwrap();
    assert_eq!((&file[76..108], &file[132..368]), (&source[76..108], &source[132..368]));
    assert_eq!(array(written("a.nii.gz", &scan.layout, &result).unwrap()).unwrap().values, result);
    assert_refused(array(&source[..source.len() - 1]), "cut off");
}

#[test]
fn nifti_stacks_results_after_space() {
    let layers = [[1.0, 2.0], [3.0, 4.0]];
    let file = written_by("a.nii", |out| out.write_stack(&Layout::new(&[2]), &[1.0, 2.0], &layers)).unwrap();
    let stack = array(file).unwrap();
    assert_eq!((stack.layout.shape(), &stack.values[..]), (&[2, 1, 1, 2][..], &[1.0, 3.0, 2.0, 4.0][..]));
}

#[test]
fn labels_are_integers_or_colours() {
    let labels = |content: &[u8]| sfmtv_io::read_labels(Folder::new().file(content), &Default::default());
    let colours = written("a.png", &Layout::picture(1, 3, 3), &[1., 2., 3., 3., 2., 1., 1., 2., 3.]).unwrap();
    let found = labels(&colours).unwrap();
    assert_eq!((found.labels, found.shape), (vec![0, 1, 0], vec![1, 3]));
    assert_refused(labels(b"1\n2.5\n"), "integers");
    assert_refused(labels(b"9007199254740993\n9007199254740992\n"), "2^53");
}

#[test]
fn a_staged_file_appears_only_when_finished() {
    let folder = Folder::new();
    let stage = || Output::create(folder.path("a.npy")).unwrap().stage_npy(&[2, 2], Content::Mask).unwrap();
    drop(stage());
    assert_eq!(folder.0.path().read_dir().unwrap().count(), 0);

    let staged = stage();
    let file = NpyFile::open(staged.path()).unwrap();
    assert_refused(file.write_slab(1, &[1.0; 4]), "outside");
    assert_refused(file.write_slab(0, &[1.0; 3]), "whole slices");
    file.write_slab(2, &[]).unwrap();
    file.write_slab(1, &[1.0, 0.0]).unwrap();
    assert!(!folder.path("a.npy").exists());
    staged.finish().unwrap();
    assert!(std::fs::read(folder.path("a.npy")).unwrap().ends_with(&[b'\n', 0, 0, 1, 0]));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn both_memory_orders_give_the_same_array_and_slabs(
        (a, b, c) in (1..40usize, 1..20usize, 1..40usize),
        (from, to) in (0..40usize, 0..40usize),
        fortran_order: bool,
    ) {
        let in_c_order = |k: usize| if fortran_order { k % a * b * c + k / a % b * c + k / (a * b) } else { k };
        let data: Vec<u8> = (0..a * b * c).flat_map(|k| (in_c_order(k) as u16).to_le_bytes()).collect();
        let file = npy("<u2", fortran_order, &format!("({a}, {b}, {c})"), &data);
        let expected: Vec<f64> = (0..a * b * c).map(|k| k as f64).collect();
        prop_assert_eq!(&array(&file).unwrap().values, &expected);

        let (folder, end) = (Folder::new(), to.min(a));
        let start = from.min(end);
        let slab = NpyFile::open(folder.file(&file)).unwrap().read_slab(start..end).unwrap();
        prop_assert_eq!(&slab[..], &expected[start * b * c..end * b * c]);
    }

    #[test]
    fn lossless_formats_keep_every_bit(
        values in prop::collection::vec(prop::num::f64::ANY.prop_filter("a number", |v| !v.is_nan()), 12),
        name in prop::sample::select(&["a.npy", "a.npy.gz", "a.nii", "a.tif", "a.csv", "a.tsv", "a.txt"][..]),
    ) {
        let back = array(written(name, &Layout::new(&[4, 3]), &values).unwrap()).unwrap();
        prop_assert_eq!((back.layout.shape(), &back.values), (&[4, 3][..], &values));
    }
}

#[test]
fn a_volume_is_turned_to_the_main_ones_orientation() {
    let oriented = |shape: &[i16], rows: [[f32; 4]; 3]| {
        let mut file = crate::fixtures::nifti(shape);
        file[255] = 1;
        file[280..328]
            .copy_from_slice(&rows.as_flattened().iter().flat_map(|x| x.to_be_bytes()).collect::<Vec<_>>());
        file
    };
    let main =
        array(oriented(&[2, 3, 1], [[-2.0, 0.0, 0.0, 10.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]]))
            .unwrap();
    let options = sfmtv_io::ReadOptions::default().beside(&main.layout);
    let beside = |left: f32| {
        let rows = [[0.0, 2.0, 0.0, left], [1.0, 0.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]];
        sfmtv_io::read_array(Folder::new().file(oriented(&[3, 2, 1], rows)), &options)
    };
    assert_eq!(beside(8.0).unwrap().values, [11.5, 12.0, 12.5, 10.0, 10.5, 11.0]);
    assert_refused(beside(80.0), "resample");
}
