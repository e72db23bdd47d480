use sfm_core::{BlockCheck, Checked, Control, Error, Oracle, Side, Signal, validate};

use crate::cut::cut_function;
use crate::divide::{self, Branch};
use crate::message::{capacity, decide, message, pull};

/// The cut of a graph without cycles.
///
/// A minimization takes O(n). A projection divides and conquers, in O(n) per level: a few tens of levels
/// on real data, and at most one per distinct value of the result.
///
/// ```
/// use sfm_core::{Oracle, Signal};
///
/// let mut star = sfm_chain::Forest::new(4, [(0, 1, 1.0), (0, 2, 1.0), (0, 3, 1.0)])?;
/// let mut w = [0.0; 4];
/// star.project(Signal::new(&[9.0, 0.0, 0.0, 2.0])?, 1.0, &mut w)?;
/// assert_eq!(w, [6.0, 1.0, 1.0, 3.0]);
/// # Ok::<(), sfm_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Forest {
    size: usize,
    /// One per element, children before their parents.
    links: Vec<Link>,
    advantage: Vec<f64>,
}

/// A root is its own parent, with weight zero.
#[derive(Debug, Clone, Copy)]
struct Link {
    child: u32,
    parent: u32,
    weight: f64,
}

impl Link {
    fn ends(&self) -> (usize, usize) {
        (self.child as usize, self.parent as usize)
    }
}

impl Forest {
    /// A forest on `size` elements from its edges (i, j, weight). Loops and edges of weight zero are
    /// ignored; a cycle among the others, or a repeated edge, is an error.
    pub fn new(size: usize, edges: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Self, Error> {
        validate::size("number of elements", size)?;
        let edges: Vec<_> = edges.into_iter().collect();
        validate::capacities("edge weights", &edges.iter().map(|edge| edge.2).collect::<Vec<_>>())?;
        // The exclusive or of the edges at an element names the last one left.
        let (mut degree, mut last) = (vec![0_usize; size], vec![0; size]);
        for (index, &(i, j, weight)) in edges.iter().enumerate() {
            if i.max(j) >= size {
                return Err(Error::OutOfRange { what: "edges", index, element: i.max(j), len: size });
            }
            for end in [i, j].into_iter().filter(|_| i != j && weight > 0.0) {
                degree[end] += 1;
                last[end] ^= index;
            }
        }
        let root = |element: usize| Link { child: element as u32, parent: element as u32, weight: 0.0 };
        let mut links: Vec<Link> = (0..size).filter(|&element| degree[element] == 0).map(root).collect();
        for mut leaf in 0..size {
            while degree[leaf] == 1 {
                let (i, j, weight) = edges[last[leaf]];
                let parent = i + j - leaf;
                links.push(Link { child: leaf as u32, parent: parent as u32, weight });
                last[parent] ^= last[leaf];
                (degree[leaf], degree[parent]) = (0, degree[parent] - 1);
                if degree[parent] == 0 {
                    links.push(root(parent));
                }
                leaf = parent;
            }
        }
        if let Some(element) = degree.iter().position(|&degree| degree > 0) {
            return Err(Error::invalid(
                "edges",
                format!("they hold a cycle in the component of element {element}"),
            ));
        }
        Ok(Self { size, links, advantage: Vec::new() })
    }

    fn edges(&self) -> impl DoubleEndedIterator<Item = (usize, usize, f64)> {
        self.links
            .iter()
            .filter(|link| link.weight > 0.0)
            .map(|link| (link.ends().0, link.ends().1, link.weight))
    }

    fn pass_all(&mut self, s: &[f64], block: impl Fn(usize) -> u32, inside: &mut [bool]) {
        self.advantage.clear();
        self.advantage.extend_from_slice(s);
        pass(&self.links, block, &mut self.advantage, inside);
    }
}

/// Minimizes within each block. `advantage` starts as s.
fn pass(links: &[Link], block: impl Fn(usize) -> u32, advantage: &mut [f64], inside: &mut [bool]) {
    for link in links {
        let (i, j) = link.ends();
        if block(i) == block(j) {
            advantage[j] += message(advantage[i], link.weight);
        } else {
            advantage[i] += pull(block(i), block(j), link.weight);
            advantage[j] += pull(block(j), block(i), link.weight);
        }
    }
    for link in links.iter().rev() {
        let (i, j) = link.ends();
        let capacity = if block(i) == block(j) { link.weight } else { 0.0 };
        inside[i] = decide(advantage[i], capacity, inside[j], Side::Smallest);
    }
}

cut_function!(Forest);

impl Oracle for Forest {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        self.pass_all(s, |_| 0, set);
        Ok(())
    }

    fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
        self.pass_all(check.s, |element| check.partition.block_of()[element], inside);
        Ok(Checked::Blockwise)
    }

    fn project(&mut self, signal: Signal<'_>, lambda: f64, w: &mut [f64]) -> Result<bool, Error> {
        validate::lambda(lambda)?;
        validate::length("values", self.size, signal.values().len())?;
        let branches = self.links.iter().map(|&Link { child, parent, weight }| Branch {
            child,
            parent,
            capacities: [capacity(lambda, weight); 2],
        });
        divide::solve(branches.collect(), signal, &[], w, Control::default());
        Ok(true)
    }
}
