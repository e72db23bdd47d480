//! Any saved state leads to the exact answer, on any number of ranks.

use std::cell::RefCell;

use sfm_core::{Error, Side};
use tv_mpi::{Checkpoint, Settings, Slab, Stage, Threads};

use crate::cases::{Case, assert_honest, dice};

/// Keeps every state, and asks for as many as it can get.
#[derive(Default)]
struct Album(RefCell<Vec<(Stage, Vec<f64>)>>);

impl Checkpoint for Album {
    fn is_due(&self) -> bool {
        true
    }

    fn save(&self, stage: Stage, flows: &mut dyn Iterator<Item = f64>) -> Result<(), Error> {
        self.0.borrow_mut().push((stage, flows.collect()));
        Ok(())
    }
}

fn from(stage: Stage, flows: &[f64]) -> impl Fn(&Slab<'_>) -> Settings<'static> {
    move |slab| {
        let (slices, len, mut settings) = (slab.slices(), slab.flows_per_slice(), Settings::default());
        settings.resume = Some((stage, flows[slices.start * len..slices.end * len].to_vec()));
        settings
    }
}

#[test]
fn every_checkpoint_resumes_on_other_ranks() {
    let case = Case::ball(&[50, 40], 20, 25.0);
    let record = |slab: &Slab<'_>, u| {
        let (album, mut settings) = (Album::default(), Settings::default());
        settings.checkpoint = Some(&album);
        tv_mpi::denoise(slab, u, case.lambda, settings).unwrap();
        album.0.take()
    };
    let albums = Threads::run(3, |team| case.on_slab(team, record).unwrap());
    let stages: Vec<Stage> = albums[0].iter().map(|(stage, _)| *stage).collect();
    assert_eq!((stages[0], stages[stages.len() - 1]), (Stage::Start, Stage::Finish));
    for (k, &stage) in stages.iter().enumerate() {
        let flows: Vec<f64> = albums.iter().flat_map(|album| album[k].1.clone()).collect();
        let result = case.denoised([1, 2, 5][k % 3], from(stage, &flows));
        case.assert_exact(&result);
        assert!(k + 1 < stages.len() || result.1.rounds <= 3, "the last state is the answer: {:?}", result.1);
    }
}

/// A good start leaves little for the rounds to do, so this one is random.
#[test]
fn any_flows_are_finished() {
    let (mut dice, mut most_rounds) = (dice(1), 0);
    for (shape, lambda) in [([70, 60], 20.0), ([70, 60], 2.0), ([6000, 2], 8000.0), ([130, 100], 6.0)] {
        let mut case = Case::ball(&shape, 12, lambda);
        (0..).zip(&mut case.u).for_each(|(i, u)| *u += (i / shape[1] / 8) as f64 - (shape[0] / 16) as f64);
        let choices = [-2.0 * lambda, -lambda, lambda, lambda, f64::NAN];
        let flows: Vec<f64> = (0..2 * case.u.len()).map(|_| choices[dice(5) as usize]).collect();
        let result = case.denoised(12, from(Stage::Finish, &flows));
        case.assert_exact(&result);
        most_rounds = most_rounds.max(result.1.rounds);
        let side = Side::Largest;
        assert_eq!(case.cut(4, side, from(Stage::Finish, &flows)).0, case.cut_alone(side).mask);
    }
    assert!((6..30).contains(&most_rounds), "{most_rounds}");
}

/// A ramp, with flows that saturate its edges at random.
#[test]
fn late_rounds_finish_at_once() {
    let (shape, lambda, mut dice) = (vec![1200, 5], 400.0, dice(3));
    let u = (0..6000).map(|i| f64::from(i / 40) + dice(8)).collect();
    let flows: Vec<f64> = (0..12_000).map(|_| lambda * (dice(8) - 3.5)).collect();
    let case = Case { shape, axis_weights: vec![1.0; 2], u, lambda };
    let solve = |block_memory| {
        case.denoised(6, |slab| {
            let mut settings = from(Stage::Finish, &flows)(slab);
            (settings.plain_rounds, settings.block_memory) = (Some(1), block_memory);
            settings
        })
    };
    let (spread, (values, cramped)) = (solve(None), solve(Some(32 << 10)));
    case.assert_exact(&spread);
    assert!(spread.1.rounds <= 6, "{:?}", spread.1);
    assert_honest(cramped, case.objective(&values), spread.1.objective);
}
