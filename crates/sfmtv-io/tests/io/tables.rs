use proptest::prelude::*;
use sfmtv_io::{ErrorKind, Input, ReadOptions, Result, Table};

use crate::{Folder, array, assert_refused, assert_same, seeded, written, written_by};

fn table_with(content: impl AsRef<[u8]>, set: impl FnOnce(&mut ReadOptions)) -> Result<Table> {
    let mut options = ReadOptions::default();
    set(&mut options);
    match sfmtv_io::read(Folder::new().file(content), &options)? {
        Input::Table(table) => Ok(table),
        other => panic!("not a table: {other:?}"),
    }
}

fn table(content: impl AsRef<[u8]>) -> Result<Table> {
    table_with(content, |_| {})
}

fn column(content: impl AsRef<[u8]>, name: &str) -> Result<Vec<f64>> {
    table(content)?.values(Some(name).filter(|name| !name.is_empty()))
}

#[track_caller]
fn assert_reads(contents: &[&str], name: &str, expected: &[f64]) {
    for content in contents {
        assert_eq!(format!("{:?}", column(content, name)), format!("Ok({expected:?})"), "{content:?}");
    }
}

#[test]
fn dialects_give_the_same_column() {
    let spellings = [
        "x,y\n1,1200.5\n2,-3\n",
        "\u{FEFF}X, Y \r\n1, 1200.5\r\n2, -3",
        "x\ty\r1\t1.2005e3\r2\t−3\r",
        "x;y\n1;1200,5\n2;-3\n",
        "x;y\n1;1.200,5\n2;-3\n",
        "x;y\n1;1\u{A0}200,5\n2;-3\n",
        "x,y\n1,\"1,200.5\"\n2,-3\n",
        "x,y\n1,\"1200,5\"\n2,-3\n",
        "x | y\n1 | 1200.5\n2 | -3\n",
        "  x    y\n---  ---\n  1 1200.5 # high\n  2   -3\n",
        "x y\n1 1200,5\n2 -3\n",
        "x,\ty\n1,\t1200.5\n2,\t-3\n",
        "site id\ty\nA 1\t1200.5\nB 2\t-3\n",
        "tags,y\na;1,1200.5\nb;2,-3\n",
        "sep=:\nx:y\n1:1200.5\n2:-3\n",
        "Flow, 1871 to 1970\n\nx,y\n1,1200.5\n\n  \n2,-3\n,\n",
        "Flow of the Nile\nx y\n1 1200.5\n2 -3\n",
        "Report,\n,\nx,y\n1,1200.5\n2,-3\nTotal,1197.5\n",
        "Samples:,2\nx,y\n(s),[m]\n1,1200.5\n2,-3\n",
        "Place,,Values\nsite,x,y\n,s,m\na,1,1200.5\nb,2,-3\n",
        "site,x,y\n,-,-\na,1,1200.5\nb,2,-3\n",
        "# made today\n# x y\n1 1200.5\n#9 9\n2 -3\n",
        "Time,Values\nx,y\n1,1200.5\n2,-3\n",
        "x,y\nyr,m3/s\n1,1200.5\n2,-3\n",
        "Levels, by site\nsite,y\na,1200.5\nb,-3\n",
        "#x,y\n1,1200.5\n2,-3\n",
        "colour,y\n#ff0000,1200.5\n#00ff00,-3\n",
        "x,y,\n1,1200.5,\n2,-3,\n",
        "x,y\n1,1200.5,\n2,-3,\n",
        "\"x\" \"y\"\n\"a b\" 1 1200.5\n\"c\" 2 -3\n",
        "note,y\n\"two\n\nlines, \"\"quoted\"\"\",1200.5\n5\" pipe,-3\n",
        "y\n1200,5\n-3\n",
        "A long title\ny\n1200.5\n-3\n\x1A",
        "c p y\np 1 1200.5\na 2 -3\n",
    ];
    assert_reads(&spellings, "y", &[1200.5, -3.0]);
}

#[test]
fn a_lone_column_of_numbers_needs_no_name() {
    let spellings = [
        "1.5\n2\n",
        "level\n1.5\n2\n",
        "Water level\n1,5\n2,0\n",
        "# level\n1.5D0\n2\n",
        "a,1.5\nb,2\n",
        "1,5\n2\n",
    ];
    assert_reads(&spellings, "", &[1.5, 2.0]);
    assert_reads(&["7 1.5\n8 2\n", "A title\n\n7,1.5\n8,2\n", ",0\n0,1.5\n1,2\n"], "2", &[1.5, 2.0]);
    assert_reads(
        &["id,2019,2020\n1,1.5,0\n2,2,0\n", "site,2019,2020\na,1.5,0\nb,2,0\n"],
        "2019",
        &[1.5, 2.0],
    );
    assert_refused(column("a,b\n1,2\n", ""), "--column");
    assert_refused(column("1,5\n2,5\n", ""), "--decimal ,");
}

#[test]
fn missing_values_keep_their_rows() {
    for missing in ["\"\"", "NA", "n/a", "NaN", "NULL", "#N/A", "-", ".", "?"] {
        let rows = format!("{missing}\n1\n{missing}\n2\n");
        let in_pairs = format!("x,y\n0,{missing}\n1,1\n2,{missing}\n3,2\n");
        assert_reads(&[&rows, &format!("y\n{rows}")], "", &[f64::NAN, 1.0, f64::NAN, 2.0]);
        assert_reads(&[&in_pairs, &in_pairs[4..]], "2", &[f64::NAN, 1.0, f64::NAN, 2.0]);
    }
}

#[test]
fn encodings_give_the_same_column() {
    let text = "\u{FEFF}x\tDébit\n1\t5\n";
    let encoded: [Vec<u8>; 5] = [
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().skip(1).flat_map(u16::to_le_bytes).collect(),
        text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        b"x\tD\xE9bit\n1\t5\n".into(),
    ];
    for content in encoded {
        assert_eq!(column(content, "DÉBIT").unwrap(), [5.0]);
    }
    assert_eq!(column(b"x,\xE2\xE5\xF1\n1,5\n", "вес").unwrap(), [5.0]);
    assert_eq!(
        table_with(b"\xE2\xE5\xF1\n5\n", |o| o.encoding = Some("cp1251".into())).unwrap().names(),
        ["вес"]
    );
}

#[test]
fn bad_rows_are_named_and_never_dropped() {
    let cases = [
        ("y\noops\n1\n2\n", "line 2: column 'y': 'oops'"),
        ("site,y\na,oops\nb,1\nc,2\n", "line 2: column 'y': 'oops'"),
        ("x,y\r\n1,2\r\n\r\n3,#DIV/0!\r\n", "line 4"),
        ("y\n1\n#DIV/0!\n2\n", "line 3"),
        ("x,y\n1,2\n3,inf\n", "line 3: column 'y' has an infinite"),
        ("x,y\n1,2\n3\n4,5\n", "line 3"),
        ("x,y\n1,2,5\n3,4,5\n", "line 2"),
        ("x,y\n1,2\n\"3,4\n5,6\n", "line 3: a quotation mark"),
        ("x;y\n1;2.5\n2;3,5\n", "line 3"),
        ("x,y,y\n1,2,3\n", "several columns"),
        ("x,volume\n1,2\n", "'x', 'volume'"),
        ("x,y\n1,\n2,\n", "is missing"),
        ("x,y\n", "no data rows"),
        ("\n", "empty"),
    ];
    for (content, naming) in cases {
        assert_refused(column(content, "y"), naming);
    }
    assert_refused(column("1.2x\n3\n4\n", ""), "line 1");
    assert_refused(column("1 oops\n2 3\n4 5\n", "2"), "line 1");
    assert_refused(column("1\n2 3\n4 5\n6 7\n", "2"), "line 1");
    assert!(!column("y\n1\n\x1B[2J\n2\n", "y").unwrap_err().to_string().contains('\x1B'));
}

#[test]
fn doubtful_files_name_the_option_that_decides() {
    for (content, decimal) in [("x;y\n1;1,120\n2;963\n", ','), ("x;y\n1;1.120\n2;963\n", '.')] {
        assert_eq!(column(content, "y").unwrap_err().kind(), ErrorKind::Ambiguous);
        for mark in ['.', ','] {
            let values = table_with(content, |o| o.decimal = Some(mark)).unwrap().values(Some("y")).unwrap();
            assert_eq!(values, [if mark == decimal { 1.12 } else { 1120.0 }, 963.0]);
        }
    }
    let content = "id,2019\n1,5\n2,6\n";
    assert_refused(table(content), "--header");
    assert_eq!(table_with(content, |o| o.header = Some(true)).unwrap().names(), ["id", "2019"]);
    assert_eq!(table_with("n,2\nsite,y\na,5\n", |o| o.skip = 1).unwrap().values(Some("y")).unwrap(), [5.0]);
}

#[test]
fn dates_order_rows_unless_they_are_ambiguous() {
    let keys = table("t,y\n2000-03-01,1\n1969/12/31,1\n1970-01-01T18:00+06:00,1\nNA,1\n").unwrap().keys("t");
    assert_same(&keys.unwrap(), &[11017.0, -1.0, 0.5, f64::NAN]);
    for date in [
        "13.02.1970",
        "13 Feb 1970",
        "February 13, 1970",
        "13/2/1970",
        "2/13/1970 0:00",
        "1970-02-13 00:00:00Z",
    ] {
        assert_eq!(table(format!("t;y\n{date};1\n")).unwrap().keys("t").unwrap(), [43.0], "{date}");
    }
    assert_eq!(table("t,y\n1/2/1970,1\n1/13/1970,1\n").unwrap().keys("t").unwrap(), [1.0, 12.0]);
    assert_refused(table("t,y\n01/02/2024,1\n").unwrap().keys("t"), "year first");
    assert_refused(table("t,y\n2023-02-29,1\n").unwrap().keys("t"), "line 2");
}

#[test]
fn tables_come_back_as_they_were() {
    let cases: [(&[u8], &str, &[u8]); 9] = [
        (
            b"T\xE9\r\n\r\nid,y\r\n007, 1\r\n\r\n\"a,\"\"\",\r\n",
            "a.csv",
            b"T\xE9\r\n\r\nid,y,fit\r\n007, 1,0.5\r\n\r\n\"a,\"\"\",,\r\n",
        ),
        (b"id\ty\na,b\t1\nc\t2", "a.csv", b"id,y,fit\n\"a,b\",1,0.5\nc,2,"),
        (b"id,y\n\"a,b\",1\nc,2\n", "a.tsv", b"id\ty\tfit\na,b\t1\t0.5\nc\t2\t\n"),
        (b"1\n2\n", "a.csv", b"column1,fit\n1,0.5\n2,\n"),
        (b"y\n1,5\n2\n", "a.csv", b"y;fit\n1,5;0,5\n2;\n"),
        (b"x  y\n1  1 # a\n2  2\n", "a.txt", b"x  y fit\n1  1 0.5 # a\n2  2 NaN\n"),
        (b"y,fit\n1,1\n2,2\n", "a.csv", b"y,fit,fit_2\n1,1,0.5\n2,2,\n"),
        (b"x,y\n1,1,\n2,2,\n", "a.csv", b"x,y,fit\n1,1,0.5\n2,2,\n"),
        (b"\xFF\xFEy\0\n\x001\0\n\x002\0\n\0", "a.csv", b"\xEF\xBB\xBFy,fit\n1,0.5\n2,\n"),
    ];
    for (content, name, expected) in cases {
        let result = written(name, &table(content).unwrap().layout(), &[0.5, f64::NAN]).unwrap();
        assert_eq!(result.escape_ascii().to_string(), expected.escape_ascii().to_string());
    }
    let gapped = table("y\nNA\n1\n2\n").unwrap();
    let layout = gapped.layout().with_missing(&gapped.values(None).unwrap());
    let set = written_by("a.csv", |out| out.write_mask(&layout, &[false, false, true])).unwrap();
    assert_eq!(set, b"y,fit\nNA,\n1,0\n2,1\n");
    let layout = table("y\n1\n").unwrap().layout();
    let path = written_by("a.csv", |out| out.write_stack(&layout, &[0.5, 20.0], &[[1e-9], [-0.0]])).unwrap();
    assert_eq!(path, b"y,fit_0.5,fit_20\n1,1e-9,0\n");
}

#[test]
fn text_is_an_array_too() {
    assert_eq!(array(",w\n0,5\n1,6\n").unwrap().values, [5.0, 6.0]);
    assert_eq!(array("site,w\na,5\nb,6\n").unwrap().layout.shape(), [2]);
    assert_refused(array("1 2\n3 x\n5 6\n"), "line 2");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_table_round_trips(
        rows in prop::collection::vec(("[a-zé ,;\t\n\"]{0,6}", -1e9..1e9f64), 1..30),
        delimiter in prop::sample::select(&[",", ";", "\t"][..]),
        line_end in prop::sample::select(&["\n", "\r\n", "\r"][..]),
        name in prop::sample::select(&["a.csv", "a.tsv", "a.txt"][..]),
        (has_title, has_decimal_comma) in any::<(bool, bool)>(),
    ) {
        let mut lines = vec![if has_title { "Levels, by site".into() } else { String::new() }, format!("note{delimiter}y")];
        for (note, y) in &rows {
            let y = if has_decimal_comma { format!("\"{y}\"").replace('.', ",") } else { y.to_string() };
            lines.push(format!("\"{}\"{delimiter}{y}", note.replace('"', "\"\"")));
        }
        let values: Vec<f64> = rows.iter().map(|row| row.1).collect();
        let first = table(lines.join(line_end)).unwrap();
        prop_assert_eq!(&first.values(Some("y")).unwrap(), &values);

        let second = table(written(name, &first.layout(), &values).unwrap()).unwrap();
        prop_assert_eq!(&second.values(Some("y")).unwrap(), &values);
        prop_assert_eq!(&second.values(Some("fit")).unwrap(), &values);
        prop_assert_eq!(second.groups("note").unwrap(), first.groups("note").unwrap());
    }
}

#[test]
fn numbers_as_spreadsheets_format_them() {
    let spellings = [
        "x,y\na,\"$1,200.50\"\nb,($3.00)\n",
        "x;y\na;1.200,5 €\nb;-3 €\n",
        "x,y\na,1200.5%\nb,-3%\n",
        "x,y\na,USD 1200.5\nb,3-\n",
        ",y\n0,1200.5\n1,-3\n",
        "item,y\n% change,1200.5\n# a note, in words\n# of units,-3\n",
        "x,y\na,1200.5\nb,-3\nMean,1\nTotal,2\n,\nSource: the office,\n",
    ];
    assert_reads(&spellings, "", &[1200.5, -3.0]);
    assert_reads(
        &["x,y\na,963\nb,\"1,234\"\n", "y\n963\n\"1,234\"\n", "x;y\n0,5;963\n1,5;1.234\n"],
        "y",
        &[963.0, 1234.0],
    );
    assert_reads(&["x,y\n0.5,False\n0.7,TRUE\n", "y\nno\nyes\n"], "y", &[0.0, 1.0]);
    assert_reads(&["x,y\n1,5\n,\n3,6\n,\n", "x\ty\n1\t5\n\t\n3\t6\n"], "y", &[5.0, f64::NAN, 6.0]);
    for mixed in ["y\n5%\n0.5\n", "y\n$5\n€5\n", "y\n5\nno\n", "y\n1\n1e999\n"] {
        assert_refused(column(mixed, "y"), "line 3");
    }
    for doubtful in ["x;y\na;1.963\nb;12.234\n", "y\n1.963\n987\n", "x,y\n\"1,2\",\"1,234\"\n\"3,4\",963\n"] {
        assert_refused(column(doubtful, "y"), "--decimal");
    }
    assert_refused(column("year,mass\n2000,1.5 kg\n2001,2 kg\n", ""), "--column");
}

#[test]
fn numbers_may_be_names() {
    let headed = [
        ",0\na,1.5\nb,2.5\n",
        "day,2020\n2024-01-01,1.5\n2024-01-02,2.5\n",
        "site,1990,2000\na,1.5,0\nb,2.5,0\n",
    ];
    for (content, name) in headed.into_iter().zip(["0", "2020", "1990"]) {
        assert_reads(&[content], name, &[1.5, 2.5]);
    }
    for doubtful in [
        "0\n1.0\n2.0\n",
        "0\n1120\n1160\n963\n",
        "site,2020\na,3\nb,4\n",
        "0,1,2\n5,3,8\n",
        "\"2000\"\n1500\n2500\n",
    ] {
        assert_refused(table(doubtful), "--header");
    }
    for data in ["0\n1\n2.5\n", "2019\n2020\n2021\n", "0,1\n1,5\n2,7\n", "2000,1.5\n2001,2.5\n2002,4\n"] {
        assert_eq!(table(data).unwrap().rows(), 3, "{data:?}");
    }
}

#[test]
fn what_is_written_bare_reads_back() {
    let cases: [(&[usize], &[f64]); 4] = [
        (&[3], &[0.0, 0.5, 1.5]),
        (&[2], &[1.125, 200.0]),
        (&[2, 3], &[0., 1., 2., 7., 8., 9.]),
        (&[2], &[2020.0, 3.0]),
    ];
    for ((shape, values), name) in cases.into_iter().flat_map(|case| [(case, "a.csv"), (case, "a.tsv")]) {
        assert_eq!(
            array(written(name, &sfmtv_io::Layout::new(shape), values).unwrap()).unwrap().values,
            values
        );
    }
}

#[test]
fn every_spelling_of_time_keeps_its_order() {
    let pairs = [
        ["12/31/23", "1/31/24"],
        ["31-Dec-99", "31-Jan-00"],
        ["31.12.23", "01.02.24"],
        ["1/31/2024 12:30 AM", "1/31/2024 12:10 PM"],
        ["Dec-23", "Jan 2024"],
        ["2023Q4", "2024-W01"],
        ["9:00", "1 days 01:00:00"],
        ["Wed Jan 31 12:00:00 2024", "20240131T120001Z"],
        ["2024-01-31 12:00 CET", "2024-01-31 11:30:00 UTC"],
        ["2024-01-01 00:00:00.000000001", "2024-01-01 00:00:00.000000002"],
        ["1700000000000000001", "1700000000000000002"],
        ["1700000000.000000001", "1700000000.000000002"],
        ["-inf", "inf"],
    ];
    for [earlier, later] in pairs {
        let keys = table(format!("t;y\n{later};1\n{earlier};2\n{later};3\n")).unwrap().keys("t").unwrap();
        assert!(keys[1] < keys[0] && keys[0] == keys[2], "{earlier}: {keys:?}");
    }
    assert_refused(table("t,y\n1/31/55,1\n1/31/75,2\n").unwrap().keys("t"), "century");
    let stated = table_with("t,y\n70/01/03,1\n", |o| o.date_order = Some("ymd".into()));
    assert_eq!(stated.unwrap().keys("t").unwrap(), [2.0]);
}

#[test]
fn names_that_look_alike_are_one_group() {
    let names = table("g,y\nOld mill,1\nOld\u{A0}mill ,1\nZoë,1\nZoe\u{308},1\n07,1\n7,1\n").unwrap();
    assert_eq!(names.groups("g").unwrap(), [0, 0, 1, 1, 2, 3]);
}

#[test]
fn units_and_totals_get_the_new_delimiter() {
    let layout = table("t\ty\n(s)\t(V)\n1\t1\n# a\tb\nTotal\t1\n").unwrap().layout();
    assert_eq!(written("a.csv", &layout, &[2.0]).unwrap(), b"t,y,fit\n(s),(V)\n1,1,2\n# a\tb\nTotal,1\n");
}
