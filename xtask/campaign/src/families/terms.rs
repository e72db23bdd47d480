//! Terms of one's own, for the penalties of the other families.

use anyhow::Result;
use sfm_concave::Regions;
use sfm_maxflow::{CutOracle, Graph};
use sfmtv::{Coverage, Term};

use super::oracles::CONCAVE;
use crate::draw::Draw;
use crate::model::{ANY, Model};

/// A term on some of `size` elements, or on all, which is also added to `model`.
pub fn any_term(draw: &mut Draw, size: usize, model: &mut Model) -> Result<Term> {
    let is_whole = size <= 8 && draw.one_in(4);
    let mut members = if is_whole { (0..size).collect() } else { draw.subset(size) };
    if !is_whole {
        members.reverse();
        members.truncate(2 + draw.below(5));
    }
    let (count, mut own, kind) = (members.len(), Model::default(), draw.below(4));
    let term = match kind {
        0 => {
            let (weight, concave) = (draw.weight(), draw.pick(&CONCAVE));
            own.regions.push(((0..count).collect(), weight, concave));
            Term::new(Regions::new(count, [((0..count).collect::<Vec<_>>(), weight)], concave)?)
        }
        1 => {
            own.regions = (0..draw.below(5)).map(|_| (draw.subset(count), draw.weight(), ANY)).collect();
            let items = |element| {
                (0..own.regions.len()).filter(|&k| own.regions[k].0.contains(&element)).collect::<Vec<_>>()
            };
            let weights: Vec<f64> = own.regions.iter().map(|item| item.1).collect();
            Term::new(Coverage::weighted((0..count).map(items), &weights)?)
        }
        2 => {
            own.arcs = if count > 0 { draw.edges(count, true, false) } else { Vec::new() };
            Term::new(CutOracle::new(Graph::directed(count, own.arcs.clone())?))
        }
        _ => {
            own.regions = vec![((0..count).collect(), draw.weight(), draw.pick(&CONCAVE))];
            let function = own.clone();
            Term::from_fn(count, move |set| function.value(|i| set[i]))
        }
    };
    draw.show("term and members", &(kind, &members));
    model.arcs.extend(own.arcs.iter().map(|&(i, j, weight)| (members[i], members[j], weight)));
    for (within, weight, concave) in own.regions {
        model.regions.push((within.iter().map(|&k| members[k]).collect(), weight, concave));
    }
    Ok(if is_whole { term } else { term.on(&members) })
}
