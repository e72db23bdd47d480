/// Implements [`SetFunction`](sfm_core::SetFunction) for a type with a field `size` and a method
/// `edges` that yields (i, j, weight) for the edges of positive weight, which must form a forest, with
/// each element as `i` at most once and only after all edges in which it is `j`.
macro_rules! cut_function {
    ($forest:ty) => {
        impl sfm_core::SetFunction for $forest {
            fn size(&self) -> usize {
                self.size
            }

            fn value(&self, set: &[bool]) -> f64 {
                let cut = self.edges().filter(|&(i, j, _)| set[i] != set[j]);
                cut.map(|(_, _, weight)| weight).collect::<sfm_core::support::Total>().get()
            }

            fn increments(&self, partition: &sfm_core::OrderedPartition, increments: &mut [f64]) {
                let block = partition.block_of();
                increments.fill(0.0);
                for (i, j, weight) in self.edges().filter(|&(i, j, _)| block[i] != block[j]) {
                    increments[block[i].min(block[j]) as usize] += weight;
                    increments[block[i].max(block[j]) as usize] -= weight;
                }
            }

            fn greedy_base(&self, order: &[u32], base: &mut [f64]) {
                let mut rank = vec![0; order.len()];
                order.iter().zip(0..).for_each(|(&element, position)| rank[element as usize] = position);
                base.fill(0.0);
                for (i, j, weight) in self.edges() {
                    let pull = crate::message::pull(rank[i], rank[j], weight);
                    base[i] -= pull;
                    base[j] += pull;
                }
            }

            fn lovasz(&self, w: &[f64]) -> f64 {
                let jumps = self.edges().filter(|&(i, j, _)| w[i] != w[j]);
                let costs = jumps.map(|(i, j, weight)| weight * (w[i] - w[j]).abs());
                costs.collect::<sfm_core::support::Total>().get()
            }

            fn marginal_bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
                upper.fill(0.0);
                for (i, j, weight) in self.edges() {
                    upper[i] += weight;
                    upper[j] += weight;
                }
                lower.iter_mut().zip(upper).for_each(|(lower, upper)| *lower = -*upper);
            }

            fn pieces(&self, partition: &sfm_core::OrderedPartition, representative: &mut [u32]) {
                let block = partition.block_of();
                representative.iter_mut().zip(0..).for_each(|(slot, element)| *slot = element);
                for (i, j, _) in self.edges().rev().filter(|&(i, j, _)| block[i] == block[j]) {
                    representative[i] = representative[j];
                }
            }

            fn precedences(&self, partition: &sfm_core::OrderedPartition, pairs: &mut Vec<(u32, u32)>) {
                let block = partition.block_of();
                let ends = self.edges().map(|(i, j, _)| (block[i].min(block[j]), block[i].max(block[j])));
                pairs.extend(ends.filter(|(earlier, later)| earlier != later));
            }

            fn is_cut_like(&self) -> bool {
                true
            }

            fn is_integer_valued(&self, scale: f64) -> bool {
                self.edges().all(|(_, _, weight)| weight.is_infinite() || (scale * weight).fract() == 0.0)
            }
        }
    };
}

pub(crate) use cut_function;
