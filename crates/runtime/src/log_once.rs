//! Keeps a fault that lasts, or that every retry meets again, from filling the log.

/// The faults that have been logged since the last success.
#[derive(Clone, Debug, Default)]
pub struct LogOnce(Vec<String>);

impl LogOnce {
    /// A fault whose text keeps changing is logged no more than this many times.
    const MAX_FAULTS: usize = 8;

    /// Whether `fault` should be logged now. It will not be again until after [`Self::clear`].
    pub fn is_new(&mut self, fault: &str) -> bool {
        let is_new = self.0.len() < Self::MAX_FAULTS && self.0.iter().all(|logged| logged != fault);
        if is_new {
            self.0.push(fault.to_owned());
        }
        is_new
    }

    /// Notes a success, and returns whether any fault had been logged before it.
    pub fn clear(&mut self) -> bool {
        !std::mem::take(&mut self.0).is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn alternating_faults_are_each_logged_once_until_a_success() {
        let mut log = LogOnce::default();
        assert_eq!(["a", "b", "a", "b"].map(|fault| log.is_new(fault)), [true, true, false, false]);
        assert_eq!([log.clear(), log.clear(), log.is_new("a")], [true, false, true]);
    }

    #[test]
    fn fault_whose_text_keeps_changing_is_logged_a_few_times() {
        let mut log = LogOnce::default();
        assert_eq!((0..1000).filter(|number| log.is_new(&number.to_string())).count(), 8);
    }
}
