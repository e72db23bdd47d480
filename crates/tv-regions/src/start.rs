//! The regions' part in `tv-cut`'s first-order start: projected gradient steps on their forces.

use std::sync::atomic::AtomicU64;

use rayon::prelude::*;
use sfm_flow::{Shared, Topology};

use crate::problem::Problem;
use crate::profile::{Profile, Projector};
use crate::ranking::Ranking;

/// Above this, the forces ring against the momentum of the flows.
const MOST_MOMENTUM: f64 = 0.6;

#[derive(Default)]
pub(crate) struct Start<'a> {
    regions: Vec<Guess<'a>>,
    steps: f64,
}

/// One region's state, which lies together in memory.
struct Guess<'a> {
    members: &'a [u32],
    profile: Profile<'a>,
    forces: Vec<f64>,
    /// The forces that have moved the values, which are a leap beyond the feasible ones.
    applied: Vec<f64>,
    /// Positions in `members`, by decreasing force. Each comes with whether it *leads*: the forces before
    /// it are tight.
    ranking: Vec<(u32, bool)>,
}

impl<'a> Start<'a> {
    pub fn new(problem: &Problem<'a, impl Topology>) -> Self {
        let guess = |(members, profile): (&'a [u32], _)| {
            let zeros = vec![0.0; members.len()];
            Guess { members, profile, forces: zeros.clone(), applied: zeros, ranking: Vec::new() }
        };
        Self { regions: problem.each_region().map(guess).collect(), steps: 0.0 }
    }

    /// Moves the forces, with Nesterov's momentum, and the values with them.
    pub fn step(&mut self, values: &[AtomicU64], mobilities: &[f64]) {
        let _span = tracing::debug_span!("forces").entered();
        let momentum = (self.steps / (self.steps + 3.0)).min(MOST_MOMENTUM);
        self.regions.par_iter_mut().for_each_init(Default::default, |(projector, scratch), region| {
            region.step(values, mobilities, momentum, projector, scratch);
        });
        self.steps += 1.0;
    }

    /// Writes out the forces, and ties the members that do not lead.
    pub fn into_ranking(self, problem: &Problem<'_, impl Topology>) -> Ranking {
        let ranking = Ranking::new(problem.size(), problem.lengths());
        self.regions.into_par_iter().for_each(|region| {
            region
                .members
                .iter()
                .zip(region.forces)
                .for_each(|(&i, force)| problem.forces[i as usize].set(force));
            let number = problem.region_of(region.members[0] as usize).expect("the region counts");
            for ((&(position, leads), place), rank) in
                region.ranking.iter().zip(ranking.places(number)).zip(0..)
            {
                ranking.seat(place, region.members[position as usize]);
                if rank > 0 {
                    ranking.set_tied(place, !leads);
                }
            }
        });
        ranking
    }
}

impl Guess<'_> {
    /// Where the members' mobilities are equal, the new forces are the best for the present flows.
    fn step(
        &mut self,
        values: &[AtomicU64],
        mobilities: &[f64],
        momentum: f64,
        projector: &mut Projector,
        scratch: &mut Vec<f64>,
    ) {
        let members = || self.members.iter().map(|&i| (&values[i as usize], mobilities[i as usize]));
        let most = members().fold(0.0, |most, (_, mobility)| if mobility > most { mobility } else { most });
        let (step, origin) = (1.0 / most, values[self.members[0] as usize].get());
        let aims =
            members().zip(&self.applied).map(|((value, _), applied)| applied + step * (value.get() - origin));
        self.ranking.clear();
        self.ranking.resize(self.members.len(), (0, false));
        for run in projector.project(self.profile, aims.zip(0..self.members.len() as u32)) {
            self.ranking[run.start].1 = true;
        }
        scratch.resize(self.members.len(), 0.0);
        for (&(force, position), place) in projector.items.iter().zip(&mut self.ranking) {
            (scratch[position as usize], place.0) = (force, position);
        }
        let states = self.forces.iter_mut().zip(&mut self.applied);
        for (((value, mobility), &force), (last, applied)) in members().zip(&*scratch).zip(states) {
            let leap = force + momentum * (force - std::mem::replace(last, force));
            value.set(value.get() - mobility * (leap - std::mem::replace(applied, leap)));
        }
    }
}
