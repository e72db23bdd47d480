//! The sparse matrices that SciPy's `save_npz` writes, as adjacency matrices.

use std::collections::BTreeMap;

use super::edges::Edges;
use crate::Result;
use crate::archive::Archive;
use crate::array::npy;
use crate::error::{ensure, error};

pub(crate) fn recognizes(arrays: &[String]) -> bool {
    ["format", "shape", "data"].iter().all(|name| arrays.iter().any(|array| array == name))
}

pub(super) fn read(archive: &mut Archive, edges: &mut Edges) -> Result<()> {
    // The format's name is an array of three bytes or characters, after a header that ends its line.
    let format = archive.read("format.npy", |member, _| {
        let mut bytes = Vec::new();
        std::io::Read::read_to_end(&mut std::io::Read::take(member, 1024), &mut bytes)?;
        let name = bytes.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
        Ok(String::from_utf8_lossy(name).replace('\0', ""))
    })?;
    let mut array =
        |name: &str| -> Result<Vec<f64>> { Ok(archive.read(&format!("{name}.npy"), npy::read)?.values) };
    let (shape, weights, nodes) = (array("shape")?, array("data")?, edges.nodes);
    ensure!(
        shape == [nodes as f64; 2],
        Invalid,
        "the matrix has the shape {shape:?}, but the input's {nodes} values need {nodes}×{nodes}"
    );
    let damaged = || error!(Invalid, "the sparse matrix is damaged: its arrays contradict each other");
    let (rows, columns) = match &*format {
        "coo" => (array("row")?, array("col")?),
        "csr" | "csc" => {
            let (starts, inner) = (array("indptr")?, array("indices")?);
            if starts.len() != nodes + 1 || !starts.is_sorted() || starts[0] != 0.0 {
                return Err(damaged());
            }
            let line = |entry: usize| starts.partition_point(|&start| start <= entry as f64) as f64 - 1.0;
            let outer: Vec<f64> = (0..inner.len()).map(line).collect();
            if format == "csr" { (outer, inner) } else { (inner, outer) }
        }
        other => {
            return Err(error!(
                Unsupported,
                "SciPy's format '{other}' is not supported; save `matrix.tocsr()`"
            ));
        }
    };
    let is_node = |index: &f64| index.fract() == 0.0 && (0.0..nodes as f64).contains(index);
    if rows.len() != weights.len()
        || columns.len() != weights.len()
        || !rows.iter().chain(&columns).all(is_node)
    {
        return Err(damaged());
    }
    // As in SciPy, repeated entries add up and zeros are absent.
    let mut sums = BTreeMap::new();
    for (entry, weight) in weights.into_iter().enumerate() {
        sums.entry((rows[entry] as usize, columns[entry] as usize)).or_insert((0.0, entry)).0 += weight;
    }
    let mut present = sums.into_iter().filter(|&(_, (weight, _))| weight != 0.0);
    present.try_for_each(|((i, j), (weight, entry))| {
        edges.push(i, j, weight, entry).map_err(|error| error.during(format_args!("entry {entry}")))
    })
}
