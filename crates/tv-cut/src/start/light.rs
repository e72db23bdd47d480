//! Elements of little or no weight, by the proximal point method.
//!
//! They would swing so widely as to stall their neighbours, so they are lent some mass. Between bursts the
//! datum of that mass is moved to where the element is, and so its pull dies away.

use sfm_core::Signal;

use super::units::Units;
use super::{Measure, Relaxation, Step};

/// A layout whose values can be reached by element.
pub(crate) trait Values {
    fn for_each_value(&mut self, visit: impl FnMut(usize, &mut f32));
}

pub(super) struct Recentred<'a, R> {
    inner: &'a mut R,
    signal: Signal<'a>,
    units: &'a Units,
    /// How far each datum has been moved, in the start's units. Empty if no element is light.
    shifts: Vec<f32>,
    has_swept: bool,
}

impl<'a, R: Values> Recentred<'a, R> {
    pub fn new(inner: &'a mut R, signal: Signal<'a>, units: &'a Units) -> Self {
        let masses =
            signal.weights().filter(|masses| masses.iter().any(|&mass| units.lent_share(mass) > 0.0));
        Self { inner, signal, units, shifts: vec![0.0; masses.map_or(0, <[f64]>::len)], has_swept: false }
    }

    /// The data, with a guess at the value of each weightless element. `None` if there are none.
    pub fn into_data(self) -> Option<Vec<f64>> {
        self.signal.weights().filter(|masses| masses.contains(&0.0))?;
        let mut data = self.signal.values().to_vec();
        self.inner.for_each_value(|i, value| {
            let guess = self.units.exact_value(*value);
            if self.signal.weight(i) == 0.0 && guess.is_finite() {
                data[i] = guess;
            }
        });
        Some(data)
    }
}

impl<R: Relaxation + Values> Relaxation for Recentred<'_, R> {
    fn size(&self) -> usize {
        self.inner.size()
    }

    fn sweep(&mut self, steps: &[Step]) {
        if std::mem::replace(&mut self.has_swept, true) && !self.shifts.is_empty() {
            self.inner.for_each_value(|i, value| {
                let datum = self.units.value(self.signal.values()[i], 0.0, 0.0);
                let shift = self.units.lent_share(self.signal.weight(i)) * (*value - datum);
                *value += shift - std::mem::replace(&mut self.shifts[i], shift);
            });
        }
        self.inner.sweep(steps);
    }

    fn measure(&self) -> Vec<Measure> {
        self.inner.measure()
    }

    fn focus(&mut self, wanted: &[bool]) -> f64 {
        self.inner.focus(wanted)
    }
}
