//! From one solution to the least.
//!
//! Optimal flows prove every solution. So the least is the least w in which each element rests with its outflow, and
//! no arc with room leads downhill. Only a *loose* element can be lower there: one whose loss is straight below its
//! value, with all the outflow that this allows.

use sfm_flow::{Arc, Shared, Topology};

use super::in_place::{Run, in_ranges, rests};

/// A loss counts as straight if its slope stays the same over this share of the element's numbers.
const STRAIGHT: f64 = 1e-9;
/// A flow that misses a limit by this share is at it, since the rounding errors of a whole block can meet on one edge.
const DUST: f64 = 1e-12;

impl<T: Topology> Run<'_, T> {
    /// Returns the nodes that have to be balanced again, because a limit was met only up to dust.
    pub(super) fn lower_ties(&self) -> Vec<u32> {
        let (net, size) = (&self.net, self.values.len() as u32);
        let mut is_loose: Vec<bool> =
            in_ranges(size as usize, &|nodes| nodes.map(|node| self.is_loose(node)).collect::<Vec<_>>())
                .concat();
        let has_room = |arc: &Arc| net.room(*arc) > DUST * net.flow(*arc).abs();
        let holders =
            |node: u32| net.topology().arcs(node).map(Arc::opposite).filter(has_room).map(|arc| arc.tail);
        // Gives a loose node its value, and so those that it holds up: all, or only those that are no higher.
        let spread =
            |node: u32, value: f64, is_loose: &mut [bool], stack: &mut Vec<u32>, only_level: bool| {
                stack.extend(std::mem::take(&mut is_loose[node as usize]).then_some(node));
                while let Some(node) = stack.pop() {
                    self.values[node as usize].set(value.min(self.value(node)));
                    for arc in net.topology().arcs(node) {
                        if is_loose[arc.head as usize]
                            && has_room(&arc)
                            && !(only_level && self.value(arc.head) > value)
                        {
                            is_loose[arc.head as usize] = false;
                            stack.push(arc.head);
                        }
                    }
                }
            };

        // Most loose elements are held where they are, by one of their own value that is not loose.
        let stack = &mut Vec::new();
        for node in 0..size {
            let is_held = |holder: u32| !is_loose[holder as usize] && self.value(holder) >= self.value(node);
            if is_loose[node as usize] && holders(node).any(is_held) {
                spread(node, self.value(node), &mut is_loose, stack, true);
            }
        }
        // The others fall to the highest floor that holds them.
        let floor = |node: u32| {
            let firm = holders(node).filter(|&holder| !is_loose[holder as usize]);
            (firm.map(|holder| self.value(holder)).fold(self.own_floor(node), f64::max), node)
        };
        let mut floors: Vec<(f64, u32)> =
            (0..size).filter(|&node| is_loose[node as usize]).map(floor).collect();
        floors.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        floors.iter().for_each(|&(floor, node)| spread(node, floor, &mut is_loose, stack, false));

        let mut touched = Vec::new();
        for &(_, node) in &floors {
            touched.push(node);
            for arc in net.topology().arcs(node).filter(|arc| self.value(arc.head) != self.value(node)) {
                let downhill = if self.value(node) > self.value(arc.head) { arc } else { arc.opposite() };
                if net.has_room(downhill) && !has_room(&downhill) {
                    net.set_flow(downhill, net.capacity(downhill));
                    touched.push(arc.head);
                }
                net.set_edge(arc, false);
            }
        }
        touched.retain(|&node| !rests(self.traffic(node), self.problem.resting(node, self.value(node))));
        touched
    }

    fn is_loose(&self, node: u32) -> bool {
        let (problem, level, (outflow, gross)) = (self.problem, self.value(node), self.traffic(node));
        let most = problem.most_outflow(node, level);
        let below = level - STRAIGHT * (level.abs() + problem.data[node as usize].abs());
        outflow >= most - DUST * gross
            && -problem.slope(node, below.min(level.next_down()).max(problem.range.0)) <= most
    }

    /// Where the straight stretch of a loose element's loss ends.
    fn own_floor(&self, node: u32) -> f64 {
        let (problem, level) = (self.problem, self.value(node));
        let (most, range) = (problem.most_outflow(node, level), (problem.range.0, level));
        if problem.weight(node) == 0.0 {
            return range.0;
        }
        let floor = problem.loss.level(&[problem.data[node as usize]], &[problem.weight(node)], most, range);
        if problem.resting(node, floor)[0] <= most { floor } else { level }
    }
}
