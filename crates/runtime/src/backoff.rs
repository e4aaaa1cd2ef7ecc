//! Growing waits between retries.

use std::time::Duration;

/// Waits that double from `first` up to `longest`.
#[derive(Clone, Debug)]
pub struct Backoff {
    first: Duration,
    longest: Duration,
    factor: u32,
    failures: u32,
}

impl Backoff {
    /// A backoff that has seen no failure.
    pub const fn new(first: Duration, longest: Duration) -> Self {
        Self { first, longest, factor: 2, failures: 0 }
    }

    /// Makes each wait `factor` times the last, in place of twice.
    pub const fn with_factor(self, factor: u32) -> Self {
        Self { factor, ..self }
    }

    /// Counts a failure, and returns the wait before the next try.
    pub fn next_wait(&mut self) -> Duration {
        let wait = self.first.saturating_mul(self.factor.saturating_pow(self.failures)).min(self.longest);
        self.failures = self.failures.saturating_add(1);
        wait
    }

    /// Like [`Self::next_wait`], but shortened at random by up to a half, so that connections that failed
    /// together do not all retry together.
    pub fn next_wait_with_jitter(&mut self) -> Duration {
        self.next_wait().mul_f64(0.5 + fastrand::f64() / 2.0)
    }

    /// Goes back to the first wait, after a success.
    pub fn reset(&mut self) {
        self.failures = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_double_to_the_longest_and_start_again_after_a_success() {
        let mut backoff = Backoff::new(Duration::from_secs(1), Duration::from_secs(5));
        let waits: Vec<u64> = (0..100).map(|_| backoff.next_wait().as_secs()).collect();
        assert_eq!(waits[..4], [1, 2, 4, 5]);
        assert_eq!(waits[99], 5);
        backoff.reset();
        assert!((0.5..=1.0).contains(&backoff.next_wait_with_jitter().as_secs_f64()));
    }
}
