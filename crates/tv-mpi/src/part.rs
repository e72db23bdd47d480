//! A rank's data and flows, with ghost slices that mirror its neighbours'.

use std::ops::Range;
use std::sync::atomic::AtomicU64;

use bytemuck::Pod;
use sfm_core::{Error, Signal, validate};
use sfm_flow::{Amount, Lattice, Shared, Topology};
use sfm_maxflow::Grid;
use tv_cut::steps::{self, Steps};

use crate::{Checkpoint, Crew, Slab, Stage};

/// Nodes are numbered in C order, ghosts included. Of the ghosts' flows only those into the slab are kept.
pub(crate) struct Part<'a> {
    pub slab: &'a Slab<'a>,
    pub lambda: f64,
    /// Zero where missing.
    pub u: Vec<f64>,
    /// Empty if nothing is missing.
    missing: Vec<bool>,
    pub flows: Vec<AtomicU64>,
    /// The ghost slices below and above.
    ghosts: [usize; 2],
    grid: Grid,
}

/// The edges between a slab and one neighbour.
#[derive(Clone)]
pub(crate) struct Border {
    /// 0 below the slab, 1 above.
    pub side: usize,
    /// Their lower ends. The upper ends are the next slice.
    pub lower: Range<u32>,
}

impl Border {
    pub fn upper(&self, lower: u32) -> u32 {
        lower + self.lower.len() as u32
    }

    /// The end in the slab, and the ghost.
    pub fn own_and_ghost(&self, lower: u32) -> (u32, u32) {
        if self.side == 0 { (self.upper(lower), lower) } else { (lower, self.upper(lower)) }
    }
}

impl<'a> Part<'a> {
    /// Checks the input, and adds `depth` ghost slices at each border.
    pub fn new(
        slab: &'a Slab<'a>,
        mut u: Vec<f64>,
        lambda: f64,
        flows: Option<Vec<f64>>,
        depth: usize,
    ) -> Result<Self, Error> {
        validate::lambda(lambda)?;
        check_input(slab, &u, flows.as_deref())?;
        let (len, ghosts) = (slab.slice_len(), slab.borders().map(|exists| depth * usize::from(exists)));
        let [below, above] = slab.crew().swap([&u[..ghosts[0] * len], &u[u.len() - ghosts[1] * len..]]);
        u.reserve_exact(below.len() + above.len());
        u.splice(..0, below);
        u.extend(above);
        let mut missing = Vec::new();
        if u.iter().any(|u| u.is_nan()) {
            missing = u.iter().map(|u| u.is_nan()).collect();
            u.iter_mut().filter(|u| u.is_nan()).for_each(|u| *u = 0.0);
        }
        // Zeroed pages take no memory until they are written.
        let cells = vec![0; u.len() * slab.axis_count()].into_iter().map(AtomicU64::new).collect();
        let grid = grid(slab, u.len(), &missing);
        let part = Self { slab, lambda, u, missing, flows: cells, ghosts, grid };
        if let Some(flows) = flows {
            part.adopt(&flows);
        }
        Ok(part)
    }

    /// Takes what is feasible of the slab's own flows.
    fn adopt(&self, flows: &[f64]) {
        let first = self.own_flows().start;
        self.lattice().for_each_edge(self.own(), self.lambda, |arc, [capacity, _]| {
            let flow = flows[arc.edge - first];
            self.flows[arc.edge].set(if flow.is_finite() { flow.clamp(-capacity, capacity) } else { 0.0 });
        });
        self.share_border_flows();
    }

    /// Keeps one ghost slice at each border.
    pub fn narrow(&mut self) {
        fn trim<T>(items: &mut Vec<T>, per_slice: usize, [below, above]: [usize; 2]) {
            if !items.is_empty() {
                items.truncate(items.len() - above * per_slice);
                items.drain(..below * per_slice);
                items.shrink_to_fit();
            }
        }
        let spare = self.ghosts.map(|count| count.saturating_sub(1));
        if spare != [0, 0] {
            trim(&mut self.u, self.slab.slice_len(), spare);
            trim(&mut self.missing, self.slab.slice_len(), spare);
            trim(&mut self.flows, self.slab.flows_per_slice(), spare);
            self.ghosts = self.ghosts.map(|count| count.min(1));
            self.grid = grid(self.slab, self.u.len(), &self.missing);
        }
    }

    /// Forgets what the start has left in the ghosts.
    pub fn reset_ghost_flows(&self) {
        let own = self.own_flows();
        self.flows[..own.start].iter().chain(&self.flows[own.end..]).for_each(|flow| flow.set(0.0));
        self.share_border_flows();
    }

    /// Copies each border's flows from the rank below it. Returns the slab's nodes at which they changed.
    pub fn share_border_flows(&self) -> Vec<u32> {
        let flows_at = |side: usize| -> Vec<f64> {
            let border = self.borders().find(|border| border.side == side);
            border
                .into_iter()
                .flat_map(|border| border.lower)
                .map(|node| self.border_flow(node).get())
                .collect()
        };
        let mut received = flows_at(0);
        self.crew().shift(true, &flows_at(1), &mut received);
        let mut changed = Vec::new();
        for (node, flow) in (self.own().start..).zip(received) {
            let cell = self.border_flow(node - self.slab.slice_len() as u32);
            if cell.get() != flow {
                cell.set(flow);
                changed.push(node);
            }
        }
        changed
    }

    /// The flow from `lower` to the next slice.
    pub fn border_flow(&self, lower: u32) -> &AtomicU64 {
        &self.flows[lower as usize * self.slab.axis_count()]
    }

    /// The capacity of an edge between slices.
    pub fn border_capacity(&self) -> f64 {
        self.slab.axis_weights[0].scaled(self.lambda)
    }

    pub fn borders(&self) -> impl Iterator<Item = Border> + use<> {
        let (own, len, ghosts) = (self.own(), self.slab.slice_len() as u32, self.ghosts);
        let ends = [own.start, own.end];
        (0..2)
            .filter(move |&side| ghosts[side] > 0)
            .map(move |side| Border { side, lower: ends[side] - len..ends[side] })
    }

    /// The lower ends of the edges at `border`: none touches a missing element.
    pub fn edges_at(&self, border: &Border) -> impl Iterator<Item = u32> {
        border.lower.clone().filter(|&lower| !self.is_missing(lower) && !self.is_missing(border.upper(lower)))
    }

    /// Sends an item for each node next to a border, and returns those of the ghosts, by side.
    pub fn swap_faces<T: Pod>(&self, item: impl Fn(u32) -> T) -> [Vec<T>; 2] {
        let mut faces = [Vec::new(), Vec::new()];
        for border in self.borders() {
            faces[border.side] =
                border.lower.clone().map(|lower| item(border.own_and_ghost(lower).0)).collect();
        }
        self.crew().swap([&faces[0], &faces[1]])
    }

    /// Fills the one ghost slice at each end of an array with an item per node.
    pub fn mirror<T: Pod>(&self, items: &mut [T]) {
        let [below, above] = self.swap_faces(|node| items[node as usize]);
        items[..below.len()].copy_from_slice(&below);
        items[self.own().end as usize..].copy_from_slice(&above);
    }

    pub fn crew(&self) -> &'a Crew<'a> {
        self.slab.crew()
    }

    /// The slab's own slices among the part's.
    pub fn own_slices(&self) -> Range<usize> {
        self.ghosts[0]..self.ghosts[0] + self.slab.slices().len()
    }

    /// The nodes that are not ghosts.
    pub fn own(&self) -> Range<u32> {
        let (slices, len) = (self.own_slices(), self.slab.slice_len());
        (slices.start * len) as u32..(slices.end * len) as u32
    }

    fn own_flows(&self) -> Range<usize> {
        let (slices, len) = (self.own_slices(), self.slab.flows_per_slice());
        slices.start * len..slices.end * len
    }

    /// The data that are neither ghosts nor missing.
    pub fn data(&self) -> impl Iterator<Item = f64> {
        self.own().filter(|&node| !self.is_missing(node)).map(|node| self.u[node as usize])
    }

    pub fn is_missing(&self, node: u32) -> bool {
        self.missing.get(node as usize) == Some(&true)
    }

    /// Drops the ghosts from a result, and puts `absent` where the input is missing.
    pub fn own_result<T: Copy>(&self, mut result: Vec<T>, absent: T) -> Vec<T> {
        result
            .iter_mut()
            .zip(&self.missing)
            .filter(|(_, missing)| **missing)
            .for_each(|(item, _)| *item = absent);
        result.truncate(self.own().end as usize);
        result.drain(..self.own().start as usize);
        result
    }

    /// All edges, those at the borders too.
    pub fn lattice(&self) -> Lattice<'_> {
        steps::lattice(&self.grid)
    }

    pub fn steps(&self) -> Steps<'_> {
        let signal = Signal::new(&self.u).expect("`new` has left only finite values");
        Steps { lattice: self.lattice(), signal, lambda: self.lambda, flows: &self.flows }
    }

    /// Runs `work` on the slab alone, with the flows at its borders held fixed.
    pub fn with_borders_held<R>(&self, work: impl FnOnce(Steps<'_>) -> R) -> R {
        if self.ghosts == [0, 0] {
            return work(self.steps());
        }
        let own = self.own();
        let is_cut_off: Vec<bool> =
            (0..self.u.len() as u32).map(|node| !own.contains(&node) || self.is_missing(node)).collect();
        let inner = grid(self.slab, self.u.len(), &is_cut_off);
        drop(is_cut_off);
        work(Steps { lattice: steps::lattice(&inner), ..self.steps() })
    }

    pub fn save(&self, checkpoint: Option<&dyn Checkpoint>, stage: Stage) -> Result<(), Error> {
        let mut flows = self.flows[self.own_flows()].iter().map(Shared::get);
        checkpoint.map_or(Ok(()), |checkpoint| checkpoint.save(stage, &mut flows))
    }

    /// Saves between two rounds of the finish, if it is time to or the solve `is_stopping`.
    pub fn save_if_due(&self, checkpoint: Option<&dyn Checkpoint>, is_stopping: bool) -> Result<(), Error> {
        self.save(
            checkpoint.filter(|checkpoint| self.crew().any(is_stopping || checkpoint.is_due())),
            Stage::Finish,
        )
    }
}

fn grid(slab: &Slab<'_>, size: usize, missing: &[bool]) -> Grid {
    let shape = [&[size / slab.slice_len()], &slab.shape[1..]].concat();
    let whole = Grid::new(&shape).and_then(|grid| grid.with_axis_weights(&slab.axis_weights));
    whole
        .and_then(|grid| if missing.is_empty() { Ok(grid) } else { grid.without(missing) })
        .expect("`Slab::new` has checked the size and the weights")
}

/// Fails on every rank if the input is bad on any.
fn check_input(slab: &Slab<'_>, u: &[f64], flows: Option<&[f64]>) -> Result<(), Error> {
    let (crew, slices) = (slab.crew(), slab.slices());
    let flow_count = slices.len() * slab.flows_per_slice();
    let is_warm = crew.any(flows.is_some());
    for (what, expected, found) in [
        ("values", slices.len() * slab.slice_len(), u.len()),
        ("flows", if is_warm { flow_count } else { 0 }, flows.map_or(0, <[f64]>::len)),
    ] {
        let lengths = crew.gather_any([expected, found]);
        lengths.into_iter().try_for_each(|[expected, found]| validate::length(what, expected, found))?;
    }
    let first = slices.start as u64 * slab.slice_len() as u64;
    let infinite = u.iter().position(|u| u.is_infinite()).map(|i| [first + i as u64, u[i].to_bits()]);
    match crew.first_given_any(infinite.as_slice())[..] {
        [[index, bits]] => {
            Err(Error::NotFinite { what: "values", index: index as usize, value: f64::from_bits(bits) })
        }
        _ => Ok(()),
    }
}
