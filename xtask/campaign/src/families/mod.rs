//! The kinds of case. Each draws a problem, solves it through a public API and has the answer judged.

mod isotonic;
mod network;
mod oracles;
mod penalty;
mod ranks;

use anyhow::Result;
use sfmtv::{Inner, Method, Settings};

use crate::draw::Draw;
use crate::stop::{Promise, Stop};

type Trial = fn(&mut Draw) -> Result<()>;

/// A family's name and its trial.
pub fn choose(draw: &mut Draw) -> (&'static str, Trial) {
    match draw.below(100) {
        0..36 => ("denoise", |draw| penalty::denoise(draw, false)),
        36..58 => ("cut", |draw| penalty::cut(draw, false)),
        58..76 => ("oracles", oracles::trial),
        76..86 => ("isotonic", isotonic::trial),
        86..96 => ("network", network::trial),
        96..98 => ("ranks", ranks::trial),
        98 => ("rival-fits", |draw| penalty::denoise(draw, true)),
        _ => ("rival-cuts", |draw| penalty::cut(draw, true)),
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
