//! What the summary says about the main input, so that a wrong guess is seen at once.

use std::fmt;

use serde_json::{Value, json};
use sfmtv_io::Reading;

use crate::summary::counted;

/// The plain summary names this many skipped lines at most.
const MAX_LISTED: usize = 8;

/// How the main input was read.
#[derive(Clone)]
pub enum Read {
    File(Reading),
    Network {
        nodes: usize,
        arcs: usize,
    },
    /// An array of this shape that several ranks share.
    #[cfg_attr(not(feature = "mpi"), allow(dead_code))]
    Slabs(Vec<usize>),
}

impl Read {
    pub fn json(&self) -> Value {
        match self {
            Self::File(reading) => {
                let Reading { values, missing, shape, column, skipped_lines, part, .. } = reading;
                let mut object = json!({ "values": values, "missing": missing, "shape": shape });
                let optional = [
                    ("column", json!(column)),
                    ("skipped_lines", json!(skipped_lines)),
                    (part_name(reading), json!(part)),
                ];
                for (key, value) in optional.into_iter().filter(|(_, value)| !value.is_null()) {
                    object[key] = value;
                }
                object
            }
            Self::Network { nodes, arcs } => {
                json!({ "values": nodes, "missing": 0, "shape": [nodes], "arcs": arcs })
            }
            Self::Slabs(shape) => {
                json!({ "values": shape.iter().product::<usize>(), "missing": 0, "shape": shape })
            }
        }
    }
}

fn part_name(reading: &Reading) -> &'static str {
    if reading.skipped_lines.is_some() { "sheet" } else { "array" }
}

fn write_size(f: &mut fmt::Formatter<'_>, shape: &[usize]) -> fmt::Result {
    let lengths: Vec<String> = shape.iter().map(usize::to_string).collect();
    match shape {
        [] | [_] => write!(f, "read {}", counted(shape.iter().product::<usize>() as u64, "value")),
        _ => write!(f, "read {} values", lengths.join(" × ")),
    }
}

impl fmt::Display for Read {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reading = match self {
            Self::File(reading) => reading,
            Self::Slabs(shape) => return write_size(f, shape),
            Self::Network { nodes, arcs } => {
                return write!(
                    f,
                    "read {} and {}",
                    counted(*nodes as u64, "node"),
                    counted(*arcs as u64, "arc")
                );
            }
        };
        write_size(f, &reading.shape)?;
        for (sort, name) in [("column", &reading.column), (part_name(reading), &reading.part)] {
            if let Some(name) = name {
                write!(f, " of {sort} '{}'", crate::printable(name))?;
            }
        }
        if reading.missing > 0 {
            write!(f, ", {} missing", reading.missing)?;
        }
        let lines = reading.skipped_lines.as_deref().unwrap_or_default();
        if !lines.is_empty() {
            let listed: Vec<String> = lines.iter().take(MAX_LISTED).map(usize::to_string).collect();
            write!(f, "; skipped line{} {}", if lines.len() == 1 { "" } else { "s" }, listed.join(", "))?;
            if lines.len() > MAX_LISTED {
                write!(f, " and {} more", lines.len() - MAX_LISTED)?;
            }
        }
        Ok(())
    }
}
