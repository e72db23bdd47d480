//! A λ for each group, from that group's own noise.

use std::hash::Hash;
use std::time::Instant;

use sfm_core::{Error, Solution, validate};

use super::Denoise;
use crate::data::total;
use crate::penalty::numbered;
use crate::{Graph, Penalty};

impl Denoise<'_> {
    /// Fits each group of equal labels by itself, at the λ that [`noise_lambda`](Self::noise_lambda) gives for it
    /// alone. Returns the fit and those λ, in the order in which the labels first appear.
    ///
    /// Edges between groups are dropped. The penalty must have one channel, and nothing but edges.
    ///
    /// ```
    /// let loud: Vec<f64> = (0..40).map(|i| f64::from(i * i % 7)).collect();
    /// let values = [loud.clone(), loud.iter().map(|value| value / 8.0).collect()].concat();
    /// let penalty = sfmtv::Penalty::grid(&[80])?;
    /// let (_, lambdas) = sfmtv::Denoise::new(&values, &penalty).solve_by_group(&[[0; 40], [1; 40]].concat())?;
    /// assert!((lambdas[0] / lambdas[1] - 8.0).abs() < 1e-9);
    /// # Ok::<(), sfmtv::Error>(())
    /// ```
    pub fn solve_by_group<L: Copy + Eq + Hash>(&self, labels: &[L]) -> Result<(Solution, Vec<f64>), Error> {
        let (began, data) = (Instant::now(), self.data()?);
        if self.penalty.layout.channels != 1 || !self.penalty.terms(0).has_only_edges() {
            return Err(Error::invalid(
                "groups",
                "have a λ each only on one channel, with no terms but edges",
            ));
        }
        validate::length("groups", self.values.len(), labels.len())?;
        let (channel, all) = (data.channel(0)?, numbered(labels));
        let mut group_of: Vec<Option<usize>> =
            channel.reduce(&all.iter().copied().map(Some).collect::<Vec<_>>());
        channel.isolated().for_each(|element| group_of[element] = None);

        // Each group's elements, and its edges by their ends' places among those.
        let count = all.iter().max().map_or(0, |last| last + 1);
        let (mut members, mut edges) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        let mut place = vec![0; group_of.len()];
        for (element, group) in group_of.iter().enumerate().filter_map(|(i, group)| Some((i, (*group)?))) {
            place[element] = members[group].len();
            members[group].push(element);
        }
        channel.terms.for_each_edge(|(i, j, weight)| {
            if let Some(group) = group_of[i].filter(|_| group_of[i] == group_of[j]) {
                edges[group].push((place[i], place[j], weight));
            }
        });

        let (mut fit, mut lambdas, mut reports) = (vec![0.0; group_of.len()], vec![0.0; count], Vec::new());
        for (group, (members, edges)) in
            members.iter().zip(edges).enumerate().filter(|(_, (own, _))| !own.is_empty())
        {
            let builder = Penalty::builder(&[members.len()]);
            let penalty = if channel.terms.lone_chain().is_some() {
                let mut along = vec![0.0; members.len() - 1];
                edges.into_iter().for_each(|(i, _, weight)| along[i] = weight);
                builder.edge_weights(&[&along]).build()?
            } else {
                let graph =
                    if channel.terms.edges.is_directed() { Graph::directed } else { Graph::undirected };
                builder.graph(graph(members.len(), edges)?).build()?
            };
            let own = |array: &[f64]| members.iter().map(|&element| array[element]).collect::<Vec<f64>>();
            let (values, weights) = (own(&channel.values), channel.weights.as_deref().map(own));
            let settings = self.settings.since(began);
            let part = Denoise {
                values: &values,
                penalty: &penalty,
                weights: weights.as_deref(),
                settings,
                ..*self
            };
            lambdas[group] = part.noise_lambda()?;
            let solution = part.solve(lambdas[group])?;
            members.iter().zip(solution.values).for_each(|(&element, value)| fit[element] = value);
            reports.push(solution.report);
        }
        Ok((Solution::new(channel.restore(fit, f64::NAN), total(&reports)?), lambdas))
    }
}
