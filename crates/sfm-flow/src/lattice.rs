//! A grid whose neighbours are computed from strides.

use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicU16, AtomicU64};

use sfm_core::verdict::{BATCH, Batch, Drains};

use crate::{Amount, Arc, EdgeBatch, Heights, Shared, Topology, stretches};

/// The slots that step forward, as bits.
const FORWARD: u32 = 0x5555_5555;
/// Edges are visited direction by direction, over stretches of this many nodes, which stay in cache.
const STRETCH: u32 = 1024;
/// A node's *link* has a bit for each of its slots that holds an arc, in words of this many.
const WORD: usize = u16::BITS as usize;
/// So many links are tested at once.
const GROUP: usize = 16;

/// An offset along which a lattice has edges.
#[derive(Debug, Clone, Copy, Default)]
pub struct Direction<'a> {
    /// Its position in the grid's list of offsets, which begins with the axes.
    pub index: usize,
    /// The step along each axis: −1, 0 or 1. The first that is not 0 is 1.
    pub offset: &'a [isize],
    /// The distance between neighbours in the flat array.
    pub stride: usize,
    /// The weight common to its edges.
    pub weight: f64,
    /// A further factor for each edge, at the edge's lower node. Empty if all are 1.
    pub factors: &'a [f64],
}

/// A grid in C order with a *stencil*: the same few directions at every node.
///
/// Slot 2k steps forward in the k-th direction and slot 2k + 1 back. The flows of a node's forward edges
/// lie side by side.
#[derive(Debug, Clone, Copy)]
pub struct Lattice<'a> {
    shape: &'a [usize],
    directions: [Direction<'a>; Lattice::MAX_DIRECTIONS],
    count: usize,
    steps: [Step; 2 * Lattice::MAX_DIRECTIONS],
    links: [&'a [u16]; 2],
    has_holes: bool,
}

/// What to add, with wrapping, to a node and to its first flow's index.
#[derive(Debug, Clone, Copy, Default)]
struct Step {
    head: u32,
    edge: usize,
}

impl<'a> Lattice<'a> {
    /// The most directions: a node's slots have to fit 32 bits.
    pub const MAX_DIRECTIONS: usize = 16;

    /// `links` has for each node a bit per slot that holds an arc: the first 16 slots in one array, and the rest in
    /// another, which is empty for a small stencil. `has_holes` says that some edge within the
    /// shape is missing for another reason than its factor.
    pub fn new(
        shape: &'a [usize],
        stencil: impl Iterator<Item = Direction<'a>>,
        links: [&'a [u16]; 2],
        has_holes: bool,
    ) -> Self {
        let mut directions = [Direction::default(); Self::MAX_DIRECTIONS];
        let count = stencil.zip(&mut directions).map(|(direction, place)| *place = direction).count();
        let mut steps = [Step::default(); 2 * Lattice::MAX_DIRECTIONS];
        for (k, direction) in directions[..count].iter().enumerate() {
            let stride = direction.stride as u32;
            steps[2 * k] = Step { head: stride, edge: k };
            steps[2 * k + 1] =
                Step { head: stride.wrapping_neg(), edge: k.wrapping_sub(direction.stride * count) };
        }
        Self { shape, directions, count, steps, links, has_holes }
    }

    /// The lengths of all axes, those without edges too.
    pub fn shape(&self) -> &'a [usize] {
        self.shape
    }

    /// The directions with edges.
    #[inline(always)]
    pub fn directions(&self) -> &[Direction<'a>] {
        &self.directions[..self.count]
    }

    /// Whether every edge of the shape is there, with a weight that depends on its direction alone.
    pub fn is_uniform(&self) -> bool {
        !self.has_holes && self.directions().iter().all(|direction| direction.factors.is_empty())
    }

    /// The links that [`new`](Self::new) was given.
    pub fn links(&self) -> [&'a [u16]; 2] {
        self.links
    }

    /// Those links without the edges at `nodes`. An arc of theirs may lead out of the lattice.
    pub fn links_without(&self, nodes: impl Iterator<Item = u32>) -> [Vec<u16>; 2] {
        let mut links = self.links.map(<[u16]>::to_vec);
        for arc in nodes.flat_map(|node| self.arcs(node)).flat_map(|arc| [arc, arc.opposite()]) {
            if let Some(slots) = links[arc.slot as usize / WORD].get_mut(arc.tail as usize) {
                *slots &= !(1 << (arc.slot as usize % WORD));
            }
        }
        links
    }

    /// A bit for each of the node's slots that holds an arc.
    #[inline(always)]
    fn slots(&self, node: u32) -> u32 {
        let further = self.links[1].get(node as usize).map_or(0, |&link| u32::from(link) << 16);
        u32::from(self.links[0][node as usize]) | further
    }

    /// The flows along one slot of `len` nodes from `first`, as they are stored, and then zeros.
    #[inline(always)]
    fn column(&self, first: u32, len: usize, slot: usize, flows: &[AtomicU64], column: &mut Batch) {
        let start = (first as usize * self.count).wrapping_add(self.steps[slot].edge);
        let rest = flows.get(start..).unwrap_or_default();
        // Steps of a known length need no checks.
        if let (2, Some(flows)) = (self.count, rest.first_chunk::<{ 2 * BATCH }>()) {
            (0..BATCH).for_each(|k| column[k] = flows[2 * k].get());
        } else if let (3, Some(flows)) = (self.count, rest.first_chunk::<{ 3 * BATCH }>()) {
            (0..BATCH).for_each(|k| column[k] = flows[3 * k].get());
        } else {
            let flow = |k: usize| flows.get(start.wrapping_add(k * self.count)).map_or(0.0, Shared::get);
            (0..len).for_each(|k| column[k] = flow(k));
        }
        if len < BATCH {
            column[len..].fill(0.0);
        }
    }

    #[inline(always)]
    fn arcs_in(&self, node: u32, mut slots: u32) -> impl Iterator<Item = Arc> {
        std::iter::from_fn(move || {
            (slots != 0).then(|| {
                let slot = slots.trailing_zeros();
                slots &= slots - 1;
                self.arc(node, slot)
            })
        })
    }
}

impl Topology for Lattice<'_> {
    type Slot = AtomicU8;
    type Gates = AtomicU16;

    #[inline(always)]
    fn size(&self) -> usize {
        self.links[0].len()
    }

    fn flow_count(&self) -> usize {
        self.size() * self.count
    }

    #[inline(always)]
    fn arcs(&self, node: u32) -> impl Iterator<Item = Arc> {
        self.arcs_in(node, self.slots(node))
    }

    #[inline(always)]
    fn forward_arcs(&self, node: u32) -> impl Iterator<Item = Arc> {
        self.arcs_in(node, self.slots(node) & FORWARD)
    }

    #[inline(always)]
    fn slot_count(&self, _: u32) -> u32 {
        2 * self.count as u32
    }

    #[inline(always)]
    fn arc(&self, node: u32, slot: u32) -> Arc {
        let step = self.steps[slot as usize % self.steps.len()];
        let edge = (node as usize * self.count).wrapping_add(step.edge);
        Arc {
            tail: node,
            head: node.wrapping_add(step.head),
            slot,
            back: slot ^ 1,
            edge,
            against: slot & 1 == 1,
        }
    }

    #[inline(always)]
    fn weight(&self, arc: Arc) -> f64 {
        let direction = &self.directions[arc.slot as usize / 2 % Self::MAX_DIRECTIONS];
        if direction.factors.is_empty() {
            direction.weight
        } else {
            direction.weight * direction.factors[arc.tail.min(arc.head) as usize]
        }
    }

    #[inline(always)]
    fn for_each_edge(&self, nodes: Range<u32>, scale: f64, mut visit: impl FnMut(Arc, [f64; 2])) {
        for Range { start, end } in stretches(nodes, STRETCH) {
            let stretch = start as usize..end as usize;
            for (k, &Direction { stride, weight, factors, .. }) in self.directions().iter().enumerate() {
                let (slot, common, count) = (2 * k as u32, weight.scaled(scale), self.count);
                for (offset, &link) in self.links[2 * k / WORD][stretch.clone()].iter().enumerate() {
                    if link >> (slot as usize % WORD) & 1 == 1 {
                        let tail = start as usize + offset;
                        let capacity =
                            if factors.is_empty() { common } else { (weight * factors[tail]).scaled(scale) };
                        let (head, edge) = ((tail + stride) as u32, tail * count + k);
                        visit(
                            Arc { tail: tail as u32, head, slot, back: slot + 1, edge, against: false },
                            [capacity; 2],
                        );
                    }
                }
            }
        }
    }

    #[inline]
    fn for_each_batch(
        &self,
        nodes: Range<u32>,
        scale: f64,
        flows: &[AtomicU64],
        heights: &(impl Heights + ?Sized),
        mut visit: impl FnMut(&EdgeBatch),
    ) {
        let (mut edges, has_factors) =
            (EdgeBatch::NONE, self.directions().iter().any(|along| !along.factors.is_empty()));
        for batch in stretches(nodes, BATCH as u32) {
            let (first, len) = (batch.start as usize, batch.len().min(BATCH));
            edges.tails = std::array::from_fn(|j| batch.start.wrapping_add(j as u32));
            heights.copy_to(batch.start, &mut edges.heights[0][..len]);
            for (k, &Direction { stride, weight, factors, .. }) in self.directions().iter().enumerate() {
                edges.slots.fill(2 * k as u32);
                self.column(batch.start, len, 2 * k, flows, &mut edges.flows);
                let heads = self.size().min(first + stride)..self.size().min(first + stride + len);
                heights.copy_to(heads.start as u32, &mut edges.heights[1][..heads.len()]);
                let common = weight.scaled(scale);
                // Equal capacities are kept from the last batch.
                if has_factors || edges.capacities[0][0] != common {
                    let [ahead, behind] = &mut edges.capacities;
                    ahead.fill(common);
                    for (capacity, factor) in ahead.iter_mut().zip(factors.iter().skip(first)) {
                        *capacity = (weight * factor).scaled(scale);
                    }
                    *behind = *ahead;
                }
                let (links, bit) = (&self.links[2 * k / WORD][first..first + len], 2 * k % WORD);
                for (start, links) in (0..).step_by(GROUP).zip(links.chunks(GROUP)) {
                    if !all_have(links, bit) {
                        let absent = (start..).zip(links).filter(|(_, link)| *link >> bit & 1 == 0);
                        absent.for_each(|(j, _)| edges.clear(j));
                    }
                }
                (len..BATCH).for_each(|j| edges.clear(j));
                visit(&edges);
            }
        }
    }

    #[inline(always)]
    fn drains(&self, nodes: Range<u32>, flows: &[AtomicU64]) -> Drains {
        let (mut drains, [mut out, mut into]) = (Drains::NONE, [[0.0; BATCH]; 2]);
        for k in 0..self.count {
            self.column(nodes.start, nodes.len(), 2 * k, flows, &mut out);
            self.column(nodes.start, nodes.len(), 2 * k + 1, flows, &mut into);
            drains.add(&out, &into);
        }
        drains
    }

    #[inline(always)]
    fn for_each_flow(&self, node: u32, flows: &[AtomicU64], mut visit: impl FnMut(f64)) {
        // A step back over a border lands on a flow that belongs to no edge, or before the first.
        let first = node as usize * self.count;
        let flow = |edge: usize| flows.get(edge).map_or(0.0, Shared::get);
        let mut along = |k: usize| {
            visit(flow(first + k));
            visit(-flow(first.wrapping_add(self.steps[(2 * k + 1) % self.steps.len()].edge)));
        };
        // Loops of a known length are unrolled.
        match self.count {
            2 => (0..2).for_each(&mut along),
            3 => (0..3).for_each(&mut along),
            count => (0..count).for_each(&mut along),
        }
    }

    fn clear_strays(&self, nodes: Range<u32>, flows: &[AtomicU64]) {
        let all_forward = FORWARD & ((1_u64 << (2 * self.count)) - 1) as u32;
        for node in nodes {
            let absent = all_forward & !self.slots(node);
            self.arcs_in(node, absent).for_each(|arc| flows[arc.edge].set(0.0));
        }
    }

    // The first 16 flags fit the node, which then takes 16 bytes. The table has two bytes more for each.
    fn gate_count(&self) -> usize {
        2 * self.links[1].len()
    }

    #[inline(always)]
    fn gated_arcs<'a>(
        &'a self,
        node: u32,
        (gates, table): (&AtomicU16, &'a [AtomicU8]),
        open: bool,
        from: u32,
    ) -> impl Iterator<Item = Arc> + 'a {
        let further =
            table.as_chunks().0.get(node as usize).map_or(0, |[a, b]| a.get() << 16 | b.get() << 24);
        let opened = gates.get() | further;
        let slots = if open { opened } else { self.slots(node) & !opened };
        self.arcs_in(node, (u64::from(slots) >> from << from) as u32)
    }

    #[inline(always)]
    fn set_gate(&self, arc: Arc, (gates, table): (&AtomicU16, &[AtomicU8]), open: bool) {
        let with_flag = |flags: u32, bit: u32| flags & !(1 << bit) | u32::from(open) << bit;
        if arc.slot < 16 {
            gates.set(with_flag(gates.get(), arc.slot));
        } else {
            // Each node has one byte for slots 16 to 23, and one for 24 to 31.
            let flags = &table[2 * arc.tail as usize + arc.slot as usize / 8 - 2];
            flags.set(with_flag(flags.get(), arc.slot % 8));
        }
    }
}

/// Whether these are a whole group of links that all have `bit`, which a few vector instructions show.
#[inline(always)]
fn all_have(links: &[u16], bit: usize) -> bool {
    <&[u16; GROUP]>::try_from(links)
        .is_ok_and(|links| links.iter().fold(!0, |all, link| all & link) >> bit & 1 == 1)
}
