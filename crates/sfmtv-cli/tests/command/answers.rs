use crate::sandbox::{Sandbox, assert_close, noisy_disc, number, scatter};

#[test]
fn a_table_of_segments_names_groups_and_passes_over_gaps() {
    let sandbox = Sandbox::new();
    sandbox.text("t.csv", "site,y,m\n=a,1,3\n=a,,1\n=a,5,1\nb,7,1\nb,99,0\n");
    sandbox.reports("denoise t.csv --column y --by site --weights m --lambda 50,60 --segments s.csv");
    let rows = "0,2,2,2,2,'=a,50\n3,4,2,7,7,b,50\n0,2,2,2,2,'=a,60\n3,4,2,7,7,b,60\n";
    assert_eq!(sandbox.read_text("s.csv"), format!("first,last,size,mean,fit,site,lambda\n{rows}"));
    sandbox.reports("denoise t.csv --column y --by site --lambda 500 --segments s.npy");
    assert_eq!(sandbox.read("s.npy").values, [0.0, -1.0, 0.0, 1.0, 1.0]);
    sandbox.refuses("denoise t.csv --column y --segments t.csv", &["same file"]);

    sandbox
        .text("t.csv", "g,x,y\na,2,3\nb,1,1\na,1,5\nb,2,9\n")
        .reports("isotonic t.csv --column y --x x --by g --segments s.csv");
    let expected =
        "first,last,size,mean,fit,g,first_x,last_x\n0,2,2,4,4,a,1,2\n1,1,1,1,1,b,1,1\n3,3,1,9,9,b,2,2\n";
    assert_eq!(sandbox.read_text("s.csv"), expected);
}

#[test]
fn labels_are_equal_just_where_neighbours_are() {
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[40, 40], &noisy_disc(40));
    for name in ["l.npy", "l.png", "l.tif", "l.nii"] {
        let (w, report) = sandbox.solve(&format!("denoise u.npy --lambda 4 --segments {name}"));
        let labels = sandbox.read(name).values;
        assert_eq!(labels.iter().copied().fold(0.0, f64::max) + 1.0, number(&report, "segments"));
        assert!((40..1600).all(|i| (labels[i] == labels[i - 40]) == (w[i] == w[i - 40])), "{name}");
    }
}

#[test]
fn the_least_lambda_for_so_many_segments() {
    let sandbox = Sandbox::new();
    sandbox.array("line.npy", &[400], &noisy_disc(20)).array("disc.npy", &[20, 20], &noisy_disc(20));
    let count = |file, lambda: f64| {
        number(&sandbox.solve(&format!("denoise {file} --lambda {lambda}")).1, "segments")
    };
    for most in [1.0, 2.0, 7.0, 100.0] {
        let lambda = number(&sandbox.solve(&format!("denoise line.npy --max-segments {most}")).1, "lambda");
        assert!(count("line.npy", lambda) <= most && count("line.npy", lambda * (1.0 - 1e-6)) > most);
        assert!(
            number(&sandbox.solve(&format!("denoise disc.npy --max-segments {most}")).1, "segments") <= most
        );
    }
    assert_eq!(number(&sandbox.solve("denoise line.npy --max-segments 400").1, "lambda"), 0.0);
    sandbox
        .text("t.csv", "g,y\na,1\nb,2\nc,3\n")
        .refuses("denoise t.csv --by g --max-segments 2", &["fewer than 3"]);
}

#[test]
fn each_group_is_fitted_as_if_alone() {
    let sandbox = Sandbox::new();
    let rows = |group: &str, noise: f64| -> String {
        let cell = |k: usize| {
            if k == 7 { String::new() } else { ((k / 30 * 5) as f64 + noise * scatter(k)).to_string() }
        };
        (0..90).map(|k| format!("{group},{}\n", cell(k))).collect()
    };
    sandbox.text("all.csv", &format!("g,y\n{}{}", rows("loud", 6.0), rows("quiet", 0.1)));
    let (fit, report) = sandbox.solve("denoise all.csv --by g --lambda-per-group --plot p.svg");
    for (k, (group, noise)) in [("loud", 6.0), ("quiet", 0.1)].into_iter().enumerate() {
        let (alone, own) =
            sandbox.text("one.csv", &format!("g,y\n{}", rows(group, noise))).solve("denoise one.csv");
        assert_close(&fit[90 * k..][..90], &alone, 1e-9);
        assert_eq!(report["group_lambdas"][k]["group"], group);
        assert_close(&[number(&report["group_lambdas"][k], "lambda")], &[number(&own, "lambda")], 1e-9);
    }
}

#[test]
fn predictions_follow_dates_and_groups() {
    let sandbox = Sandbox::new();
    sandbox.text("t.csv", "g,day,y\na,1/2/2024,0\nb,1/2/2024,5\na,1/22/2024,10\n");
    sandbox.text("new.csv", "day,g\n1/12/2024,a\n1/12/2024,b\nNA,a\n2/1/2024,a\n");
    let command = "isotonic t.csv --x day --by g --predict new.csv";
    assert_close(&sandbox.solve(command).0, &[5.0, 5.0, f64::NAN, 10.0], 1e-12);
    sandbox.refuses(&format!("{command} -o new.csv"), &["would overwrite"]);
    sandbox
        .text("new.csv", "day,g\n1/12/2024,c\n")
        .refuses(&format!("{command} -o o.csv"), &["line 2", "group"]);

    sandbox.text("t.csv", "x,y\n1700000000000000001,0\n1700000000000000005,8\ninf,9\n");
    sandbox.text("new.csv", "x\n1700000000000000002\n1700000000000000009\ninf\n");
    assert_close(
        &sandbox.solve("isotonic t.csv --x x --column y --predict new.csv").0,
        &[2.0, 8.0, 9.0],
        1e-9,
    );
}

#[test]
fn a_ball_is_found_in_a_noisy_volume() {
    let (sandbox, shape) = (Sandbox::new(), [20, 22, 24]);
    let at = |i: usize| [i / 24 / 22, i / 24 % 22, i % 24];
    let in_ball = |i: usize| at(i).iter().map(|&x| (x as f64 - 10.0).powi(2)).sum::<f64>() < 49.0;
    let voxels = 0..shape.iter().product();
    let scan: Vec<f64> = voxels.clone().map(|i| 40.0 * f64::from(in_ball(i)) + 60.0 * scatter(i)).collect();
    let stroke = |i: usize| match at(i) {
        [10, 10, 5..15] => 1.0,
        [10, 1, _] => -1.0,
        _ => 0.0,
    };
    sandbox.array("u.nii", &shape, &scan).array(
        "s.npy",
        &shape,
        &voxels.clone().map(stroke).collect::<Vec<_>>(),
    );
    for neighbours in [6, 26] {
        sandbox.reports(&format!(
            "segment u.nii --scribbles s.npy --neighbours {neighbours} -o m.nii --plot p.png"
        ));
        let mask = sandbox.read("m.nii").values;
        let wrong = voxels.clone().filter(|&i| (mask[i] == 1.0) != in_ball(i)).count();
        assert!(10 * wrong < voxels.clone().filter(|&i| in_ball(i)).count(), "{neighbours}: {wrong}");
    }
    sandbox.refuses("segment u.nii --box 1,1,5,5", &["scribbles"]);
}
