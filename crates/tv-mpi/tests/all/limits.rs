//! Too little memory or time, short messages, and bad input.

use std::time::Instant;

use sfm_core::{Control, Error, Side, Status};
use tv_mpi::{Crew, Settings, Slab, Team, Threads};

use crate::cases::{Case, assert_honest};

#[test]
fn too_little_memory_ends_with_a_true_gap() {
    let case = Case::ball(&[64, 48], 20, 12.0);
    let (optimum, least_cut) =
        (case.denoised_alone().report.objective, case.cut_alone(Side::Smallest).report.objective);
    for bytes in [0, 4 << 10, 64 << 10] {
        let settings = |_: &Slab<'_>| {
            let mut settings = Settings::default();
            settings.block_memory = Some(bytes);
            settings
        };
        let (values, report) = case.denoised(4, settings);
        assert_honest(report, case.objective(&values), optimum);
        assert!(
            report.gap < 1e-2 * optimum && (bytes > 0 || report.status == Status::Tolerance),
            "{report:?}"
        );
        let (mask, report) = case.cut(4, Side::Smallest, settings);
        assert_honest(report, case.cut_value(&mask), least_cut);
    }
}

#[test]
fn a_block_far_larger_than_the_memory_is_still_exact_if_it_stays_whole() {
    let case = Case::ball(&[40, 30, 30], 9, 1e4);
    case.assert_exact(&case.denoised(4, |_| {
        let mut settings = Settings::default();
        settings.block_memory = Some(1 << 20);
        settings
    }));
}

#[test]
fn a_deadline_on_one_rank_stops_all() {
    let case = Case::ball(&[64, 48], 20, 12.0);
    let settings = |slab: &Slab<'_>| {
        let mut settings = Settings::default();
        if slab.crew().rank() == 2 {
            settings.control = Control::default().with_deadline(Instant::now());
        }
        settings
    };
    let (values, report) = case.denoised(3, settings);
    assert_eq!(report.status, Status::TimeLimit);
    assert_honest(report, case.objective(&values), case.denoised_alone().report.objective);
    let (mask, report) = case.cut(3, Side::Largest, settings);
    assert_eq!(report.status, Status::TimeLimit);
    assert_honest(report, case.cut_value(&mask), case.cut_alone(Side::Largest).report.objective);
}

#[test]
fn a_tolerance_is_met() {
    let case = Case::ball(&[64, 48], 20, 12.0);
    for tolerance in [1e-1, 1e-6] {
        let (values, report) = case.denoised(3, |_| {
            let mut settings = Settings::default();
            settings.control = Control::default().with_tolerance(tolerance).unwrap();
            settings
        });
        assert!(
            report.gap <= tolerance * report.objective
                && (tolerance < 1e-3 || report.status == Status::Tolerance)
        );
        assert_honest(report, case.objective(&values), case.denoised_alone().report.objective);
    }
}

struct Terse<'a>(&'a Threads);

impl Team for Terse<'_> {
    fn rank(&self) -> usize {
        self.0.rank()
    }

    fn size(&self) -> usize {
        self.0.size()
    }

    fn message_limit(&self) -> usize {
        101
    }

    fn trade(&self, sent: Option<(usize, &[u8])>, received: Option<(usize, &mut [u8])>) {
        assert!(sent.is_none_or(|(_, bytes)| bytes.len() <= self.message_limit()));
        self.0.trade(sent, received);
    }
}

#[test]
fn messages_keep_to_the_limit() {
    let case = Case::ball(&[30, 20], 20, 5.0);
    let solve = |slab: &Slab<'_>, u| tv_mpi::denoise(slab, u, case.lambda, Settings::default()).unwrap();
    let parts = Threads::run(3, |team| case.on_slab(&Terse(team), solve).unwrap());
    case.assert_exact(&(parts.iter().flat_map(|part| part.values.clone()).collect(), parts[0].report));
}

#[test]
fn bad_input_on_one_rank_is_the_same_error_on_all() {
    let mut case = Case::ball(&[12, 5], 9, 1.0);
    let errors = |case: &Case, lost: usize| {
        let solve = |slab: &Slab<'_>, mut u: Vec<f64>| {
            u.truncate(u.len() - if slab.crew().rank() == 1 { lost } else { 0 });
            tv_mpi::denoise(slab, u, case.lambda, Settings::default()).unwrap_err()
        };
        Threads::run(3, |team| case.on_slab(team, solve).unwrap())
    };
    assert_eq!(errors(&case, 1), vec![Error::Length { what: "values", expected: 20, found: 19 }; 3]);
    case.u[47] = f64::NEG_INFINITY;
    assert_eq!(
        errors(&case, 0),
        vec![Error::NotFinite { what: "values", index: 47, value: f64::NEG_INFINITY }; 3]
    );
    (case.u[19], case.u[24], case.u[47], case.lambda) = (1e308, -1e308, 0.0, 1e300);
    assert!(errors(&case, 0).iter().all(|error| error.to_string().contains("overflows")));
}

#[test]
fn only_a_slab_has_to_fit_32_bits() {
    let share = |ranks, shape: &[usize]| {
        Threads::run(ranks, |team| {
            Slab::new(&Crew::new(team), shape, &[1.0; 3]).map(|slab| slab.unwrap().slices())
        })
    };
    assert_eq!(share(32, &[4096; 3])[31], Ok(3968..4096));
    assert!(matches!(share(16, &[4096; 3])[0], Err(Error::TooLarge { .. })));
    assert!(matches!(share(1, &[usize::MAX; 3])[0], Err(Error::TooLarge { .. })));
    assert!(share(2, &[4, 0, 4])[1].is_err() && share(2, &[4])[1].is_err());
}
