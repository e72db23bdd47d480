use crate::sandbox::{Sandbox, noisy_disc};

/// The number of pixels of a plot that have this colour.
fn count(sandbox: &Sandbox, plot: &str, colour: [f64; 3]) -> usize {
    sandbox.read(plot).values.chunks(3).filter(|&pixel| pixel == colour).count()
}

const FIRST_RESULT: [f64; 3] = [213.0, 94.0, 0.0];

#[test]
fn a_series_is_drawn_at_every_scale() {
    let sandbox = Sandbox::new();
    for (offset, scale) in [(0.0, 1.0), (0.0, 1e-100), (0.0, 1e100), (1e12, 1e-3), (5.0, 0.0), (0.0, 0.0)] {
        sandbox.array("u.npy", &[5], &[1.0, 3.0, 2.0, 8.0, 9.0].map(|value| offset + scale * value));
        sandbox.reports("isotonic u.npy --plot p.png");
        assert!(count(&sandbox, "p.png", FIRST_RESULT) > 1000, "{offset} + {scale}·u");
    }
}

#[test]
fn a_name_in_a_plot_stays_text() {
    let sandbox = Sandbox::new();
    sandbox.text("t.csv", "<script>&x\n1\n5\n").reports("denoise t.csv --lambda 1,2 --plot p.svg");
    let svg = sandbox.read_text("p.svg");
    assert!(svg.contains("&lt;script&gt;&amp;x") && !svg.contains("<script>"), "{svg}");
    assert!(svg.contains("λ = 2") && svg.trim_end().ends_with("</svg>"));
}

#[test]
fn a_volume_shows_its_middle_slice_before_and_after() {
    // Only the middle slice has a hole, which is drawn in a colour of its own, 120 pixels square.
    let mut u = [noisy_disc(6), noisy_disc(6), noisy_disc(6)].concat();
    u[36 + 7] = f64::NAN;
    let sandbox = Sandbox::new();
    sandbox.array("u.npy", &[3, 6, 6], &u).reports("denoise u.npy --lambda 9 --plot p.png");
    assert_eq!(count(&sandbox, "p.png", [140.0, 179.0, 230.0]), 2 * 120 * 120);
    sandbox.reports("denoise u.npy --lambda 9 --plot p.svg");
    assert!(sandbox.read_text("p.svg").contains("data:image/png;base64,iVBOR"));
}

#[test]
fn sets_are_marked() {
    let sandbox = Sandbox::new();
    let gains: Vec<f64> = noisy_disc(24).iter().map(|value| value - 120.0).collect();
    sandbox.array("u.npy", &[24, 24], &gains).text("g.max", "p max 2 1\nn 1 s\nn 2 t\na 1 2 3\n");
    sandbox.reports("cut u.npy --plot p.png");
    assert!(count(&sandbox, "p.png", FIRST_RESULT) > 2000);
    sandbox.reports("cut g.max --plot p.png");
    assert!(count(&sandbox, "p.png", FIRST_RESULT) > 60);
    sandbox.reports("segment u.npy --box 3,3,18,18 --plot p.png");
    assert!(count(&sandbox, "p.png", [255.0, 240.0, 0.0]) > 2000);
}
