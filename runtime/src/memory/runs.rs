//! A set of free address ranges that merges neighbours.

use core::ops::Range;
use std::collections::{BTreeMap, BTreeSet};

/// Disjoint runs, none touching another, indexed by place (to merge) and by length (to fit).
#[derive(Debug, Default)]
pub(super) struct Runs {
    end_by_start: BTreeMap<usize, usize>,
    lengths_and_starts: BTreeSet<(usize, usize)>,
}

impl Runs {
    /// Adds `run`, and returns the run that it has become part of.
    pub(super) fn insert(&mut self, mut run: Range<usize>) -> Range<usize> {
        if let Some((&start, &end)) = self.end_by_start.range(..run.start).next_back()
            && end == run.start
        {
            self.remove(start..end);
            run.start = start;
        }
        if let Some(&end) = self.end_by_start.get(&run.end) {
            self.remove(run.end..end);
            run.end = end;
        }
        self.end_by_start.insert(run.start, run.end);
        self.lengths_and_starts.insert((run.len(), run.start));
        run
    }

    /// Removes one whole run.
    pub(super) fn remove(&mut self, run: Range<usize>) {
        self.end_by_start.remove(&run.start);
        self.lengths_and_starts.remove(&(run.len(), run.start));
    }

    /// Removes `wanted` bytes from the shortest run that has them, or else the longest run if it
    /// has `needed` bytes.
    pub(super) fn take(&mut self, needed: usize, wanted: usize) -> Option<Range<usize>> {
        let &(length, start) =
            (self.at_least(wanted).next()).or(self.at_least(needed).next_back())?;
        self.remove(start..start + length);
        if length > wanted {
            self.insert(start + wanted..start + length);
        }
        Some(start..start + length.min(wanted))
    }

    /// The lengths and starts of the runs of `length` bytes or more, shortest first.
    pub(super) fn at_least(
        &self,
        length: usize,
    ) -> impl DoubleEndedIterator<Item = &(usize, usize)> {
        self.lengths_and_starts.range((length, 0)..)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::vec::Vec;

    #[test]
    fn agrees_with_a_bitmap() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut runs, mut is_free, mut taken) = (Runs::default(), [true; 200], Vec::new());
        runs.insert(0..200);
        for _ in 0..5_000 {
            let longest = is_free.split(|free| !free).map(<[_]>::len).max().unwrap();
            if taken.is_empty() || random.bool() {
                let needed = random.usize(1..12);
                let wanted = needed + random.usize(0..12);
                let run = runs.take(needed, wanted);
                let expected = (longest >= needed).then_some(longest.min(wanted));
                assert_eq!(run.as_ref().map(Range::len), expected);
                if let Some(run) = run {
                    assert!(!is_free[run.clone()].contains(&false));
                    is_free[run.clone()].fill(false);
                    taken.push(run);
                }
            } else {
                let run = taken.swap_remove(random.usize(..taken.len()));
                is_free[run.clone()].fill(true);
                runs.insert(run);
            }
        }
    }
}
