use proptest::prelude::*;
use sfm_core::conformance::{check, check_function};
use sfm_core::{Minor, Oracle, Scaled, SetFunction, Sum};

use crate::{Arcs, arcs, config, sets};

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn sums_and_scalings_conform(a in arcs(5), b in arcs(5)) {
        let mut scaled: Box<dyn Oracle> = Box::new(Scaled::new(b.clone(), 1e-12).unwrap());
        check(&mut scaled).unwrap();
        let sum = Sum::new(5).with(&a).unwrap().with(Scaled::new(&b, 3.0).unwrap()).unwrap();
        check_function(&sum).unwrap();
        prop_assert!(sets(5).all(|set| sum.value(&set) == a.value(&set) + 3.0 * b.value(&set)));
    }

    #[test]
    fn minors_conform(mut f in arcs(6)) {
        let gain = f.value(&[true, false, true, false, false, true]) - f.value(&[false, false, true, false, false, false]);
        let mut minor = Minor::new(&mut f, &[2], &[5, 3, 0]).unwrap();
        prop_assert_eq!(minor.value(&[true, false, true]), gain);
        check(&mut minor).unwrap();
        check(&mut Minor::contraction(&mut f, &[4, 1]).unwrap()).unwrap();
        check(&mut Minor::restriction(&mut f, &[4, 1, 2]).unwrap()).unwrap();
    }
}

#[test]
fn meaningless_combinations_are_refused() {
    let f = Arcs(2, vec![(0, 1, f64::INFINITY)]);
    assert!(Sum::new(3).with(&f).is_err() && Scaled::new(&f, 0.0).is_err());
    assert!(Minor::new(&f, &[1], &[1]).is_err() && Minor::restriction(&f, &[2]).is_err());
    assert!(Minor::contraction(&f, &[0]).is_err());
}
