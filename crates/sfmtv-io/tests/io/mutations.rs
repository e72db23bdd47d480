//! Damaged files get an answer or an error, never a panic, and whatever is read can be written.

use std::path::Path;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use sfmtv_io::{EdgeKind, Input, Layout, NpyFile, Output, ReadOptions};

use crate::archives::{SHEET, sparse_matrix};
use crate::fixtures::{self, Tags, exif, jpeg, nifti, npy, tiff, with_text, workbook, zip};
use crate::{Folder, seeded, written};

/// Pieces that mean something in one format or another.
const TOKENS: &[&[u8]] = &[
    b"\n",
    b"\r",
    b" ",
    b"\t",
    b",",
    b";",
    b"\"",
    b"#",
    b"%",
    b"-",
    b".",
    b"0",
    b"1",
    b"e",
    b"\0",
    b"\xFF\xFF",
    b"\xC2\xA0",
    b"NA",
    b"inf",
    b"{",
    b"}",
    b":",
    b"(",
    b"Total",
    b"\xE2\x82\xAC",
    b"sep=",
    b"\xEF\xBB\xBF",
    b"4294967296",
    b"18446744073709551615",
    b"\"\"",
];

#[derive(Clone, Debug)]
enum Edit {
    Set(u8),
    Insert(&'static [u8]),
    Remove(usize),
    Repeat(usize),
    Truncate,
}

fn mutated(samples: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let edit = prop_oneof![
        6 => prop_oneof![any::<u8>(), 0..9u8].prop_map(Edit::Set),
        4 => select(TOKENS).prop_map(Edit::Insert),
        2 => (1..9usize).prop_map(Edit::Remove),
        1 => (1..30usize).prop_map(Edit::Repeat),
        1 => Just(Edit::Truncate),
    ];
    (select(samples), prop::collection::vec((any::<Index>(), edit), 1..5)).prop_map(|(mut file, edits)| {
        for (index, edit) in edits {
            let at = index.index(file.len() + 1);
            let up_to = |len: usize| at..file.len().min(at + len);
            let (replaced, replacement) = match edit {
                Edit::Set(byte) => (up_to(1), vec![byte]),
                Edit::Insert(token) => (up_to(0), token.to_vec()),
                Edit::Remove(len) => (up_to(len), Vec::new()),
                Edit::Repeat(len) => (up_to(0), file[up_to(len)].to_vec()),
                Edit::Truncate => (up_to(file.len()), Vec::new()),
            };
            file.splice(replaced, replacement);
        }
        file
    })
}

fn texts(samples: &[&str]) -> impl Strategy<Value = Vec<u8>> + use<> {
    mutated(samples.iter().map(|text| text.as_bytes().to_vec()).collect())
}

fn tiffs() -> Vec<Vec<u8>> {
    let tiled: Tags =
        &[(258, &[12; 2]), (262, &[1]), (277, &[2]), (284, &[2]), (322, &[4]), (323, &[2]), (338, &[1])];
    let packed: Tags =
        &[(258, &[8; 3]), (259, &[32773]), (262, &[2]), (274, &[6]), (277, &[3]), (278, &[1]), (317, &[2])];
    let grey = tiff([2, 1], &[(258, &[8]), (262, &[1])], &[1, 2, 3, 4], 2);
    let planar = tiff([2, 1], &[(258, &[8; 3]), (262, &[2]), (277, &[3]), (284, &[2])], &[1; 6], 3);
    let zstd = [0x28, 0xB5, 0x2F, 0xFD, 0x20, 4, 0x21, 0, 0, 1, 0, 0xFF, 0xFF];
    vec![
        with_text(&with_text(&grey, 42113, "2"), 270, "ImageJ=1\nimages=2\nchannels=2\nunit=m\n"),
        with_text(
            &grey,
            270,
            r#"<Pixels DimensionOrder="XYZCT" Type="uint8" SizeZ="1" SizeC="1" SizeT="1" PhysicalSizeX="2">"#,
        ),
        with_text(&planar, 270, r#"{"shape": [3, 1, 2], "axes": "CYX"}"#),
        tiff([2, 1], &[(258, &[16]), (259, &[50000]), (262, &[1]), (317, &[3]), (339, &[3])], &zstd, 1),
        tiff([2, 1], &[(258, &[8]), (259, &[5]), (262, &[1])], &[0x80, 0, 0x40, 0x50, 0x10], 1),
        tiff([8, 2], &[(258, &[1]), (259, &[4]), (262, &[0])], &[0xC0, 0x04, 0, 0x40], 1),
        tiff([3, 1], tiled, &[7; 24], 2),
        tiff([1, 2], packed, &[2, 1, 2, 3, 2, 4, 5, 6], 2),
        tiff([2, 1], &[(258, &[1]), (262, &[3]), (266, &[2]), (320, &[0, 1, 2, 3, 4, 5])], &[1], 1),
        written("a.tif", &Layout::new(&[2, 1, 1, 2]), &[1.0; 4]).unwrap(),
    ]
}

/// Reads a file and, if that works, writes it in its own kind and others.
fn read_and_write(folder: &Folder, path: &Path, names: &[&str]) {
    let (layout, values) = match sfmtv_io::read(path, &ReadOptions::default()) {
        Ok(Input::Array(array)) => (array.layout, array.values),
        Ok(Input::Table(table)) => {
            for name in table.names() {
                let lengths =
                    [table.keys(name).map(|keys| keys.len()), table.groups(name).map(|groups| groups.len())];
                assert!(lengths.into_iter().flatten().all(|len| len == table.rows()));
            }
            if let Ok(column) = table.column(None) {
                assert_eq!(column.reading().values, table.rows());
            }
            let _ = sfmtv_io::read_labels(path, &ReadOptions::default());
            (table.layout(), vec![0.5; table.rows()])
        }
        Ok(Input::Network(network)) => {
            assert!(network.arcs.iter().all(|&(i, j, capacity)| i.max(j) < network.nodes && capacity >= 0.0));
            return assert_ne!(network.source, network.sink);
        }
        Ok(other) => panic!("{other:?} is a kind of input that this test does not know"),
        Err(error) => return assert!(error.to_string().starts_with(path.to_str().unwrap())),
    };
    assert_eq!(values.len(), layout.shape().iter().product::<usize>());
    let _ = Output::create(folder.path(names[0])).unwrap().write_mask(&layout, &vec![true; values.len()]);
    for name in names {
        let result = Output::create(folder.path(name)).unwrap().write_values(&layout, &values);
        assert!(
            result.is_ok() || result.is_err_and(|error| error.kind() == sfmtv_io::ErrorKind::Unsupported)
        );
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn tables(file in texts(&[
        "Title\n\nday,note,y\n2024-01-31 10:00+01:00,\"a,\"\"b\",1.5\n2024-02-01,c,NA\nTotal,,2\n",
        "sep=;\r\nx;y\r\n(s);(m)\r\n1;1.200,5\r\n2;1,234\r\n",
        "# x y\n\"a b\" 1 # note\nc 2e3\n",
        "y\n\"\"\n1\n",
        ",2019,2020\n% a,($1.5),5%\n,,\n#b,$ -,yes\n\nSource: us,,\n",
        "t\ty\n1/31/24 1:30:15.5 PM UTC+1\t1\n2024-W05\t2\nWed Jan 31 12:00:00 2024\t3\n",
        "t;n;y\n3 days 01:00:00;1700000000000000001;1\n9:05;1.000000000000001;2\n",
        "0,1,2\n1.5,nan,3\n",
    ])) {
        let folder = Folder::new();
        read_and_write(&folder, &folder.file(file), &["a.csv", "a.txt"]);
    }

    #[test]
    fn workbooks(rows in texts(&[SHEET]), file in mutated(vec![workbook(&[SHEET])])) {
        let folder = Folder::new();
        read_and_write(&folder, &folder.file(workbook(&[&String::from_utf8_lossy(&rows)])), &["a.csv"]);
        read_and_write(&folder, &folder.file(file), &["a.csv"]);
    }

    #[test]
    fn archives(place in 0..5usize, member in mutated(sparse_matrix().into_iter().map(|member| member.1).collect())) {
        let (folder, mut members) = (Folder::new(), sparse_matrix());
        read_and_write(&folder, &folder.file(zip(&[("a.npy", &member)])), &["a.npy"]);
        members[place].1 = member;
        let edges = sfmtv_io::read_graph(folder.file(zip(&members)), 3, EdgeKind::Undirected, &ReadOptions::default());
        prop_assert!(edges.unwrap_or_default().into_iter().all(|(i, j, weight)| i < j && j < 3 && weight >= 0.0));
    }

    #[test]
    fn networks(file in texts(&["c note\np max 3 2\nn 1 s\nn 3 t\na 1 2 4\na 2 3 0.5\n"])) {
        let folder = Folder::new();
        read_and_write(&folder, &folder.file(file), &["a.npy"]);
    }

    #[test]
    fn graphs(file in texts(&[
        "# edges\n0 1\n1 2 2.5\n0 2 {'weight': 1}\n",
        "0,1,{'a': (1, 2), 'weight': np.float64(2.5)}\n1,2,{}\n",
        ",source,target,weight\n0,0,1,2\n1,1,2,3\n",
        "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1\n3 2 2.5\n",
        "%%MatrixMarket matrix array real symmetric\n3 3\n0\n1\n0\n0\n2\n0\n",
        "2 3 11\n4 1 2 3\n1 2 3\n5\n0\n5\n",
    ])) {
        let (folder, options) = (Folder::new(), ReadOptions::default());
        let path = folder.file(file);
        for (i, j, weight) in sfmtv_io::read_graph(&path, 3, EdgeKind::Undirected, &options).unwrap_or_default() {
            prop_assert!(i < j && j < 3 && weight >= 0.0);
        }
        for (vertices, weight) in sfmtv_io::read_hypergraph(&path, 3, &options).unwrap_or_default().iter() {
            prop_assert!(vertices.iter().all(|&vertex| vertex < 3) && weight >= 0.0);
        }
    }

    #[test]
    fn arrays(file in mutated(vec![npy("<i2", true, "(2, 3, 1)", &[1; 12]), npy(">f16", false, "(1,)", &[64; 16]), nifti(&[2, 1, 2, 2])])) {
        let folder = Folder::new();
        let path = folder.file(file);
        read_and_write(&folder, &path, &["a.nii", "a.tif"]);
        let _ = NpyFile::open(&path).and_then(|file| file.read_slab(0..1));
    }

    #[test]
    fn tiff_pictures(file in mutated(tiffs())) {
        let folder = Folder::new();
        read_and_write(&folder, &folder.file(file), &["a.tif", "a.png", "a.npy"]);
    }

    #[test]
    fn other_pictures(file in mutated(vec![
        jpeg(6, false),
        jpeg(1, true),
        fixtures::png([2, 1], &[1, 2], |info| info.exif_metadata = Some(exif(8).into())),
    ])) {
        let folder = Folder::new();
        read_and_write(&folder, &folder.file(file), &["a.png", "a.jpg"]);
    }
}
