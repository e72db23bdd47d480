use serde_json::json;
use sfmtv_io::Layout;

use crate::sandbox::{Sandbox, assert_close};

#[test]
fn the_summary_says_what_was_read() {
    let sandbox = Sandbox::new();
    sandbox.text(
        "t.csv",
        "Gauge 7\ndate,level\n(day),(m)\n2024-01-01,1.5\n2024-01-02,\n\n# wet\n2024-01-03,3\nTotal,4.5\n",
    );
    let said =
        json!({"column": "level", "values": 3, "missing": 1, "shape": [3], "skipped_lines": [1, 3, 7, 9]});
    for command in ["denoise t.csv --lambda 1", "cut t.csv", "isotonic t.csv --x date"] {
        assert_eq!(sandbox.solve(command).1["input"], said);
        let plain = sandbox.run(command).stdout;
        assert!(
            plain.starts_with("read 3 values of column 'level', 1 missing; skipped lines 1, 3, 7, 9\n"),
            "{plain}"
        );
    }
    sandbox.array("u.npy", &[2, 2], &[1.0, f64::NAN, 3.0, 4.0]);
    assert_eq!(sandbox.solve("cut u.npy").1["input"], json!({"values": 4, "missing": 1, "shape": [2, 2]}));
}

#[test]
fn nodes_may_have_names() {
    let sandbox = Sandbox::new();
    sandbox.text("t.csv", "tract,rate\n007,10\n7,12\nold town,2\n").text("g.csv", "a,b\nold town,007\n");
    let command = "denoise t.csv --column rate --lambda 1 --graph g.csv";
    assert_close(&sandbox.solve(&format!("{command} --id tract")).0, &[9.0, 12.0, 3.0], 1e-12);
    sandbox.refuses(command, &["g.csv", "--id"]);
    sandbox
        .text("g.csv", "from,to\n7,007\n7,07\n")
        .refuses(&format!("{command} --id tract"), &["line 3", "'07'"]);
    sandbox
        .text("t.csv", "tract,rate\na,1\nb,2\na,3\n")
        .refuses(&format!("{command} --id tract"), &["line 4", "line 2"]);
}

#[test]
fn the_tables_flags_leave_the_other_files_alone() {
    let sandbox = Sandbox::new();
    sandbox.text("t.csv", "a;1\n2020\n0,5\n10,5\n").text("g.txt", "0 1 2.5\n").text("m.txt", "1\n1\n");
    let flags = "--skip 1 --header yes --delimiter ; --decimal , --graph g.txt --weights m.txt";
    assert_close(&sandbox.solve(&format!("denoise t.csv --lambda 1 {flags}")).0, &[3.0, 8.0], 1e-12);
    sandbox.text("t.csv", "y\n1\n\n2\n").refuses("cut t.csv --graph g.txt", &["t.csv, line 3", "NA"]);
}

#[test]
fn a_block_of_numbers_is_a_picture() {
    let sandbox = Sandbox::new();
    sandbox.text("m.csv", "5,1,2\n3,4,9\n").text("pairs.csv", "x,y\n5,1\n3,4\n");
    assert_eq!(sandbox.solve("denoise m.csv --lambda 0").1["input"]["shape"], json!([2, 3]));
    assert_eq!(sandbox.solve("denoise m.csv --lambda 0 --column 3").0, [2.0, 9.0]);
    sandbox.refuses("denoise pairs.csv", &["--column", "--matrix"]);
    assert_eq!(sandbox.solve("denoise pairs.csv --lambda 0 --matrix").0, [5.0, 1.0, 3.0, 4.0]);
}

#[test]
fn no_output_replaces_a_file_that_goes_with_the_input() {
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[2, 2], &[1.0; 4]).laid_out("w.png", &Layout::picture(2, 2, 1), &[1.0; 4]);
    sandbox.text("g.txt", "0 1\n");
    for command in [
        "denoise u.npy --weights w.png --plot w.png",
        "denoise u.npy --regions w.png -o ./w.png",
        "cut u.npy --edge-weights w.png,w.png -o w.png",
        "isotonic u.npy --graph g.txt -o g.txt",
        "segment u.npy --scribbles w.png --cutout w.png",
    ] {
        sandbox.refuses(command, &["would overwrite"]);
    }
}
