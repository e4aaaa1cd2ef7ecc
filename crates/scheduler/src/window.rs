//! The latest few of a series of numbers.

use std::collections::VecDeque;

/// The last `N` values pushed.
#[derive(Debug, Default)]
pub(crate) struct Window<const N: usize>(VecDeque<f64>);

impl<const N: usize> Window<N> {
    pub(crate) fn push(&mut self, value: f64) {
        if self.0.len() == N {
            self.0.pop_front();
        }
        self.0.push_back(value);
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn is_full(&self) -> bool {
        self.0.len() == N
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = f64> {
        self.0.iter().copied()
    }

    /// The newest less the oldest, when there are at least two.
    pub(crate) fn rise(&self) -> Option<f64> {
        (self.0.len() >= 2).then(|| self.0[self.0.len() - 1] - self.0[0])
    }

    /// The value that `rank` others exceed.
    pub(crate) fn nth_largest(&self, rank: usize) -> Option<f64> {
        let mut sorted: Vec<f64> = self.values().collect();
        sorted.sort_by(|a, b| b.total_cmp(a));
        sorted.get(rank).copied()
    }
}
