//! Minimum cuts and maximum flows between a source and a sink.

use std::slice;

use sfm_core::support::Total;
use sfm_core::{Error, SetSolution, Side};
use sfm_maxflow::{Basis, MaxFlow, NetworkView};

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
    sources: Nodes<'a>,
    sinks: Nodes<'a>,
    arcs: &'a [(usize, usize, f64)],
    side: Option<Side>,
    settings: Settings<'a>,
}

#[derive(Debug, Clone, Copy)]
enum Nodes<'a> {
    One(usize),
    Several(&'a [usize]),
}

impl Nodes<'_> {
    fn all(&self) -> &[usize] {
        match self {
            Self::One(node) => slice::from_ref(node),
            Self::Several(nodes) => nodes,
        }
    }
}

impl<'a> Network<'a> {
    /// A network of `size` nodes.
    pub fn new(size: usize, source: usize, sink: usize, arcs: &'a [(usize, usize, f64)]) -> Self {
        Self { sources: Nodes::One(source), sinks: Nodes::One(sink), ..Self::between(size, &[], &[], arcs) }
    }

    /// A network with several sources and sinks. A cut has all sources on one side, and all sinks on the other.
    ///
    /// ```
    /// let arcs = [(0, 2, 5.0), (1, 2, 1.0), (2, 3, 2.0), (2, 4, 3.0)];
    /// assert_eq!(sfmtv::Network::between(5, &[0, 1], &[3, 4], &arcs).min_cut()?.report.objective, 5.0);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn between(
        size: usize,
        sources: &'a [usize],
        sinks: &'a [usize],
        arcs: &'a [(usize, usize, f64)],
    ) -> Self {
        let (sources, sinks) = (Nodes::Several(sources), Nodes::Several(sinks));
        Self { size, sources, sinks, arcs, side: None, settings: Settings::default() }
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
        self.min_cut_from(&mut WarmStart::default())
    }

    /// As [`min_cut`](Self::min_cut), from the flow that an earlier solve left in `start`; it leaves its own
    /// there. Capacities may have changed and arcs may have been added at the end.
    ///
    /// ```
    /// let mut start = sfmtv::WarmStart::default();
    /// for (last, least) in [(2.0, 2.0), (9.0, 3.0)] {
    ///     let arcs = [(0, 1, 5.0), (1, 2, 3.0), (2, 3, last)];
    ///     assert_eq!(sfmtv::Network::new(4, 0, 3, &arcs).min_cut_from(&mut start)?.report.objective, least);
    /// }
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn min_cut_from(&self, start: &mut WarmStart) -> Result<SetSolution, Error> {
        if self.settings.method != Method::Auto {
            return self.cut_by_oracles(start);
        }
        let _span = tracing::info_span!("min_cut").entered();
        let (control, basis) = (self.settings.start()?, self.basis(start));
        self.settings.run(|| self.checked()?.min_cut(self.side.unwrap_or_default(), basis, control))
    }

    /// A maximum flow and a minimum cut. Only [`Method::Auto`] finds flows.
    pub fn max_flow(&self) -> Result<MaxFlow, Error> {
        self.max_flow_from(&mut WarmStart::default())
    }

    /// As [`max_flow`](Self::max_flow), with a start as for [`min_cut_from`](Self::min_cut_from).
    pub fn max_flow_from(&self, start: &mut WarmStart) -> Result<MaxFlow, Error> {
        if self.settings.method != Method::Auto {
            let reason = format!("{} finds a cut but no flows: use auto", self.settings.method);
            return Err(Error::invalid("method", reason));
        }
        let _span = tracing::info_span!("max_flow").entered();
        let (control, basis) = (self.settings.start()?, self.basis(start));
        self.settings.run(|| self.checked()?.max_flow(self.side.unwrap_or_default(), basis, control))
    }

    fn basis<'s>(&self, start: &'s mut WarmStart) -> &'s mut Basis {
        if self.settings.cold {
            start.network = Basis::default();
        }
        &mut start.network
    }

    fn checked(&self) -> Result<NetworkView<'a>, Error> {
        NetworkView::new(self.size, self.sources.all(), self.sinks.all(), self.arcs)
    }

    /// Turns the arcs at the sources and the sinks into u, and leaves those nodes out as missing.
    fn cut_by_oracles(&self, start: &mut WarmStart) -> Result<SetSolution, Error> {
        self.checked()?;
        // More than any finite cut. The named methods need finite values.
        let uncuttable = 2.0 * self.arcs.iter().map(|arc| arc.2).filter(|c| c.is_finite()).sum::<f64>() + 1.0;
        let arcs = || self.arcs.iter().map(|&(tail, head, capacity)| (tail, head, capacity.min(uncuttable)));
        let mut pulls = vec![0.0; self.size];
        self.sources.all().iter().for_each(|&node| pulls[node] = 1.0);
        self.sinks.all().iter().for_each(|&node| pulls[node] = -1.0);
        let mut u: Vec<f64> = pulls.iter().map(|&pull| if pull == 0.0 { 0.0 } else { f64::NAN }).collect();
        for (tail, head, capacity) in arcs() {
            u[head] += if pulls[tail] > 0.0 { capacity } else { 0.0 };
            u[tail] -= if pulls[head] < 0.0 { capacity } else { 0.0 };
        }
        let penalty = Penalty::builder(&[self.size]).graph(Graph::directed(self.size, arcs())?).build()?;

        self.settings.despite_offset(|settings| {
            let problem = Cut::new(&u, &penalty).settings(settings);
            let mut cut = self.side.map_or(problem, |side| problem.side(side)).solve_from(1.0, start)?;
            self.sources.all().iter().for_each(|&node| cut.mask[node] = true);
            let severed = self.arcs.iter().filter(|&&(tail, head, _)| cut.mask[tail] && !cut.mask[head]);
            let (capacity, shifted) =
                (severed.map(|arc| arc.2).collect::<Total>().get(), cut.report.objective);
            if capacity.is_infinite() && cut.report.is_optimal() {
                return Err(Error::invalid(
                    "network",
                    "arcs of infinite capacity join the source to the sink",
                ));
            }
            cut.report = cut.report.restated(capacity).at_least(0.0);
            Ok((cut, shifted))
        })
    }
}
