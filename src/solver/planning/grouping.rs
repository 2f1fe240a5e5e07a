//! Orders components so that neighbours have cuts that look alike: sharing a model then loses least.

use crate::error::Result;
use crate::linalg::storage::{collected, filled};
use crate::solver::Reply;

/// A cut is summed up by its level and by this many signed sums of its entries, less one.
const SKETCH: usize = 8;

type Sketch = [f64; SKETCH];

fn sketch(reply: &Reply) -> Sketch {
    let (mut sketch, (level, gradient, _)) = ([0.0; SKETCH], reply.cut(reply.main_cut()));
    gradient.for_each(|i, entry| {
        let signs =
            ((i as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 48;
        (1..SKETCH).for_each(|k| sketch[k] += if signs >> k & 1 == 1 { entry } else { -entry });
    });
    sketch[0] = level;
    sketch.map(|entry| if entry.is_finite() { entry } else { 0.0 })
}

fn variances(sketches: &[Sketch], members: &[usize]) -> Sketch {
    let mean = |of: &dyn Fn(usize) -> f64| members.iter().map(|&j| of(j)).sum::<f64>() / members.len() as f64;
    std::array::from_fn(|k| {
        let centre = mean(&|j| sketches[j][k]);
        mean(&|j| (sketches[j][k] - centre).powi(2))
    })
}

/// Splits `members`, which fill the groups in `groups`, where they vary most, and so on down to single groups.
fn split(sketches: &[Sketch], members: &mut [usize], groups: std::ops::Range<usize>, first: &impl Fn(usize) -> usize) {
    if groups.len() > 1 {
        let (variances, middle) = (variances(sketches, members), groups.start + groups.len() / 2);
        let k = (0..SKETCH).max_by(|&a, &b| variances[a].total_cmp(&variances[b])).unwrap_or(0);
        members.sort_unstable_by(|&a, &b| sketches[a][k].total_cmp(&sketches[b][k]).then(a.cmp(&b)));
        let (lower, upper) = members.split_at_mut(first(middle) - first(groups.start));
        split(sketches, lower, groups.start..middle, first);
        split(sketches, upper, middle..groups.end, first);
    }
}

/// An order of the components that gave these `replies`, for so many `groups` of neighbours.
pub fn by_likeness(replies: &[Reply], groups: usize) -> Result<Vec<usize>> {
    let (mut sketches, mut order) = (filled(replies.len(), [0.0; SKETCH])?, collected(0..replies.len())?);
    sketches.iter_mut().zip(replies).for_each(|(own, reply)| *own = sketch(reply));
    // The levels count as much as one sum of entries does.
    let spread = variances(&sketches, &order);
    let weight = (spread[1..].iter().sum::<f64>() / (SKETCH - 1) as f64 / spread[0]).sqrt();
    sketches.iter_mut().for_each(|sketch| sketch[0] *= if weight.is_normal() { weight } else { 1.0 });
    split(&sketches, &mut order, 0..groups, &|group| (group as u128 * replies.len() as u128 / groups as u128) as usize);
    Ok(order)
}
