//! The kernels, on seeded inputs. `cargo bench -p benches -- NAME` runs those whose name has NAME in it.

mod grids;
mod inputs;
mod lines;
mod networks;
mod terms;

use std::time::Duration;

use criterion::Criterion;

fn main() {
    let mut criterion =
        Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(500)).configure_from_args();
    lines::isotonic(&mut criterion);
    lines::total_variation(&mut criterion);
    grids::total_variation(&mut criterion);
    grids::small_problems(&mut criterion);
    grids::active_set(&mut criterion);
    grids::minimum_cut(&mut criterion);
    networks::maximum_flow(&mut criterion);
    networks::beside_petgraph(&mut criterion);
    networks::after_a_change(&mut criterion);
    terms::losses(&mut criterion);
    terms::small_term(&mut criterion);
    terms::coverage(&mut criterion);
    terms::mutual_information(&mut criterion);
    criterion.final_summary();
}
