use crate::sandbox::{Sandbox, assert_close};

const NAN: f64 = f64::NAN;

#[test]
fn a_table_comes_back_with_its_fit() {
    let sandbox = Sandbox::new();
    sandbox
        .text("t.csv", "id,y\n007,1\n\"a,b\",\n1e3,9\n")
        .reports("denoise t.csv --column y --lambda 1 -o out.csv");
    assert_eq!(sandbox.read_text("out.csv"), "id,y,fit\n007,1,2\n\"a,b\",,\n1e3,9,8\n");
    sandbox.reports("cut t.csv --column y -o out.csv");
    assert_eq!(sandbox.read_text("out.csv"), "id,y,fit\n007,1,1\n\"a,b\",,\n1e3,9,1\n");
}

#[test]
fn weights_come_from_a_column_or_a_file() {
    let sandbox = Sandbox::new();
    sandbox.text("t.csv", "y,m\n0,2\n99,\n10,0.5\n").text("m.txt", "1\n0\n4\n");
    assert_close(
        &sandbox.solve("denoise t.csv --column y --lambda 1 --weights m").0,
        &[0.5, NAN, 8.0],
        1e-12,
    );
    assert_close(
        &sandbox.solve("isotonic t.csv --column y --weights m.txt --decreasing").0,
        &[8.0; 3],
        1e-12,
    );
    sandbox.refuses("denoise t.csv --column y --weights mass", &["mass", "neither a file nor a column"]);
    sandbox
        .text("t.csv", "y,m\n0,2\n1,-3\n")
        .refuses("denoise t.csv --column y --weights m", &["t.csv", "line 3", "negative"]);
}

#[test]
fn runs_are_fitted_apart() {
    let sandbox = Sandbox::new();
    sandbox.text("t.csv", "g,y\na,4\na,0\nb,-2\nb,-6\na,9\n");
    for command in ["denoise t.csv --lambda 100", "isotonic t.csv"] {
        let run = sandbox.run(&format!("{command} --by g -o out.npy"));
        assert!(run.stderr.starts_with("warning: t.csv, line 6: this group"), "{}", run.stderr);
        assert_close(&sandbox.read("out.npy").values, &[2.0, 2.0, -4.0, -4.0, 9.0], 1e-12);
    }
}

#[test]
fn isotonic_follows_x_or_a_graph() {
    let sandbox = Sandbox::new();
    sandbox.text("t.csv", "x,y\n3,5\n1,2\n1,4\n2,9\n").text("order.txt", "3 0 1\n0 1 0\n");
    let (w, report) = sandbox.solve("isotonic t.csv --column y --x x --bounds ,6");
    assert_close(&w, &[6.0, 3.0, 3.0, 6.0], 1e-12);
    assert!(report["lambda"].is_null());
    assert_close(
        &sandbox.solve("isotonic t.csv --column y --graph order.txt").0,
        &[7.0, 2.0, 4.0, 7.0],
        1e-12,
    );
}

#[test]
fn isotonic_fits_each_channel_by_itself() {
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[2, 2], &[3.0, 0.0, 1.0, 5.0]);
    assert_close(
        &sandbox.solve("isotonic u.npy --channel-axis 1 --plot p.svg").0,
        &[2.0, 0.0, 2.0, 5.0],
        1e-12,
    );
    assert_close(&sandbox.solve("isotonic u.npy --channel-axis 0").0, &[1.5, 1.5, 1.0, 5.0], 1e-12);
}

#[test]
fn what_is_told_from_the_content_can_be_overridden() {
    let sandbox = Sandbox::new();
    sandbox.text("t.txt", "2020\n1,500\n2,250\n");
    let read = |flags: &str| sandbox.solve(&format!("denoise t.txt --lambda 0 {flags}")).0;
    assert_eq!(read("--header yes --delimiter tab --decimal ,"), [1.5, 2.25]);
    assert_eq!(read("--header no --delimiter ; --decimal , --encoding latin1"), [2020.0, 1.5, 2.25]);
}
