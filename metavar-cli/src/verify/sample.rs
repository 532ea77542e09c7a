//! Chooses the variants to verify.

use fastrand::Rng;
use metavar_spec::Variant;

/// Keeps `size` of the variants in `lists`, one list a generator, in their order.
///
/// Generators take turns, so a small one is not crowded out by a large one.
pub(super) fn keep(lists: &mut [Vec<Variant>], size: usize, rng: &mut Rng) {
    let mut quotas = vec![0; lists.len()];
    let mut open: Vec<_> = (0..lists.len()).collect();
    rng.shuffle(&mut open);
    let mut left = size;
    while left > 0 && !open.is_empty() {
        open.retain(|&index| quotas[index] < lists[index].len());
        for &index in open.iter().take(left) {
            quotas[index] += 1;
        }
        left = left.saturating_sub(open.len());
    }
    for (list, quota) in lists.iter_mut().zip(quotas) {
        rng.shuffle(list);
        list.truncate(quota);
        list.sort_unstable();
    }
}
