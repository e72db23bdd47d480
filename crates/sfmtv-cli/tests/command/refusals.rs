use crate::sandbox::Sandbox;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[2, 3], &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    sandbox
}

#[test]
fn bad_values_are_placed() {
    let sandbox = sandbox();
    sandbox.array("bad.npy", &[2, 3], &[1.0, 1.0, 1.0, -1.0, 1.0, f64::INFINITY]);
    sandbox.refuses("denoise bad.npy", &["bad.npy", "[1, 2]", "finite"]);
    sandbox.refuses("denoise u.npy --weights bad.npy", &["bad.npy", "[1, 0]", "negative"]);
    sandbox.array("a0.npy", &[1, 3], &[1.0; 3]).array("a1.npy", &[2, 2], &[1.0, -1.0, 1.0, 1.0]);
    sandbox.refuses("denoise u.npy --edge-weights a0.npy,a1.npy", &["a1.npy", "[0, 1]", "negative"]);
    sandbox.text("t.csv", "y\n1\ninf\n").refuses("isotonic t.csv", &["t.csv", "line 3", "finite"]);
}

#[test]
fn the_right_length_in_the_wrong_shape_is_refused() {
    let sandbox = sandbox();
    sandbox.array("other.npy", &[3, 2], &[1.0; 6]);
    for flags in ["--weights other.npy", "--regions other.npy", "--edge-weights other.npy,other.npy"] {
        sandbox.refuses(&format!("denoise u.npy {flags}"), &["other.npy", "shape is [3, 2]"]);
    }
    sandbox.refuses("isotonic u.npy", &["u.npy", "--graph"]);
}

#[test]
fn flags_without_meaning_are_named() {
    let sandbox = sandbox();
    for (flags, naming) in [
        ("--lambda -1", ["--lambda", "negative"]),
        ("--lambda 1,nan", ["--lambda", "not a number"]),
        ("--lambda inf", ["--lambda", "finite"]),
        ("--bounds 3,2", ["--bounds", "above"]),
        ("--time-limit -2", ["--time-limit", "negative"]),
        ("--threads 0", ["--threads", "0"]),
        ("--axis-weights 1,2,3", ["--axis-weights", "one entry per axis"]),
        ("--channel-axis 2", ["--channel-axis", "[2, 3]"]),
        ("--channel-axis -3", ["--channel-axis", "[2, 3]"]),
        ("--voxel-spacing", ["--voxel-spacing", "NIfTI"]),
        ("--column y", ["--column", "tables"]),
        ("--graph g.txt --axis-weights 1,1", ["--graph", "--axis-weights"]),
        ("--region-weight 2", ["required", "--regions"]),
        ("--index-base 1", ["required", "--graph"]),
        ("--inner qp", ["--inner", "active-decomp"]),
        ("--method sgd-p", ["sgd-p", "u.npy"]),
        ("--method fastest", ["--method", "active-set"]),
        ("--json -o -", ["--json", "standard output"]),
        ("--plot p.pdf", ["p.pdf", ".svg"]),
        ("-o a.png --plot ./a.png", ["--plot", "same file"]),
    ] {
        sandbox.refuses(&format!("denoise u.npy {flags}"), &naming);
    }
}

#[test]
fn destinations_are_checked_before_the_input_is_read() {
    for flag in ["-o", "--plot", "--flows"] {
        Sandbox::new().refuses(&format!("cut absent.npy {flag} nowhere/out.png"), &["nowhere"]);
    }
}

#[test]
fn a_failure_leaves_the_folder_as_it_was() {
    let sandbox = sandbox();
    sandbox
        .text("out.npy", "earlier")
        .refuses("denoise u.npy --weights absent.npy -o out.npy --plot p.svg", &["absent.npy"]);
    assert_eq!(sandbox.read_text("out.npy"), "earlier");
    assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 2);
}

#[test]
#[cfg(not(feature = "mpi"))]
fn mpi_without_the_feature_says_how_to_get_it() {
    Sandbox::new().refuses("denoise any.npy --lambda 1 --mpi", &["--features mpi", "libopenmpi-dev"]);
}
