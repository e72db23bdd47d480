//! The minimum cut from end to end.

use sfm_core::{Error, Report, SetSolution, Side, validate};
use sfm_flow::{Amount, Shared, Topology};
use tv_cut::steps::Wanted;

use crate::part::Part;
use crate::{Problem, Settings, Slab, finish};

/// Flows are rounded to a power of two this far below the most that can flow, which makes their sums exact.
const QUANTUM: f64 = 1.0 / (1_u64 << 42) as f64;
/// Below this, doubles hold every whole number.
const WHOLE_NUMBERS: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// [`Problem::minimize`], once, for the values `u`.
///
/// ```
/// use tv_mpi::{Crew, Settings, Slab, Threads};
///
/// let u = [3.0, 0.0, 0.0, -3.0];
/// let slabs = Threads::run(2, |team| {
///     let slab = Slab::new(&Crew::new(team), &[4, 1], &[1.0, 1.0]).unwrap().unwrap();
///     let own = u[slab.slices()].to_vec();
///     tv_mpi::minimize(&slab, own, 1.0, sfm_core::Side::Largest, Settings::default()).unwrap().mask
/// });
/// assert_eq!(slabs, [[true, true], [true, false]]);
/// ```
pub fn minimize(
    slab: &Slab<'_>,
    u: Vec<f64>,
    lambda: f64,
    side: Side,
    settings: Settings<'_>,
) -> Result<SetSolution, Error> {
    Problem::new(slab, u)?.minimize(lambda, side, settings)
}

impl Problem<'_> {
    /// Minimizes λ·F(A) − u(A), where F is the whole grid's cut. It fails with weights, an ℓ₁ term or bounds.
    ///
    /// A value of +∞ *pins* its element inside the set and −∞ outside it, and adds nothing to the objective.
    ///
    /// The mask is this rank's, and holds no missing element. The report is the whole grid's. With whole numbers the
    /// result is exact while Σ|u| is below 2⁵³. With others it is so up to the rounding of each element's numbers.
    pub fn minimize(
        &mut self,
        lambda: f64,
        side: Side,
        mut settings: Settings<'_>,
    ) -> Result<SetSolution, Error> {
        if self.weights.is_some() || self.l1 > 0.0 || self.bounds.0.is_finite() || self.bounds.1.is_finite() {
            return Err(Error::invalid("cut", "takes no weights, l1 term or bounds"));
        }
        validate::lambda(lambda)?;
        // A finite value that is more than the pin's edges could ever cost does as well.
        let stand_ins = if self.finite.is_ok() { Vec::new() } else { self.stand_ins(lambda) };
        self.pins.iter().zip(stand_ins).for_each(|(&(node, _), value)| self.u[node] = value);
        let solved = self.solve_cut(lambda, side, &mut settings);
        self.pins.iter().for_each(|&(node, _)| self.u[node] = 0.0);

        let (part, (mut mask, mut report)) = (self.part(), solved?);
        if self.finite.is_err() {
            let (ghosts, mut was_kept) = (self.slab.own().start - part.own.start as usize, true);
            for &(node, is_inside) in &self.pins {
                was_kept &= std::mem::replace(&mut mask[node - ghosts], is_inside) == is_inside;
            }
            if part.crew().any(!was_kept) && report.is_optimal() {
                let reason =
                    "edges of infinite weight tie an element of +inf to one of -inf, so no set is allowed";
                return Err(Error::invalid("values", reason));
            }
            // Keeping to a pin lowers the objective with stand-ins, so the gap of an unfinished solve still holds.
            report = report.restated(finish::certify_set(&part, &mask).objective());
        }
        Ok(SetSolution::new(part.own_result(mask, false), report))
    }

    fn stand_ins(&self, lambda: f64) -> Vec<f64> {
        let part = Part { lambda, ..self.thick_part() };
        let capacities = |node: u32| part.lattice.arcs(node).map(|arc| part.capacity(arc));
        // An edge of infinite weight drags other elements along, so such a pin has to outweigh the whole problem.
        let size =
            |node: u32| part.datum(node).abs() + capacities(node).filter(|c| c.is_finite()).sum::<f64>();
        let everything = part.crew().sum(part.own.clone().map(size).sum());
        let stand_in = |&(node, is_inside): &(usize, bool)| {
            let most = capacities(node as u32).sum::<f64>().min(everything);
            // A power of two keeps whole numbers whole.
            let size = if most > 0.0 { (2.0 * most).log2().ceil().exp2() } else { 1.0 };
            size.negated_if(!is_inside)
        };
        self.pins.iter().map(stand_in).collect()
    }

    fn solve_cut(
        &mut self,
        lambda: f64,
        side: Side,
        settings: &mut Settings<'_>,
    ) -> Result<(Vec<bool>, Report), Error> {
        if self.slab.crew().sum(self.u[self.slab.own()].iter().map(|u| u.abs()).sum()).is_infinite() {
            return Err(validate::overflow());
        }
        self.start(lambda, Wanted::Set, settings)?;
        let part = self.part();
        let (quantum, is_exact) = quantum(&part);
        for arc in part.lattice.edges().filter(|&arc| part.flow(arc).abs() < part.capacity(arc)) {
            part.flows[arc.edge].set(part.flow(arc) - part.flow(arc) % quantum);
        }
        part.with_borders_held(|steps| steps.finish_set(&settings.control));
        finish::set(&part, side, is_exact, settings)
    }
}

/// What to round the flows to, and whether no sum of the problem's numbers is then rounded.
fn quantum(part: &Part<'_>) -> (f64, bool) {
    let (crew, is_whole) = (part.crew(), |number: f64| number.trunc() == number);
    let data = || part.own.clone().map(|node| part.datum(node).abs());
    let (mut widest, mut is_integer) = (0.0_f64, data().all(is_whole));
    part.lattice.for_each_edge(part.own.clone(), part.lambda, |_, [capacity, _]| {
        (widest, is_integer) = (widest.max(capacity), is_integer && is_whole(capacity));
    });
    // A huge value, such as a seed, sends off no more than its edges carry.
    let most_sent = crew.max(widest) * 2.0 * part.lattice.directions().len() as f64;
    let total = crew.sum(data().map(|size| size.min(most_sent)).sum());
    let quantum = (total * QUANTUM).max(f64::MIN_POSITIVE).log2().ceil().exp2();
    let is_exact = !crew.any(!is_integer) && total < WHOLE_NUMBERS;
    (if is_exact { quantum.min(1.0) } else { quantum }, is_exact)
}
