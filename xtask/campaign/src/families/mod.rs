//! The kinds of case. Each draws a problem, solves it through a public API and has the answer judged.

mod isotonic;
mod losses;
mod network;
mod oracles;
mod penalty;
mod ranks;
mod terms;

use anyhow::Result;
use sfmtv::{Inner, Method, Settings};

use self::penalty::Kind;
use crate::draw::Draw;
use crate::stop::{Promise, Stop};

type Trial = fn(&mut Draw) -> Result<()>;

/// A family's name and its trial.
pub fn choose(draw: &mut Draw, case: u64) -> (&'static str, Trial) {
    const FIT: Kind = Kind { is_large: false, is_cut: false, has_terms: false };
    const CUT: Kind = Kind { is_cut: true, ..FIT };
    // Some families go by the case's number, which leaves the draws of the others as they are.
    match case % 18 {
        1 => return ("term-fits", |draw| penalty::denoise(draw, Kind { has_terms: true, ..FIT })),
        4 => return ("term-cuts", |draw| penalty::cut(draw, Kind { has_terms: true, ..CUT })),
        10 => return ("losses", losses::trial),
        14 if case % 36 == 14 => return ("loss-orders", |draw| isotonic::trial(draw, true)),
        _ => {}
    }
    match draw.below(100) {
        0..36 => ("denoise", |draw| penalty::denoise(draw, FIT)),
        36..58 => ("cut", |draw| penalty::cut(draw, CUT)),
        58..76 => ("oracles", oracles::trial),
        76..86 => ("isotonic", |draw| isotonic::trial(draw, false)),
        86..96 => ("network", network::trial),
        96..98 => ("ranks", ranks::trial),
        98 => ("rival-fits", |draw| penalty::denoise(draw, Kind { is_large: true, ..FIT })),
        _ => ("rival-cuts", |draw| penalty::cut(draw, Kind { is_large: true, ..CUT })),
    }
}

/// Any method, the automatic one most often.
fn any_settings(draw: &mut Draw) -> Settings<'static> {
    let mut settings = Settings::default();
    if draw.below(5) >= 2 {
        settings.method = draw.pick(Method::ALL);
        settings.inner = draw.pick(Inner::ALL);
        settings.cold = draw.one_in(3);
    }
    settings
}

fn promise(method: Method) -> Promise {
    match method {
        Method::Auto => Promise::Flows,
        Method::ActiveSet | Method::ActiveDecomp => Promise::Oracle,
        _ => Promise::Convergence,
    }
}

fn until<'a>(mut settings: Settings<'a>, stop: &'a Stop) -> Settings<'a> {
    settings.tolerance = stop.tolerance;
    settings.observer = Some(stop);
    settings
}
