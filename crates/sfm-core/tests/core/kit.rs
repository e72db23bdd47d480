//! The conformance kit accepts a sound oracle, and names each fault planted in it.

use sfm_core::conformance::check;
use sfm_core::{BlockCheck, Checked, Error, Oracle, OrderedPartition, SetFunction, Signal};

use crate::Arcs;

struct Faulty {
    sound: Arcs,
    fault: &'static str,
}

impl SetFunction for Faulty {
    fn size(&self) -> usize {
        self.sound.size()
    }

    fn value(&self, set: &[bool]) -> f64 {
        self.sound.value(set)
            + match self.fault {
                "value" => 1.0,
                "submodularity" => 0.001 * f64::from(set[0] && set[3]),
                "is_cut_like" => f64::from(set[0]),
                _ => 0.0,
            }
    }

    fn increments(&self, partition: &OrderedPartition, increments: &mut [f64]) {
        let mut set = vec![false; self.size()];
        for (block, increment) in partition.blocks().zip(increments) {
            if self.fault == "increments" {
                set.fill(false);
            }
            let before = self.value(&set);
            block.iter().for_each(|&element| set[element as usize] = true);
            *increment = self.value(&set) - before;
        }
    }

    fn greedy_base(&self, order: &[u32], base: &mut [f64]) {
        self.sound.greedy_base(order, base);
        if self.fault == "greedy_base" {
            let by_position: Vec<f64> = order.iter().map(|&element| base[element as usize]).collect();
            base.copy_from_slice(&by_position);
        }
    }

    fn lovasz(&self, w: &[f64]) -> f64 {
        let sign = if self.fault == "lovasz" { -1.0 } else { 1.0 };
        self.sound.lovasz(&w.iter().map(|w| sign * w).collect::<Vec<_>>())
    }

    fn marginal_bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        lower.fill(if self.fault == "marginal_bounds" { 0.0 } else { f64::NEG_INFINITY });
        upper.fill(f64::INFINITY);
    }

    fn pieces(&self, partition: &OrderedPartition, representative: &mut [u32]) {
        self.sound.pieces(partition, representative);
        if self.fault == "pieces" {
            representative.copy_from_slice(&[0, 1, 2, 3]);
        }
    }

    fn precedences(&self, partition: &OrderedPartition, pairs: &mut Vec<(u32, u32)>) {
        self.sound.precedences(partition, pairs);
        if self.fault == "precedences" {
            pairs.truncate(1);
        }
    }

    fn pieces_of(&self, partition: &OrderedPartition, _chosen: &[bool], representative: &mut [u32]) {
        if self.fault != "pieces_of" {
            self.pieces(partition, representative);
        }
    }

    fn borders_of(
        &self,
        partition: &OrderedPartition,
        chosen: &[bool],
        increments: &mut [f64],
        pairs: &mut Vec<(u32, u32)>,
    ) {
        self.increments(partition, increments);
        if self.fault != "borders_of" || !chosen.contains(&false) {
            self.precedences(partition, pairs);
        }
    }

    fn is_cut_like(&self) -> bool {
        true
    }

    fn is_integer_valued(&self, scale: f64) -> bool {
        self.fault == "is_integer_valued" || scale == 2.0
    }
}

impl Oracle for Faulty {
    fn minimize(&mut self, s: &[f64], set: &mut [bool]) -> Result<(), Error> {
        let stale = set[2];
        self.sound.minimize(s, set)?;
        set[2] |= stale && self.fault == "minimize";
        Ok(())
    }

    fn check_blocks(&mut self, check: &BlockCheck<'_>, inside: &mut [bool]) -> Result<Checked, Error> {
        self.sound.minimize(check.s, inside)?;
        Ok(if self.fault == "check_blocks" { Checked::Blockwise } else { Checked::Global })
    }

    fn project(&mut self, signal: Signal<'_>, _lambda: f64, w: &mut [f64]) -> Result<bool, Error> {
        if self.fault == "project" {
            w.copy_from_slice(signal.values());
        }
        Ok(self.fault == "project")
    }
}

fn path(middle: f64) -> Arcs {
    Arcs(4, vec![(0, 1, 1.5), (1, 0, 1.0), (1, 2, middle), (2, 1, 1.0), (2, 3, 1.0), (3, 2, 2.0)])
}

#[test]
fn a_sound_oracle_passes() {
    for middle in [2.0, f64::INFINITY] {
        check(&mut Faulty { sound: path(middle), fault: "" }).unwrap();
    }
    check(&mut Arcs(0, vec![])).unwrap();
}

#[test]
fn each_fault_is_named() {
    let faults = "value submodularity increments greedy_base lovasz marginal_bounds pieces precedences \
                  pieces_of borders_of is_cut_like is_integer_valued minimize check_blocks project";
    for fault in faults.split_whitespace() {
        assert_eq!(check(&mut Faulty { sound: path(2.0), fault }).expect_err(fault).property, fault);
    }
}

#[test]
fn a_large_function_is_refused() {
    assert_eq!(check(&mut Arcs(64, vec![])).unwrap_err().property, "size");
}
