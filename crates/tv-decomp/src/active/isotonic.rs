//! Step 1: the level sets of w, by isotonic regression on the coalesced partition.
//!
//! Every set of coalesced nodes moves in a straight line from its present value to its own (§3.2), which
//! lowers the objective all the way. Two that meet along an arc go on as one, and the arc is held. Sets
//! that start level with each other meet in the order that their potentials give: that is Algorithm 3
//! following a null vector of the Laplacian to the first blocking constraint.

use sfm_core::support::{DisjointSets, Total};
use sfm_core::verdict::SPREAD;
use sfm_core::{Control, Error, ROUNDING, validate};

use super::network::{Network, Node, Stage};

/// A set without mass moves this fast, so that it meets the nearest of its neighbours first.
const FASTEST: f64 = 1e150;

/// Where batches of meetings gain nothing, the next try has batches this many times smaller.
const FINER: usize = 8;

/// The level sets that were found.
pub(super) struct Levels {
    /// For each node, the first node of its level set.
    pub first: Vec<u32>,
    /// Whether the objective fell by more than rounding.
    pub gained: bool,
}

/// Sets every node's value, holds arcs, and marks the level sets that changed.
///
/// Meetings are taken in batches, without working out how each changes the next. While that gains nothing, the batches
/// are made smaller. In the end, or at once with `careful`, meetings are taken one at a time, which is sure not to lose
/// but costs a pass over the arcs for each. Returns `None` if the control asks to stop. `finest` is the problem's
/// [least number](sfm_core::verdict::finest).
pub(super) fn regress(
    network: &mut Network,
    finest: f64,
    careful: bool,
    control: Control<'_>,
) -> Result<Option<Levels>, Error> {
    let start = Motion::new(network, finest);
    let (mut motion, gained) = start.descend(&network.arcs, careful, control);
    if control.stopped().is_some() {
        return Ok(None);
    }

    motion.held.iter().for_each(|&arc| network.held[arc as usize] = true);
    let first: Vec<u32> = (0..network.nodes.len() as u32).map(|node| motion.sets.find(node)).collect();
    for (index, node) in network.nodes.iter_mut().enumerate() {
        let body = &motion.bodies[motion.body_of[first[index] as usize] as usize];
        if body.mass.get().is_infinite() {
            return Err(validate::overflow());
        } else if !body.to.is_finite() {
            return Err(if body.mass.get() > 0.0 {
                Error::invalid("values", "the solution is too large for 64-bit floating point")
            } else {
                Error::invalid(
                    "weights",
                    "the problem is unbounded: nothing holds some elements of weight zero",
                )
            });
        }
        if body.changed {
            let is_zero = body.is_balanced(motion.noise)
                && body.pull.get().abs() <= ROUNDING * SPREAD * finest * body.mass.get();
            let sign = if is_zero { 0 } else { body.to.signum() as i8 };
            *node = Node {
                value: body.to,
                remainder: 0.0,
                potential: motion.potentials[index],
                sign,
                stage: Stage::Changed,
                ..*node
            };
        }
    }
    Ok(Some(Levels { first, gained }))
}

/// A set of nodes that move together.
#[derive(Debug, Clone, Copy, Default)]
struct Body {
    mass: Total,
    /// The mass times the own value.
    pull: Total,
    magnitude: f64,
    from: f64,
    to: f64,
    count: u32,
    changed: bool,
}

impl Body {
    fn is_balanced(&self, noise: f64) -> bool {
        self.pull.get().abs() <= ROUNDING * self.magnitude + noise
    }

    fn aim(&mut self, noise: f64) {
        let adrift = self.mass.get() == 0.0 && self.is_balanced(noise);
        self.to = if adrift || !self.changed { self.from } else { self.pull.over(self.mass) };
    }
}

#[derive(Clone)]
struct Motion {
    sets: DisjointSets,
    /// For the first node of each set, its body.
    body_of: Vec<u32>,
    bodies: Vec<Body>,
    /// Links the nodes of each set in a ring.
    next: Vec<u32>,
    potentials: Vec<f64>,
    held: Vec<u32>,
    /// The most meetings that were taken together.
    largest_batch: usize,
    /// The rounding error of an increment.
    noise: f64,
}

impl Motion {
    fn new(network: &Network, finest: f64) -> Self {
        let (nodes, mut sets) = (&network.nodes, network.coalesced.clone());
        for (&(a, b), _) in network.arcs.iter().zip(&network.held).filter(|(_, held)| **held) {
            sets.join(a, b);
        }
        let (mut body_of, mut bodies) = (vec![0; nodes.len()], Vec::new());
        let mut next: Vec<u32> = (0..nodes.len() as u32).collect();
        for (index, node) in nodes.iter().enumerate() {
            let first = sets.find(index as u32) as usize;
            if first == index {
                body_of[index] = bodies.len() as u32;
                bodies.push(Body { from: node.value, ..Body::default() });
            }
            next.swap(first, index);
            let body = &mut bodies[body_of[first] as usize];
            body.mass += node.mass;
            body.pull += node.moment;
            body.pull += -node.increment;
            body.magnitude += node.magnitude + node.increment.abs();
            body.count += 1;
            body.changed |= node.stage == Stage::Changed;
        }
        let largest = nodes.iter().fold(0.0, |largest, node| node.increment.abs().max(largest));
        let noise = ROUNDING * largest.min(SPREAD * finest);
        bodies.iter_mut().for_each(|body| body.aim(noise));
        let potentials = nodes.iter().map(|node| node.potential).collect();
        Self { sets, body_of, bodies, next, potentials, held: Vec::new(), largest_batch: 0, noise }
    }

    fn body(&mut self, node: u32) -> usize {
        self.body_of[self.sets.find(node) as usize] as usize
    }

    /// Where the sets end up, and whether that gains.
    fn descend(&self, arcs: &[(u32, u32)], careful: bool, control: Control<'_>) -> (Self, bool) {
        let mut batches = if careful { usize::MAX } else { 1 };
        loop {
            let mut motion = self.clone();
            motion.run(arcs, batches, control);
            let gained = motion.gains_on(self);
            if gained || motion.largest_batch <= 1 {
                return (motion, gained);
            }
            batches = batches.saturating_mul(FINER);
        }
    }

    /// Each pass divides the meetings to come into this many `batches`, and takes the earliest.
    fn run(&mut self, arcs: &[(u32, u32)], batches: usize, control: Control<'_>) {
        let (mut level, mut all) = (Vec::new(), Vec::new());
        for (&(a, b), arc) in arcs.iter().zip(0..) {
            let (upper, lower) = (self.body(a), self.body(b));
            if upper != lower {
                all.push((arc, [a, b]));
                if self.bodies[upper].from == self.bodies[lower].from {
                    level.push((arc, [a, b]));
                }
            }
        }
        self.meet_along(arcs, level, batches, control);
        self.meet_along(arcs, all, batches, control);
    }

    /// Each of the `open` arcs comes with a node of the set at each of its ends.
    fn meet_along(
        &mut self,
        arcs: &[(u32, u32)],
        mut open: Vec<(u32, [u32; 2])>,
        batches: usize,
        control: Control<'_>,
    ) {
        let mut meetings = Vec::new();
        // Only an arc at a set that has just met another, or was about to, can have a meeting to come.
        let mut has_met = vec![true; self.next.len()];
        while control.stopped().is_none() {
            meetings.clear();
            open.retain_mut(|(arc, ends)| {
                if has_met[ends[0] as usize] | has_met[ends[1] as usize] {
                    *ends = ends.map(|node| self.sets.find(node));
                    meetings.extend(self.meeting(arcs[*arc as usize], *ends).map(|time| (time, *arc)));
                }
                ends[0] != ends[1]
            });
            has_met.fill(false);
            for (a, b) in meetings.iter().map(|&(_, arc)| arcs[arc as usize]) {
                [a, b].into_iter().for_each(|node| has_met[self.sets.find(node) as usize] = true);
            }
            let earlier = |x: &([f64; 2], u32), y: &([f64; 2], u32)| {
                x.0[0].total_cmp(&y.0[0]).then(x.0[1].total_cmp(&y.0[1]))
            };
            let Some(last) = meetings.len().div_ceil(batches).checked_sub(1) else { return };
            meetings.select_nth_unstable_by(last, earlier);
            meetings.truncate(last + 1);
            self.largest_batch = self.largest_batch.max(meetings.len());
            meetings.sort_unstable_by(earlier);
            for &(_, arc) in &meetings {
                let (a, b) = arcs[arc as usize];
                let firsts = [a, b].map(|node| self.sets.find(node));
                if self.meeting((a, b), firsts).is_some() {
                    self.join(a, b);
                    self.held.push(arc);
                }
            }
        }
    }

    /// If the ends of an arc would not end up strictly in order: when their values meet, and when their
    /// potentials do. `firsts` are the first nodes of their sets.
    fn meeting(&self, (a, b): (u32, u32), firsts: [u32; 2]) -> Option<[f64; 2]> {
        let [upper, lower] = firsts.map(|first| self.body_of[first as usize] as usize);
        if upper == lower || self.bodies[upper].to > self.bodies[lower].to {
            return None;
        }
        let (upper, lower) = (&self.bodies[upper], &self.bodies[lower]);
        let distance = (upper.from - lower.from).max(0.0);
        let speed = (distance + (lower.to - upper.to)).max(FASTEST.recip()).min(FASTEST);
        Some([distance / speed, (self.potentials[a as usize] - self.potentials[b as usize]) / speed])
    }

    /// Joins two nodes' sets, shifting the smaller one's potentials so that the two nodes' agree.
    fn join(&mut self, a: u32, b: u32) {
        let (of_a, of_b) = (self.body(a), self.body(b));
        let (x, y) = (self.bodies[of_a], self.bodies[of_b]);
        let (moved, fixed) = if x.count <= y.count { (a, b) } else { (b, a) };
        let shift = self.potentials[fixed as usize] - self.potentials[moved as usize];
        let mut node = moved as usize;
        for _ in 0..x.count.min(y.count) {
            self.potentials[node] += shift;
            node = self.next[node] as usize;
        }
        self.next.swap(a as usize, b as usize);

        let mut body =
            Body { magnitude: x.magnitude + y.magnitude, count: x.count + y.count, changed: true, ..x };
        body.mass += y.mass;
        body.pull += y.pull;
        if body.mass.get() > 0.0 {
            body.from += (y.from - x.from) * (y.mass.get() / body.mass.get());
        }
        body.aim(self.noise);
        self.sets.join(a, b);
        let joined = self.body(a);
        self.bodies[joined] = body;
    }

    /// Whether the objective is measurably lower than at the start.
    fn gains_on(&mut self, start: &Self) -> bool {
        // Written in the steps taken, the gain is accurate even where the objective's digits are not.
        let (mut gain, mut noise, mut bodies) = (0.0, 0.0, 0);
        for node in 0..self.next.len() {
            // The first nodes of the starting sets are numbered in order.
            if start.body_of[node] as usize != bodies {
                continue;
            }
            let (before, after) = (&start.bodies[bodies], self.body(node as u32));
            let (mass, step) = (before.mass.get(), self.bodies[after].to - before.from);
            gain += step * (before.pull.get() - mass * before.from - 0.5 * mass * step);
            noise += step.abs() * (ROUNDING * (before.magnitude + mass * before.from.abs()) + self.noise);
            bodies += 1;
        }
        gain > noise
    }
}

#[cfg(test)]
mod tests {
    use proptest::strategy::{Strategy, ValueTree};
    use proptest::test_runner::TestRunner;

    use super::*;

    /// Nodes in a band, at falling values, each with an arc to two of the next. Heavy ones rest, and light ones pull hard.
    fn band(runner: &mut TestRunner) -> Network {
        let mut random = || (0.0..1.0_f64).new_tree(runner).unwrap().current();
        let mut network = Network::default();
        for index in 0..60 {
            let (mass, value) = (if random() < 0.4 { 1e6 } else { 1.0 }, -f64::from(index));
            let own = value + 1e2 * (random() - 0.5) / mass;
            network.nodes.push(Node {
                mass: mass.into(),
                moment: (mass * own).into(),
                value,
                ..Node::default()
            });
            let later = [index + 1 + (3.0 * random()) as u32, index + 4 + (3.0 * random()) as u32];
            network.arcs.extend(later.into_iter().filter(|&b| b < 60).map(|b| (index, b)));
        }
        network.held = vec![false; network.arcs.len()];
        network.coalesced = DisjointSets::new(60);
        network
    }

    fn objective(network: &Network) -> f64 {
        network
            .nodes
            .iter()
            .map(|node| node.value * (0.5 * node.mass.get() * node.value - node.moment.get()))
            .sum()
    }

    #[test]
    fn smaller_batches_gain_where_one_loses() {
        let (control, mut rescued) = (Control::default(), 0);
        let runner = &mut TestRunner::deterministic();
        for case in 0..300 {
            let mut network = band(runner);
            let start = Motion::new(&network, 1.0);
            let mut hasty = start.clone();
            hasty.run(&network.arcs, 1, control);
            let (motion, _) = start.descend(&network.arcs, false, control);
            rescued += u32::from(!hasty.gains_on(&start) && motion.largest_batch > 1);

            let before = objective(&network);
            assert!(regress(&mut network, 1.0, false, control).unwrap().unwrap().gained, "{case}");
            assert!(objective(&network) < before, "{case}");
            let value = |node: u32| network.nodes[node as usize].value;
            assert!(network.arcs.iter().all(|&(a, b)| value(a) >= value(b)), "{case}");
        }
        assert!(rescued > 0, "no band needed smaller batches");
    }
}
