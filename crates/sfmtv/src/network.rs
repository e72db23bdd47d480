//! Minimum cuts and maximum flows between a source and a sink.

use sfm_core::{Error, SetSolution, Side, Status};
use sfm_maxflow::MaxFlow;

use crate::graph::checked;
use crate::{Cut, Graph, Method, Penalty, Settings, WarmStart};

/// A network of arcs (tail, head, capacity) on the nodes 0, …, n − 1.
///
/// Parallel arcs add up, and an infinite capacity is an arc that may not be cut.
///
/// ```
/// let arcs = [(0, 1, 5.0), (1, 2, 2.0), (0, 2, 1.0)];
/// let most = sfmtv::Network::new(3, 0, 2, &arcs).max_flow()?;
/// assert_eq!((most.cut.report.objective, most.flows), (3.0, vec![2.0, 2.0, 1.0]));
/// assert_eq!(most.cut.mask, [true, true, false]);
/// # Ok::<(), sfmtv::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Network<'a> {
    size: usize,
    source: usize,
    sink: usize,
    arcs: &'a [(usize, usize, f64)],
    side: Option<Side>,
    settings: Settings<'a>,
}

impl<'a> Network<'a> {
    /// A network of `size` nodes.
    pub fn new(size: usize, source: usize, sink: usize, arcs: &'a [(usize, usize, f64)]) -> Self {
        Self { size, source, sink, arcs, side: None, settings: Settings::default() }
    }

    /// Which of the minimum cuts' source sides to return, as for [`Cut::side`].
    pub fn side(self, side: Side) -> Self {
        Self { side: Some(side), ..self }
    }

    /// How to solve it.
    pub fn settings(self, settings: Settings<'a>) -> Self {
        Self { settings, ..self }
    }

    /// The source's side of a minimum cut, by any method. The objective is its capacity.
    ///
    /// ```
    /// let cut = sfmtv::Network::new(3, 0, 2, &[(0, 1, 1.0), (1, 2, 2.0)]).min_cut()?;
    /// assert_eq!((cut.mask, cut.report.objective), (vec![true, false, false], 1.0));
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn min_cut(&self) -> Result<SetSolution, Error> {
        if self.settings.method != Method::Auto {
            return self.cut_by_oracles();
        }
        let _span = tracing::info_span!("min_cut").entered();
        let control = self.settings.start()?;
        self.settings.run(|| self.checked()?.min_cut(self.side.unwrap_or_default(), control))
    }

    /// A maximum flow and a minimum cut. Only [`Method::Auto`] finds flows.
    pub fn max_flow(&self) -> Result<MaxFlow, Error> {
        if self.settings.method != Method::Auto {
            let reason = format!("{} finds a cut but no flows: use auto", self.settings.method);
            return Err(Error::invalid("method", reason));
        }
        let _span = tracing::info_span!("max_flow").entered();
        let control = self.settings.start()?;
        self.settings.run(|| self.checked()?.max_flow(self.side.unwrap_or_default(), control))
    }

    fn checked(&self) -> Result<sfm_maxflow::Network, Error> {
        sfm_maxflow::Network::new(self.size, self.source, self.sink, self.arcs.iter().copied())
    }

    /// Turns the arcs at the source and the sink into u, and leaves those two nodes out as missing.
    fn cut_by_oracles(&self) -> Result<SetSolution, Error> {
        self.checked()?;
        let mut arcs = checked(self.size, self.arcs.iter().copied())?;
        // More than any finite cut. The named methods need finite values.
        let uncuttable = 2.0 * arcs.iter().map(|arc| arc.2).filter(|c| c.is_finite()).sum::<f64>() + 1.0;
        let mut u = vec![0.0; self.size];
        for (tail, head, capacity) in &mut arcs {
            *capacity = capacity.min(uncuttable);
            u[*head] += if *tail == self.source { *capacity } else { 0.0 };
            u[*tail] -= if *head == self.sink { *capacity } else { 0.0 };
        }
        (u[self.source], u[self.sink]) = (f64::NAN, f64::NAN);
        let penalty = Penalty::builder(&[self.size]).graph(Graph::directed(self.size, arcs)?).build()?;

        let mut start = WarmStart::default();
        self.settings.despite_offset(|settings| {
            let problem = Cut::new(&u, &penalty).settings(settings);
            let mut cut = self.side.map_or(problem, |side| problem.side(side)).solve_from(1.0, &mut start)?;
            cut.mask[self.source] = true;
            let severed = self.arcs.iter().filter(|&&(tail, head, _)| cut.mask[tail] && !cut.mask[head]);
            let shifted =
                std::mem::replace(&mut cut.report.objective, severed.fold(0.0, |sum, arc| sum + arc.2));
            let report = &mut cut.report;
            if report.objective.is_infinite() {
                if report.status == Status::Optimal {
                    return Err(Error::invalid(
                        "network",
                        "arcs of infinite capacity join the source to the sink",
                    ));
                }
                report.gap = f64::INFINITY;
            }
            report.gap = report.gap.min(report.objective);
            Ok((cut, shifted))
        })
    }
}
