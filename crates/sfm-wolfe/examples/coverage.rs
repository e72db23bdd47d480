//! Which experiments to run? Each earns a reward and needs some instruments, and an instrument is paid
//! for once however many experiments use it. That cost is a coverage function.

use sfm_core::{Control, Error, SetSolution, Side};
use sfm_wolfe::{FromFn, minimize};

const PRICES: [f64; 6] = [9.0, 4.0, 7.0, 12.0, 3.0, 20.0];
const NEEDS: [&[usize]; 7] = [&[0, 1], &[0, 2], &[1, 2], &[3], &[3, 4], &[4, 5], &[1, 4]];
const REWARDS: [f64; 7] = [8.0, 8.0, 6.0, 5.0, 6.0, 15.0, 4.0];

fn plan() -> Result<SetSolution, Error> {
    let cost = FromFn::new(NEEDS.len(), |chosen| {
        let needed =
            |instrument| NEEDS.iter().zip(chosen).any(|(needs, &run)| run && needs.contains(&instrument));
        (0..PRICES.len()).filter(|&instrument| needed(instrument)).map(|instrument| PRICES[instrument]).sum()
    })?;
    minimize(&cost, &REWARDS, 1.0, Some(Side::Smallest), Control::default())
}

fn main() -> Result<(), Error> {
    let plan = plan()?;
    let chosen: Vec<usize> = (0..NEEDS.len()).filter(|&experiment| plan.mask[experiment]).collect();
    println!(
        "run experiments {chosen:?} for a profit of {} ({})",
        -plan.report.objective,
        plan.report.status.name()
    );
    Ok(())
}

#[test]
fn the_experiments_that_share_instruments_pay() {
    let plan = plan().unwrap();
    assert_eq!((plan.mask, plan.report.objective), (vec![true, true, true, false, false, false, true], -3.0));
}
