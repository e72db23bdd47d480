//! Small random problems, described a second time without the library, and checks by brute force.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sfmtv::{Graph, Hypergraph, Method, Penalty, Settings};

pub fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

pub fn by(method: Method) -> Settings<'static> {
    let mut settings = Settings::default();
    settings.method = method;
    settings
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64]) {
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * (1.0 + b.abs()) || (a.is_nan() && b.is_nan());
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(close),
        "{found:?} ≠ {expected:?}"
    );
}

/// A seeded source of numbers.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        (self.uniform() * bound as f64) as usize
    }

    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        ((mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb) >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn normal(&mut self) -> f64 {
        (-2.0 * (1.0 - self.uniform()).ln()).sqrt() * (std::f64::consts::TAU * self.uniform()).cos()
    }

    pub fn pick(&mut self, choices: &[f64], count: usize) -> Vec<f64> {
        (0..count).map(|_| choices[self.below(choices.len())]).collect()
    }
}

/// A penalty, the same F as plain lists, and values with many ties.
#[derive(Debug)]
pub struct Case {
    pub penalty: Penalty,
    pub u: Vec<f64>,
    pub lambda: f64,
    arcs: Vec<(usize, usize, f64)>,
    hyperedges: Vec<(Vec<usize>, f64)>,
}

pub fn cases() -> impl Strategy<Value = Case> {
    any::<u64>().prop_map(|seed| Case::new(&mut Random(seed)))
}

impl Case {
    fn new(random: &mut Random) -> Self {
        const SHAPES: [&[usize]; 8] =
            [&[1], &[7], &[1, 5], &[3, 3], &[4, 2], &[2, 2, 2], &[2, 1, 4], &[2, 3]];
        const WEIGHTS: [f64; 5] = [0.0, 0.5, 1.0, 1.0, 3.0];
        let shape = SHAPES[random.below(SHAPES.len())];
        let n: usize = shape.iter().product();
        let (mut arcs, mut hyperedges) = (Vec::new(), Vec::new());
        let edge_weights: Vec<_> = shape.iter().map(|len| random.pick(&WEIGHTS, n - n / len)).collect();
        let mut builder = Penalty::builder(shape);

        let kind = random.below(8);
        if kind < 3 {
            let axis_weights = random.pick(if kind == 0 { &[1.0] } else { &WEIGHTS }, shape.len());
            builder = builder.axis_weights(&axis_weights);
            if kind == 2 {
                builder = builder.edge_weights(&edge_weights.iter().map(Vec::as_slice).collect::<Vec<_>>());
            }
            for axis in 0..shape.len() {
                let stride: usize = shape[axis + 1..].iter().product();
                for (edge, i) in (0..n).filter(|i| i / stride % shape[axis] + 1 < shape[axis]).enumerate() {
                    let weight = axis_weights[axis] * if kind == 2 { edge_weights[axis][edge] } else { 1.0 };
                    arcs.extend([(i, i + stride, weight), (i + stride, i, weight)]);
                }
            }
        } else if kind < 7 {
            let directed = kind.is_multiple_of(2);
            let pairs = (0..n * n).map(|k| (k / n, k % n, WEIGHTS[k % 4 + 1]));
            arcs = pairs.filter(|(i, j, _)| (directed || i < j) && random.below(3) == 0).collect();
            let graph =
                if directed { Graph::directed(n, arcs.clone()) } else { Graph::undirected(n, arcs.clone()) };
            builder = builder.graph(graph.unwrap());
            if !directed {
                arcs.extend(arcs.clone().into_iter().map(|(i, j, weight)| (j, i, weight)));
            }
        }
        if kind >= 5 {
            for weight in random.pick(&WEIGHTS, 3) {
                hyperedges.push(((0..n).filter(|_| random.below(2) == 0).collect::<Vec<_>>(), weight));
            }
            builder = builder.hypergraph(Hypergraph::new(n, hyperedges.clone()).unwrap());
        }
        if random.below(3) == 0 {
            let labels: Vec<i32> = (0..n).map(|_| random.below(3) as i32 * 70 - 1).collect();
            builder = builder.regions(&labels, 0.25);
            // |A ∩ R|·|R ∖ A| is the cut of a clique.
            arcs.extend((0..n * n).map(|k| (k / n, k % n, 0.25)).filter(|&(i, j, _)| labels[i] == labels[j]));
        }

        let values = [-7.0, -2.0, 0.0, 0.0, 1.0, 2.0, 2.0, 9.0, f64::NAN];
        let count = values.len() - random.below(2);
        let u = random.pick(&values[..count], n);
        arcs.retain(|&(i, j, _)| !u[i].is_nan() && !u[j].is_nan());
        hyperedges.iter_mut().for_each(|(members, _)| members.retain(|&i| !u[i].is_nan()));
        let lambda = random.pick(&[0.0, 0.25, 1.0, 1.0, 2.0, 4.0, 100.0], 1)[0];
        Self { penalty: builder.build().unwrap(), u, lambda, arcs, hyperedges }
    }

    /// The Lovász extension.
    pub fn variation(&self, w: &[f64]) -> f64 {
        let spread = |members: &[usize]| {
            let drops = members.iter().flat_map(|&i| members.iter().map(move |&j| w[i] - w[j]));
            drops.fold(0.0, f64::max)
        };
        self.arcs.iter().map(|&(i, j, weight)| weight * (w[i] - w[j]).max(0.0)).sum::<f64>()
            + self.hyperedges.iter().map(|(members, weight)| weight * spread(members)).sum::<f64>()
    }

    /// Every set of the elements that are present.
    pub fn sets(&self) -> impl Iterator<Item = Vec<bool>> {
        let n = self.u.len();
        let all = (0..1_u32 << n).map(move |bits| (0..n).map(|i| bits >> i & 1 == 1).collect::<Vec<_>>());
        all.filter(|set| set.iter().zip(&self.u).all(|(inside, u)| !(*inside && u.is_nan())))
    }

    /// λ·F(A) − s(A).
    pub fn cost(&self, s: &[f64], set: &[bool]) -> f64 {
        let indicator: Vec<f64> = set.iter().map(|&inside| f64::from(inside)).collect();
        self.lambda * self.variation(&indicator) - (0..s.len()).filter(|&i| set[i]).map(|i| s[i]).sum::<f64>()
    }

    pub fn objective(&self, m: &[f64], w: &[f64]) -> f64 {
        let squares =
            (0..w.len()).filter(|&i| !self.u[i].is_nan()).map(|i| m[i] * (w[i] - self.u[i]).powi(2));
        0.5 * squares.sum::<f64>() + self.lambda * self.variation(w)
    }

    /// w is optimal exactly when s = m(u − w) is in λ·B(F) and s·w = λ·f(w).
    #[track_caller]
    pub fn assert_optimal(&self, m: &[f64], w: &[f64]) {
        assert!(w.iter().zip(&self.u).all(|(w, u)| w.is_nan() == u.is_nan()), "{w:?}");
        let s: Vec<f64> =
            (0..w.len()).map(|i| if w[i].is_nan() { 0.0 } else { m[i] * (self.u[i] - w[i]) }).collect();
        assert!(self.sets().all(|set| self.cost(&s, &set) >= -1e-9), "s is not a base: {w:?}");
        let product: f64 = s.iter().zip(w).filter(|(_, w)| !w.is_nan()).map(|(s, w)| s * w).sum();
        assert_close(&[s.iter().sum(), product], &[0.0, self.lambda * self.variation(w)]);
    }
}
