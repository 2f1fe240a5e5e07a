//! Thousands of random convex problems with known answers: is what the solver says of them true?

mod claims;
mod features;
mod nonconvex;
#[cfg(test)]
mod peer;
mod plan;
mod pool;

use crate::Arguments;
use crate::report::Outcome;
use plan::Plan;

pub fn run(arguments: &Arguments) -> Outcome {
    let (plan, mut failures) = (Plan::new(arguments)?, 0);
    for (held_out, half) in [(false, "Fitted"), (true, "Held-out")] {
        if arguments.wants_half(held_out) {
            failures += claims::run(arguments, &plan, held_out, &format!("{half} families"))?;
            failures += features::run(arguments, &plan, held_out, &format!("{half} crossed features"))?;
            failures += nonconvex::run(arguments, &plan, held_out, &format!("{half} nonconvex families"))?;
        }
    }
    if failures > 0 { Err(format!("the soak failed, {failures} times").into()) } else { Ok(()) }
}
