//! Which columns of an edge list hold the two ends, and which the weight.

use crate::Result;
use crate::error::error;
use crate::table::dialect::Dialect;
use crate::text::{quote, show};

/// The usual names of an edge's two ends, in lower case and without punctuation, `node` or `id`.
const END_NAMES: [[&str; 2]; 14] = [
    ["source", "target"],
    ["from", "to"],
    ["src", "dst"],
    ["src", "dest"],
    ["source", "destination"],
    ["origin", "destination"],
    ["tail", "head"],
    ["parent", "child"],
    ["focal", "neighbor"],
    ["i", "j"],
    ["u", "v"],
    ["1", "2"],
    ["row", "col"],
    ["row", "column"],
];
const WEIGHT_NAMES: [&str; 9] =
    ["weight", "weights", "w", "wt", "edgeweight", "capacity", "strength", "similarity", "value"];
/// Columns of numbers that are certainly no weights.
const OTHER_NAMES: [&str; 10] =
    ["", "unnamed0", "id", "edgeid", "edge", "key", "index", "year", "timestamp", "date"];

pub(super) struct Columns {
    pub ends: [usize; 2],
    pub weight: Option<usize>,
    /// Whether weights are the rule, so that an empty cell is a missing one.
    pub is_weighted: bool,
    pub max_width: usize,
}

impl Columns {
    /// By name where there is a header, and otherwise by position. `stated` names the weights' column, or is `none`.
    pub fn of(dialect: &Dialect, stated: Option<&str>) -> Result<Self> {
        let (names, width): (Vec<String>, _) =
            (dialect.head.names.iter().map(|name| fold(&show(name))).collect(), dialect.width());
        let holds_values = |column: usize| dialect.columns.get(column).is_some_and(|kind| kind.is_value());
        let is_other = |column: usize| OTHER_NAMES.contains(&&*names[column]);
        // pandas numbers the columns that were given no names.
        let is_numbered =
            names.iter().filter(|name| !name.is_empty()).zip(0..).all(|(name, k)| name.parse() == Ok(k));
        let named_ends = END_NAMES.into_iter().filter(|_| !is_numbered).find_map(|pair| {
            let [i, j] = pair.map(|end| {
                names.iter().position(|name| {
                    name.replace("node", "").trim_end_matches("id").trim_start_matches("id") == end
                })
            });
            Some([i?, j?])
        });
        // A comment with as many words as there are columns need not be a header.
        let has_names = named_ends.is_some() || dialect.head.is_convincing;
        let named_weight = match stated {
            Some(name) if name.eq_ignore_ascii_case("none") => None,
            Some(name) => (names.iter().position(|own| !own.is_empty() && *own == fold(name)))
                .or_else(|| name.parse::<usize>().ok()?.checked_sub(1).filter(|&column| column < width)),
            None => WEIGHT_NAMES
                .iter()
                .find_map(|weight| names.iter().position(|name| name == weight))
                .filter(|_| has_names),
        };
        if !has_names {
            let is_third = stated.is_none() && !(dialect.head.span.is_some() && width == 3 && is_other(2));
            let weight = named_weight.or(is_third.then_some(2));
            let max_width = if stated.is_some() { usize::MAX } else { 3 };
            return Ok(Self {
                ends: [0, 1],
                weight,
                is_weighted: weight.is_some_and(holds_values),
                max_width,
            });
        }

        let mut others: Vec<usize> =
            (0..width).filter(|&c| !is_other(c) && Some(c) != named_weight).collect();
        // In `id,neighbour` the id is an end after all.
        let all: Vec<usize> =
            (0..width).filter(|&c| !names[c].is_empty() && Some(c) != named_weight).collect();
        let unnamed_ends = others.first_chunk().or(all.first_chunk()).copied();
        let is_shifted = named_ends.is_none()
            && unnamed_ends != all.first_chunk().copied()
            && others.len() < 3
            && named_weight.is_none();
        let needs_names = || {
            error!(
                Ambiguous,
                "an edge list has 2 or 3 columns; with more, call them source, target and weight"
            )
        };
        let ends = named_ends.or(unnamed_ends).filter(|_| !is_shifted).ok_or_else(needs_names)?;
        others.retain(|&column| !ends.contains(&column) && holds_values(column));
        if named_ends.is_none() && others.len() + usize::from(named_weight.is_some()) > 1 && stated.is_none()
        {
            return Err(needs_names());
        }
        let weight = match others.first() {
            Some(&third) if is_numbered && stated.is_none() => Some(third),
            Some(&column) if named_weight.is_none() && stated.is_none() => {
                let name = quote(&dialect.head.names[column]);
                let remedy = format!("pass --graph-weight {name} or --graph-weight none");
                return Err(error!(
                    Ambiguous,
                    "column {name} may or may not hold the edges' weights; {remedy}"
                ));
            }
            _ => named_weight,
        };
        Ok(Self { ends, weight, is_weighted: weight.is_some(), max_width: width })
    }
}

fn fold(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
