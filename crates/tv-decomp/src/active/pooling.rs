//! Making potentials feasible, by pooling the nodes that are out of order.

use sfm_core::support::DisjointSets;

/// Some consecutive nodes of a level set, with the arcs between them.
#[derive(Clone, Copy)]
pub(super) struct Order<'a> {
    /// The number of the first node.
    pub first: u32,
    pub weights: &'a [f64],
    pub arcs: &'a [(u32, u32)],
    pub held: &'a [bool],
}

/// Scratch memory for [`pool`](Self::pool).
#[derive(Default)]
pub(super) struct Pooling {
    /// The arcs along which the last call pooled, beside the held ones. With those they form a forest.
    pub used: Vec<u32>,
    groups: DisjointSets,
    weights: Vec<f64>,
    /// The nodes that have given their place to a group's first node.
    absorbed: Vec<u32>,
    crossed: Vec<(f64, u32)>,
}

impl Pooling {
    /// Gives each held group its mean of `target`, and then pools groups along the arcs whose drop `crosses`, the
    /// lowest `rank` of arc and drop first. On chains that is isotonic regression, and elsewhere close to it.
    pub fn pool(
        &mut self,
        order: Order<'_>,
        target: &mut [f64],
        crosses: impl Fn(f64) -> bool,
        rank: impl Fn((u32, u32), f64) -> f64,
    ) {
        let ends = |(a, b): (u32, u32)| (a - order.first, b - order.first);
        self.groups.reset(target.len());
        self.weights.clear();
        self.weights.extend(order.weights.iter().map(|weight| weight.max(f64::MIN_POSITIVE)));
        self.used.clear();
        self.absorbed.clear();
        for (&arc, _) in order.arcs.iter().zip(order.held).filter(|(_, held)| **held) {
            self.join(ends(arc), target);
        }
        loop {
            for &node in &self.absorbed {
                target[node as usize] = target[self.groups.find(node) as usize];
            }
            self.crossed.clear();
            for (&arc, index) in order.arcs.iter().zip(0..) {
                let (a, b) = ends(arc);
                let drop = target[a as usize] - target[b as usize];
                if crosses(drop) && self.groups.find(a) != self.groups.find(b) {
                    self.crossed.push((rank(arc, drop), index));
                }
            }
            if self.crossed.is_empty() {
                return;
            }
            self.crossed.sort_unstable_by(|x, y| x.0.total_cmp(&y.0));
            for at in 0..self.crossed.len() {
                let index = self.crossed[at].1;
                let (a, b) = ends(order.arcs[index as usize]);
                let (a, b) = (self.groups.find(a), self.groups.find(b));
                if a != b && crosses(target[a as usize] - target[b as usize]) {
                    self.join((a, b), target);
                    self.used.push(index);
                }
            }
        }
    }

    fn join(&mut self, (a, b): (u32, u32), target: &mut [f64]) {
        if let Some((kept, lost)) = self.groups.join(a, b) {
            self.absorbed.push(lost);
            let (kept, lost) = (kept as usize, lost as usize);
            self.weights[kept] += self.weights[lost];
            target[kept] += (target[lost] - target[kept]) * (self.weights[lost] / self.weights[kept]);
        }
    }
}
