//! The checks of [`Oracle`].

use super::table::{PRECISION, TRIALS, Table, bits, members, show, show_blocks, steps, total};
use super::{Counterexample, require};
use crate::{BlockCheck, Checked, Control, Oracle, OrderedPartition, Signal};

pub(super) fn check(oracle: &mut dyn Oracle, table: &mut Table) -> Result<(), Counterexample> {
    for trial in 0..TRIALS {
        let partition = table.partition(1 + trial % 8);
        let s = vector(table, trial, &partition);
        let mut set = stale_marks(table);
        oracle.minimize(&s, &mut set).map_err(failed("minimize", &s))?;
        is_minimizer(table, "minimize", (0, table.full()), &s, &set)?;
    }
    (0..TRIALS).try_for_each(|trial| check_blocks(oracle, table, trial))?;
    (0..TRIALS).try_for_each(|trial| project(oracle, table, trial))
}

/// Small integers at first; then those at the scale of F, and vertices of B(F), where many sets tie.
fn vector(table: &mut Table, trial: usize, partition: &OrderedPartition) -> Vec<f64> {
    let unit = if trial < TRIALS / 5 { 1.0 } else { table.unit() };
    if trial < TRIALS / 5 || trial.is_multiple_of(3) {
        return table.integers(trial.min(4), unit);
    }
    let mut s = table.integers(trial % 3 - 1, unit / 8.0);
    let mut before = 0;
    for &element in partition.elements() {
        let gain = table.gain(before, 1 << element);
        s[element as usize] += if gain.is_finite() { gain } else { 0.0 };
        before |= 1 << element;
    }
    s
}

/// An oracle must not count on finding its output cleared.
fn stale_marks(table: &mut Table) -> Vec<bool> {
    (0..table.size).map(|_| table.below(2) == 1).collect()
}

fn failed(property: &'static str, input: &[f64]) -> impl FnOnce(crate::Error) -> Counterexample {
    move |error| Counterexample { property, example: format!("for {input:?} it failed: {error}") }
}

fn is_minimizer(
    table: &Table,
    property: &'static str,
    (before, block): (usize, usize),
    s: &[f64],
    marks: &[bool],
) -> Result<(), Counterexample> {
    let set = bits(members(block).filter(|&i| marks[i]));
    let (found, (best, least)) = (table.gain(before, set) - total(s, set), table.minimum(before, block, s));
    let place = if block == table.full() {
        String::new()
    } else {
        format!(" in {} after {}", show(block), show(before))
    };
    require!(
        found <= least + table.tolerance() + PRECISION * members(block).map(|i| s[i].abs()).sum::<f64>(),
        property,
        "for s = {s:?} it chose {}{place}, worth {found}, but {} is worth {least}",
        show(set),
        show(best)
    );
    Ok(())
}

fn check_blocks(oracle: &mut dyn Oracle, table: &mut Table, trial: usize) -> Result<(), Counterexample> {
    let (partition, other) = (table.partition(1 + trial % 5), table.partition(8));
    let steps = steps(&partition);
    // As in Algorithm 1, s is tight on every block.
    let mut s = vector(table, trial, &other);
    for &(before, block) in &steps {
        let shift = (table.gain(before, block) - total(&s, block)) / f64::from(block.count_ones());
        members(block).for_each(|i| s[i] += shift);
    }
    // A block that has no violation may be left out.
    let mut pending = Vec::new();
    for (&(before, block), index) in steps.iter().zip(0..) {
        if table.minimum(before, block, &s).1 < 0.0 || table.below(2) == 0 {
            pending.push(index);
        }
    }
    let mut inside = stale_marks(table);
    let question = BlockCheck::new(&partition, &s, &pending, Control::default());
    match oracle.check_blocks(&question, &mut inside).map_err(failed("check_blocks", &s))? {
        Checked::Blockwise => pending
            .iter()
            .try_for_each(|&block| is_minimizer(table, "check_blocks", steps[block as usize], &s, &inside)),
        Checked::Global => is_minimizer(table, "check_blocks", (0, table.full()), &s, &inside),
        Checked::Stopped => Err(Counterexample {
            property: "check_blocks",
            example: format!("for {} it stopped unasked", show_blocks(&partition)),
        }),
    }
}

/// w is optimal when s = m(u − w)/λ lies in B(F) and is tight on the level sets of w.
fn project(oracle: &mut dyn Oracle, table: &mut Table, trial: usize) -> Result<(), Counterexample> {
    let (unit, lambda) = (table.unit(), [1.0, 0.25, 3.0][table.below(3)]);
    let u = table.integers(4, unit);
    // Zero weights leave other functions without a minimum.
    let bounded = table.values.iter().all(|&value| value >= 0.0) && table.values[table.full()] == 0.0;
    let choices = [1.0, 0.5, 3.0, 0.0];
    let kinds = [1, 3, 3 + usize::from(bounded)][trial % 3];
    let m: Vec<f64> = (0..table.size).map(|_| choices[table.below(kinds)]).collect();
    let signal = if kinds == 1 { Signal::new(&u) } else { Signal::weighted(&u, &m) };
    let mut w = vec![f64::NAN; table.size];
    if !signal.and_then(|signal| oracle.project(signal, lambda, &mut w)).map_err(failed("project", &u))? {
        return Ok(());
    }
    let call = format!("for u = {u:?}, weights {m:?} and λ = {lambda} it wrote {w:?}");
    require!(w.iter().all(|w| w.is_finite()), "project", "{call}");
    let s: Vec<f64> = (0..table.size).map(|i| m[i] * (u[i] - w[i]) / lambda).collect();
    let (worst, least) = table.minimum(0, table.full(), &s);
    require!(least >= -table.tolerance(), "project", "{call}, where m(u − w)/λ exceeds F on {}", show(worst));
    for &level in &w {
        let above = bits((0..table.size).filter(|&i| w[i] >= level));
        let apart = members(table.full() & !above).all(|i| !table.agree(w[i], level));
        let tight = table.agree(total(&s, above), table.values[above]);
        require!(
            tight || !apart,
            "project",
            "{call}, where m(u − w)/λ is below F on the level set {}",
            show(above)
        );
    }
    Ok(())
}
