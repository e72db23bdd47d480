//! The checks of [`SetFunction`].

use super::table::{TRIALS, Table, bits, members, show, show_blocks, steps, subsets};
use super::{Counterexample, require};
use crate::{OrderedPartition, SetFunction};

pub(super) fn check(function: &dyn SetFunction, table: &mut Table) -> Result<(), Counterexample> {
    submodularity(table)?;
    claims(function, table)?;
    for trial in 0..TRIALS {
        let partition = table.partition(1 + trial / 10);
        increments(function, table, &partition)?;
        greedy_base(function, table, &partition)?;
        let (mut representative, mut pairs) = (vec![u32::MAX; table.size], Vec::new());
        function.pieces(&partition, &mut representative);
        pieces("pieces", table, &partition, &representative, |_| true)?;
        function.precedences(&partition, &mut pairs);
        precedences("precedences", table, &partition, pairs)?;
        chosen_blocks(function, table, &partition, trial)?;
    }
    Ok(())
}

fn submodularity(table: &Table) -> Result<(), Counterexample> {
    let f = &table.values;
    let compare = |a: usize, b: usize| {
        let (apart, nested) = (f[a] + f[b], f[a | b] + f[a & b]);
        require!(
            apart + table.tolerance() >= nested,
            "submodularity",
            "F({}) + F({}) = {apart} is less than F({}) + F({}) = {nested}",
            show(a),
            show(b),
            show(a | b),
            show(a & b)
        );
        Ok(())
    };
    let mut sets: Vec<usize> = (0..f.len()).filter(|&set| f[set].is_finite()).collect();
    sets.sort_by_key(|set| set.count_ones());
    // Sets that differ in two elements suffice, unless infinite values hide some of them.
    if sets.len() < f.len() {
        return sets.iter().try_for_each(|&a| sets.iter().try_for_each(|&b| compare(a, b)));
    }
    for set in sets {
        for i in members(table.full() & !set) {
            members(table.full() & !set)
                .filter(|&j| j > i)
                .try_for_each(|j| compare(set | 1 << i, set | 1 << j))?;
        }
    }
    Ok(())
}

/// What the function says about itself as a whole.
fn claims(function: &dyn SetFunction, table: &Table) -> Result<(), Counterexample> {
    let (mut lower, mut upper) = (vec![f64::NAN; table.size], vec![f64::NAN; table.size]);
    function.marginal_bounds(&mut lower, &mut upper);
    for k in 0..table.size {
        let (least, most) = (table.gain(table.full() ^ 1 << k, 1 << k), table.values[1 << k]);
        require!(
            lower[k] <= least + table.tolerance() && upper[k] >= most - table.tolerance(),
            "marginal_bounds",
            "element {k} adds from {least} to {most}, but its bounds are {} and {}",
            lower[k],
            upper[k]
        );
    }
    let cut_like = function.is_cut_like();
    let scales: Vec<f64> =
        [1.0, 0.5, 2.0, 4.0, 10.0].into_iter().filter(|&c| function.is_integer_valued(c)).collect();
    for (set, &value) in table.values.iter().enumerate().filter(|(_, value)| value.is_finite()) {
        let fits = value >= -table.tolerance() && (set != table.full() || table.agree(value, 0.0));
        require!(!cut_like || fits, "is_cut_like", "F({}) is {value}", show(set));
        for scale in &scales {
            let whole = table.agree((scale * value).round() / scale, value);
            require!(whole, "is_integer_valued", "{scale}·F({}) is {}", show(set), scale * value);
        }
    }
    Ok(())
}

/// Also the Lovász extension, at a vector with these level sets.
fn increments(
    function: &dyn SetFunction,
    table: &Table,
    partition: &OrderedPartition,
) -> Result<(), Counterexample> {
    let expected: Vec<f64> =
        steps(partition).iter().map(|&(before, block)| table.gain(before, block)).collect();
    let mut found = vec![f64::NAN; expected.len()];
    function.increments(partition, &mut found);
    require!(
        found.iter().zip(&expected).all(|(&a, &b)| table.agree(a, b)),
        "increments",
        "for {} it wrote {found:?}, not {expected:?}",
        show_blocks(partition)
    );
    let level = |block: u32| 3.0 - f64::from(block * block + block) / 4.0;
    let w: Vec<f64> = partition.block_of().iter().map(|&block| level(block)).collect();
    let expected: f64 = expected.iter().zip(0..).map(|(increment, block)| increment * level(block)).sum();
    let found = function.lovasz(&w);
    require!(table.agree(found, expected), "lovasz", "f({w:?}) is {expected}, not {found}");
    Ok(())
}

fn greedy_base(
    function: &dyn SetFunction,
    table: &Table,
    partition: &OrderedPartition,
) -> Result<(), Counterexample> {
    let order = partition.elements();
    let (mut expected, mut before) = (vec![0.0; table.size], 0);
    for &element in order {
        expected[element as usize] = table.gain(before, 1 << element);
        before |= 1 << element;
    }
    if expected.iter().all(|gain| gain.is_finite()) {
        let mut found = vec![f64::NAN; table.size];
        function.greedy_base(order, &mut found);
        require!(
            found.iter().zip(&expected).all(|(&a, &b)| table.agree(a, b)),
            "greedy_base",
            "for the order {order:?} it wrote {found:?}, not {expected:?}"
        );
    }
    Ok(())
}

/// The methods that answer for some blocks: those whose bits are set in `choice`.
fn chosen_blocks(
    function: &dyn SetFunction,
    table: &Table,
    partition: &OrderedPartition,
    choice: usize,
) -> Result<(), Counterexample> {
    let count = partition.block_count();
    let chosen: Vec<bool> = (0..count).map(|block| choice >> (block % 5) & 1 == 1).collect();
    let mut representative = vec![u32::MAX; table.size];
    function.pieces_of(partition, &chosen, &mut representative);
    pieces("pieces_of", table, partition, &representative, |block| chosen[block])?;

    let (mut found, mut pairs) = (vec![0.0; count], Vec::new());
    function.borders_of(partition, &vec![true; count], &mut found, &mut pairs);
    pairs.retain(|&(a, b)| [a, b].iter().all(|&block| chosen.get(block as usize) != Some(&true)));
    found.fill(f64::NAN);
    function.borders_of(partition, &chosen, &mut found, &mut pairs);
    for (k, (before, block)) in steps(partition).into_iter().enumerate().filter(|(k, _)| chosen[*k]) {
        let expected = table.gain(before, block);
        require!(
            table.agree(found[k], expected),
            "borders_of",
            "for {} it wrote the increment {} for {}, not {expected}",
            show_blocks(partition),
            found[k],
            show(block)
        );
    }
    precedences("borders_of", table, partition, pairs)
}

fn pieces(
    method: &'static str,
    table: &Table,
    partition: &OrderedPartition,
    representative: &[u32],
    is_chosen: impl Fn(usize) -> bool,
) -> Result<(), Counterexample> {
    let chosen =
        || steps(partition).into_iter().enumerate().filter(|(k, _)| is_chosen(*k)).map(|(_, step)| step);
    let read = chosen().fold(0, |read, (_, block)| read | block);
    for (before, block) in chosen() {
        for i in members(block) {
            let own = representative[i] as usize;
            let piece = bits(members(read).filter(|&j| representative[j] == representative[i]));
            // A submodular function that adds up over two complementary sets does so over all subsets.
            let apart = table.gain(before, piece) + table.gain(before, block & !piece);
            require!(
                members(piece).any(|j| j == own)
                    && piece & !block == 0
                    && table.agree(apart, table.gain(before, block)),
                method,
                "for {} it wrote {representative:?}, but {} is not an independent piece that holds {own}",
                show_blocks(partition),
                show(piece)
            );
        }
    }
    Ok(())
}

fn precedences(
    method: &'static str,
    table: &Table,
    partition: &OrderedPartition,
    mut pairs: Vec<(u32, u32)>,
) -> Result<(), Counterexample> {
    let steps = steps(partition);
    let ordered = pairs.iter().all(|&(earlier, later)| earlier < later && (later as usize) < steps.len());
    require!(ordered, method, "for {} the pairs {pairs:?} are not (earlier, later)", show_blocks(partition));
    pairs.sort_unstable();
    // For each block, the elements that every allowed order puts before it, and those it puts after.
    let (mut earlier, mut later) = (vec![0; steps.len()], vec![0; steps.len()]);
    pairs.iter().for_each(|&(a, b)| earlier[b as usize] |= earlier[a as usize] | steps[a as usize].1);
    pairs.iter().rev().for_each(|&(a, b)| later[a as usize] |= later[b as usize] | steps[b as usize].1);
    for (k, &(before, block)) in steps.iter().enumerate() {
        for other in [earlier[k], table.full() & !later[k] & !block] {
            require!(
                subsets(block).all(|set| table.agree(table.gain(before, set), table.gain(other, set))),
                method,
                "for {} the pairs {pairs:?} allow {} right after {}, where it has other values",
                show_blocks(partition),
                show(block),
                show(other)
            );
        }
    }
    Ok(())
}
