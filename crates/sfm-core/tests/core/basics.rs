use std::time::Instant;

use sfm_core::{Control, Error, Observer, OrderedPartition, Signal, Status, validate};

#[test]
fn both_zeros_are_one_level() {
    let partition = OrderedPartition::from_values(&[0.0, -1.0, -0.0, 2.0]);
    assert_eq!(partition.blocks().collect::<Vec<_>>(), [&[3][..], &[0, 2], &[1]]);
    assert_eq!(OrderedPartition::from_ranks(&[2, 3, 2, 0]), Ok(partition));
    assert_eq!(OrderedPartition::from_values(&[]), OrderedPartition::trivial(0));
    assert!(matches!(OrderedPartition::from_ranks(&[0, 2]), Err(Error::OutOfRange { index: 1, .. })));
}

#[test]
fn the_first_bad_value_is_named() {
    let mut values = vec![1.0; 5000];
    (values[3000], values[4000]) = (f64::INFINITY, -1.0);
    assert!(matches!(Signal::new(&values), Err(Error::NotFinite { index: 3000, .. })));
    assert!(matches!(validate::capacities("c", &values), Err(Error::Negative { index: 4000, .. })));
    assert!(matches!(Signal::weighted(&[1.0], &[]), Err(Error::Length { .. })));
    assert!(validate::lambda(f64::NAN).is_err() && Control::default().with_tolerance(-1.0).is_err());
}

#[test]
fn a_weightless_value_is_ignored_however_far() {
    assert_eq!(Signal::weighted(&[f64::MAX, 0.0], &[0.0, 1.0]).unwrap().misfit(&[f64::MIN, 2.0]), 2.0);
}

#[test]
fn a_control_says_why_to_stop() {
    struct Impatient;
    impl Observer for Impatient {
        fn interrupted(&self) -> bool {
            true
        }
    }
    let late = Control::default().with_deadline(Instant::now());
    assert_eq!(Control::default().stopped(), None);
    assert_eq!(late.stopped(), Some(Status::TimeLimit));
    assert_eq!(late.with_observer(&Impatient).stopped(), Some(Status::Interrupted));
}
