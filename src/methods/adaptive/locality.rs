//! How far cuts are trusted when f is not convex.
//!
//! A cut taken at the distance s has the error max(|e|, γs²), which is Kiwiel's locality measure. γ is at least the
//! concavity that the present cuts show. A far cut can also block the way down without contradicting any value, so γ
//! has a floor that follows the steps: as they shorten, the model closes in on the centre.

use super::State;
use crate::methods::knob;

/// A cut from one step's length away is charged this share of the step's predicted decrease.
const CHARGE: f64 = 0.03;
/// The share of γ that outlasts a step. The cuts that called for it raise it again, while they are near.
const MEMORY: f64 = 0.5;

/// Follows a step of this `length` and predicted `decrease`.
pub fn follow(state: &mut State, length: f64, decrease: f64) {
    if state.is_local() && length > 0.0 && decrease > 0.0 {
        let floor =
            (knob("gam", CHARGE) * decrease / state.terms() as f64 / (length * length)).clamp(f64::MIN_POSITIVE, 1e200);
        state.caution.concavity = floor.max(knob("dec", MEMORY) * state.caution.concavity);
    }
}
