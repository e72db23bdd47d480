//! Branch-free pooling of the falling runs in one chunk.

/// Items per chunk. Its arrays fit the first-level cache.
pub(crate) const CHUNK: usize = 512;

/// A chunk's blocks so far.
#[derive(Debug, Clone)]
pub(crate) struct Runs {
    len: usize,
    mean: [f64; CHUNK],
    weight: [f64; CHUNK],
    start: [u16; CHUNK],
    /// 1 where a block continues the run before it, else 0.
    carried: [f64; CHUNK],
    run_sum: [f64; CHUNK],
    run_weight: [f64; CHUNK],
    run_last: [u16; CHUNK],
}

impl Runs {
    pub(crate) fn new() -> Self {
        let (floats, indices) = ([0.0; CHUNK], [0; CHUNK]);
        Self {
            len: 0,
            mean: floats,
            weight: floats,
            start: indices,
            carried: floats,
            run_sum: floats,
            run_weight: floats,
            run_last: indices,
        }
    }

    /// Takes the items of positive weight. Returns false, and must not be used, unless every number is
    /// valid and so moderate that sums of products stay in range.
    pub(crate) fn load(&mut self, values: &[f64], weights: Option<&[f64]>, sign: f64) -> bool {
        let len = values.len();
        let (mut moderate, mut zeros) = (true, false);
        for (mean, value) in self.mean.iter_mut().zip(values) {
            *mean = sign * value;
            moderate &= value.abs() <= 1e250;
        }
        match weights {
            Some(weights) => {
                for (copy, &weight) in self.weight.iter_mut().zip(weights) {
                    *copy = weight;
                    zeros |= weight == 0.0;
                    moderate &= (1e-30..=1e30).contains(&weight) | (weight == 0.0);
                }
            }
            None => self.weight[..len].fill(1.0),
        }
        self.start.iter_mut().zip(0..len as u16).for_each(|(start, i)| *start = i);
        self.len = len;
        if zeros {
            self.len = 0;
            for i in 0..len {
                let k = self.len;
                (self.mean[k], self.weight[k], self.start[k]) = (self.mean[i], self.weight[i], i as u16);
                self.len += usize::from(self.weight[i] > 0.0);
            }
        }
        moderate
    }

    /// Pools runs until a pass removes less than an eighth of the blocks.
    pub(crate) fn shrink(&mut self) {
        while self.len > 4 {
            let before = self.len;
            self.pool_runs();
            if 8 * self.len > 7 * before {
                break;
            }
        }
    }

    /// Each block's position in the chunk, mean and weight.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = (usize, f64, f64)> {
        (0..self.len).map(|i| (usize::from(self.start[i]), self.mean[i], self.weight[i]))
    }

    fn pool_runs(&mut self) {
        // Indices are below CHUNK. Taking the remainder tells the compiler so.
        let len = self.len.min(CHUNK);
        // In a loop of its own this is a vector mask; inside the next one it would become a branch.
        for i in 1..len {
            self.carried[i] = if self.mean[i] > self.mean[i - 1] { 0.0 } else { 1.0 };
        }
        self.carried[0] = 1.0;
        let (mut run, mut sum, mut weight) = (0, 0.0, 0.0);
        for i in 0..len {
            let carried = self.carried[i];
            run += usize::from(carried.to_bits() == 0);
            sum = carried * sum + self.weight[i] * self.mean[i];
            weight = carried * weight + self.weight[i];
            let slot = run % CHUNK;
            (self.run_sum[slot], self.run_weight[slot], self.run_last[slot]) = (sum, weight, i as u16);
        }
        self.len = run + 1;
        let mut first = 0;
        for run in 0..self.len.min(CHUNK) {
            let last = usize::from(self.run_last[run]) % CHUNK;
            // Holding the mean within the run's range keeps single items and ties exact.
            let (high, low) = (self.mean[first % CHUNK], self.mean[last]);
            let mean = self.run_sum[run] / self.run_weight[run];
            let mean = if mean < high { mean } else { high };
            self.mean[run] = if mean > low { mean } else { low };
            self.weight[run] = self.run_weight[run];
            self.start[run] = self.start[first % CHUNK];
            first = last + 1;
        }
    }
}
