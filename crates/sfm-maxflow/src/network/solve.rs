//! The minimum cut of a network, and the flow that goes with it.
//!
//! Arcs from a source and to a sink start saturated, and become the nodes' supply and demand.

use std::marker::PhantomData;

use sfm_core::support::Total;
use sfm_core::verdict::{Evidence, distance};
use sfm_core::{Control, Error, SetSolution, Side};
use sfm_flow::{ArcList, Basis, Residual};

use super::fixed_point::FixedPoint;
use super::integer::{Integer, Wide};
use super::{Arc, MaxFlow, NetworkView, Role, map_chunks, recover};

/// A network whose capacities are counted in `I`. As a list, it has the arcs between inner nodes.
pub(super) struct Counted<'a, I> {
    pub network: &'a NetworkView<'a>,
    pub fixed: FixedPoint,
    integer: PhantomData<I>,
}

/// Amounts on the arcs at the terminals.
pub(super) struct Terminals<I> {
    pub from_source: Vec<I>,
    pub to_sink: Vec<I>,
    direct: I,
}

pub(super) fn solve(
    network: &NetworkView<'_>,
    side: Side,
    wants_flows: bool,
    start: &mut Basis,
    control: &Control<'_>,
) -> Result<MaxFlow, Error> {
    let fixed = FixedPoint::of(network);
    // The last holds the range of doubles, 2098 bits, and twice the bits of the number of arcs.
    let solve = match fixed.bits {
        ..=<i64 as Integer>::BITS => solve_in::<i64>,
        bits if bits <= <i128 as Integer>::BITS => solve_in::<i128>,
        bits if bits <= Wide::<5>::BITS => solve_in::<Wide<5>>,
        _ => solve_in::<Wide<34>>,
    };
    solve(network, fixed, side, wants_flows, start, control)
}

fn solve_in<I: Integer>(
    network: &NetworkView<'_>,
    fixed: FixedPoint,
    side: Side,
    wants_flows: bool,
    start: &mut Basis,
    control: &Control<'_>,
) -> Result<MaxFlow, Error> {
    let counted = Counted::<I> { network, fixed, integer: PhantomData };
    let terminals = Terminals::of(&counted);
    let supplies = terminals.from_source.iter().zip(&terminals.to_sink).map(|(&gain, &loss)| gain - loss);
    let mut residual = Residual::new(&counted, supplies, std::mem::take(start));
    let mut outcome = residual.route(control);
    let mut mask = if side == Side::Largest { residual.largest_side() } else { residual.smallest_side() };
    for (is_inside, &role) in mask.iter_mut().zip(&network.roles).filter(|(_, role)| **role != Role::Inner) {
        *is_inside = role == Role::Source;
    }

    let carrying: Vec<_> = residual
        .flows()
        .filter(|&(_, flow)| flow != I::default())
        .map(|(arc, flow)| counted.carrying(arc, flow))
        .collect();
    *start = residual.into_basis();
    let outflows = counted.outflows(&carrying);
    let bound = outflows.as_ref().map_or(I::default(), |outflows| terminals.bound(outflows));
    let (capacity, rough) = counted.capacity_of(&mask);
    let is_least = capacity == bound;

    let mut flows = vec![0.0; if wants_flows { network.arcs.len() } else { 0 }];
    if let Some(outflows) = outflows.filter(|_| wants_flows && is_least && outcome.is_ok()) {
        outcome = recover::flows(&counted, carrying, outflows, terminals, &mut flows, control);
    }
    let evidence = if is_least && outcome.is_ok() {
        let leaving = |arc: &&Arc| mask[arc.0] && !mask[arc.1];
        if rough.is_infinite() && network.arcs.iter().filter(leaving).any(|arc| arc.2.is_infinite()) {
            let reason = "infinite capacities lead from the source to the sink, so no cut is finite";
            return Err(Error::invalid("arcs", reason));
        }
        if fixed.real(capacity).is_infinite() {
            return Err(Error::invalid(
                "arcs",
                "the flow overflows double precision: scale the capacities down",
            ));
        }
        Evidence::exact(fixed.real(capacity), 0.0)
    } else {
        Evidence::bound(rough, distance(rough, fixed.real(bound.max(I::default()))))
    };
    let mut report = evidence.report(control.stopped());
    (report.rounds, report.oracle_calls, report.oracle_complexity) = (1, 1, 1.0);
    Ok(MaxFlow { cut: SetSolution::new(mask, report), flows })
}

/// An arc between inner nodes, and its flow.
#[derive(Clone, Copy, Default)]
pub(super) struct Carrying<I> {
    pub index: u32,
    pub tail: u32,
    pub head: u32,
    pub fits: bool,
    pub flow: I,
}

impl<I: Integer> ArcList for Counted<'_, I> {
    type Amount = I;

    #[inline(always)]
    fn count(&self) -> usize {
        self.network.arcs.len()
    }

    #[inline(always)]
    fn ends(&self, arc: usize) -> Option<(u32, u32)> {
        let ((tail, head, capacity), roles) = (self.network.arcs[arc], &self.network.roles);
        let is_inner = (roles[tail] == Role::Inner) & (roles[head] == Role::Inner);
        (is_inner & (tail != head) & (capacity > 0.0)).then_some((tail as u32, head as u32))
    }

    #[inline(always)]
    fn capacity(&self, arc: usize) -> I {
        self.fixed.units(self.network.arcs[arc].2)
    }
}

impl<I: Integer> Counted<'_, I> {
    fn carrying(&self, index: usize, flow: I) -> Carrying<I> {
        let (tail, head, _) = self.network.arcs[index];
        let fits = I::default() <= flow && flow <= self.capacity(index);
        Carrying { index: index as u32, tail: tail as u32, head: head as u32, fits, flow }
    }

    /// The net flow out of each node, if every arc is there once and within its capacity.
    fn outflows(&self, carrying: &[Carrying<I>]) -> Option<Vec<I>> {
        let mut outflows = vec![I::default(); self.network.roles.len()];
        let mut seen = vec![0_u64; self.count().div_ceil(64)];
        for &Carrying { index, tail, head, fits, flow } in carrying {
            let (word, bit) = (&mut seen[index as usize / 64], 1 << (index % 64));
            if !fits || *word & bit != 0 {
                return None;
            }
            *word |= bit;
            outflows[tail as usize] = outflows[tail as usize] + flow;
            outflows[head as usize] = outflows[head as usize] - flow;
        }
        Some(outflows)
    }

    /// The capacity of the arcs that leave a set: in units, and as a double without the ceiling.
    fn capacity_of(&self, mask: &[bool]) -> (I, f64) {
        let add = |(units, mut real): (I, Total), (more_units, more): (I, Total)| {
            real += more;
            (units + more_units, real)
        };
        let part = |_, arcs: &[Arc]| {
            let leaving =
                arcs.iter().filter(|&&(tail, head, capacity)| mask[tail] & !mask[head] & (capacity > 0.0));
            leaving.map(|arc| (self.fixed.units(arc.2), arc.2.into())).fold(Default::default(), add)
        };
        let (units, real) = map_chunks(self.network.arcs, part).into_iter().fold(Default::default(), add);
        (units, real.get())
    }
}

impl<I: Integer> Terminals<I> {
    fn of(counted: &Counted<'_, I>) -> Self {
        let (network, none) = (counted.network, vec![I::default(); counted.network.roles.len()]);
        let mut terminals = Self { from_source: none.clone(), to_sink: none, direct: I::default() };
        for &arc in &network.terminal_arcs {
            let entry = terminals.entry(network, arc as usize);
            *entry = *entry + counted.capacity(arc as usize);
        }
        terminals
    }

    /// The amount that one of the terminal arcs is part of.
    pub fn entry(&mut self, network: &NetworkView<'_>, arc: usize) -> &mut I {
        let (tail, head, _) = network.arcs[arc];
        match (network.is_source(tail), network.is_sink(head)) {
            (true, true) => &mut self.direct,
            (true, false) => &mut self.from_source[head],
            (false, _) => &mut self.to_sink[tail],
        }
    }

    /// The lower bound on all cuts that flows with these outflows give.
    fn bound(&self, outflows: &[I]) -> I {
        let nodes = self.from_source.iter().zip(&self.to_sink).zip(outflows);
        nodes.fold(self.direct, |bound, ((&gain, &loss), &outflow)| bound + gain.min(loss + outflow))
    }
}
