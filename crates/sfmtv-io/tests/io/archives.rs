use sfmtv_io::{EdgeKind, Input, ReadOptions, Result, Table, read_graph};

use crate::fixtures::{npy, workbook, zip};
use crate::{Folder, array, assert_refused, assert_same, written};

pub const SHEET: &str = r#"<row r="2"><c r="B2" t="inlineStr"><is><t>note</t></is></c><c r="C2" t="inlineStr"><is><t>when</t></is></c>
<c r="D2" t="inlineStr"><is><t>y</t></is></c></row>
<row r="3"><c r="B3" t="inlineStr"><is><t>=two
lines</t></is></c><c r="C3" s="1"><v>25570.5</v></c><c r="D3"><v>1.234</v></c></row>
<row r="5"><c r="C5" s="1"><v>25572</v></c><c r="D5"><f>D3*0+963</f><v>963</v></c></row>
<row r="6"><c r="B6" t="inlineStr"><is><t>Total</t></is></c><c r="D6"><v>964.234</v></c></row>"#;

fn sheet(sheets: &[&str], part: Option<&str>) -> Result<Table> {
    let mut options = ReadOptions::default();
    options.part = part.map(Into::into);
    match sfmtv_io::read(Folder::new().file(workbook(sheets)), &options)? {
        Input::Table(table) => Ok(table),
        other => panic!("not a table: {other:?}"),
    }
}

#[test]
fn a_sheet_is_a_table() {
    let table = sheet(&["", SHEET], None).unwrap();
    let column = table.column(None).unwrap();
    assert_same(&column.values, &[1.234, f64::NAN, 963.0]);
    assert_same(&table.keys("when").unwrap(), &[1.5, f64::NAN, 3.0]);
    let reading = column.reading();
    assert_eq!(
        (reading.part.as_deref(), reading.skipped_lines, table.line(2)),
        (Some("s2"), Some(vec![6]), 5)
    );
    let text = String::from_utf8(written("a.csv", &column.layout, &[1.0, f64::NAN, 2.0]).unwrap()).unwrap();
    assert!(
        text.contains("\"'=two\nlines\",1970-01-02 12:00:00,1.234,1\n,,,\n,1970-01-04,963,2\n"),
        "{text}"
    );

    assert_refused(sheet(&[SHEET, SHEET], None), "--sheet");
    assert_eq!(sheet(&[SHEET, SHEET], Some("S2")).unwrap().rows(), 3);
    assert_refused(sheet(&[&SHEET.replace("<v>963</v>", "")], None).unwrap().values(Some("y")), "line 5");
    assert_refused(
        sheet(&[r#"<row><c r="A1"><v>1</v></c><c r="XFD1048576"><v>1</v></c></row>"#], None),
        "too large",
    );
}

#[test]
fn an_archive_gives_its_array() {
    let one = npy("|u1", false, "(2,)", &[4, 5]);
    assert_eq!(array(zip(&[("a.npy", &one)])).unwrap().values, [4.0, 5.0]);
    assert_refused(array(zip(&[("a.npy", &one), ("b.npy", &one)])), "--array");
    assert_refused(array(zip(&[("a.npy", &npy("|u1", false, "(4000000000,)", &[4]))])), "cut off");
    let mut damaged = zip(&[("a.npy", &one)]);
    let at = damaged.windows(3).position(|window| window == [b'\n', 4, 5]).unwrap();
    damaged[at + 1] = 9;
    assert_refused(array(damaged), "damaged");
}

pub fn sparse_matrix() -> Vec<(&'static str, Vec<u8>)> {
    let bytes = |values: &[u8]| npy("|u1", false, &format!("({},)", values.len()), values);
    vec![
        ("format.npy", npy("|S3", false, "()", b"csr")),
        ("shape.npy", bytes(&[3, 3])),
        ("indptr.npy", bytes(&[0, 0, 3, 3])),
        ("indices.npy", bytes(&[2, 0, 2])),
        ("data.npy", bytes(&[1, 7, 2])),
    ]
}

#[test]
fn a_sparse_matrix_is_a_graph() {
    let folder = Folder::new();
    let edges =
        read_graph(folder.file(zip(&sparse_matrix())), 3, EdgeKind::Directed, &ReadOptions::default());
    assert_eq!(edges.unwrap(), [(1, 0, 7.0), (1, 2, 3.0)]);
}
