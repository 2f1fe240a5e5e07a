//! A variable or a combination whose slope is lost beside the others' may never have been tried. The run then begins
//! again from its centre, in a metric in which the gradients so far are about equally steep in every direction.

use super::{Check, Context, Exchange, Finding, Inquiry, Mark, Options, State, Use};

/// Wild variables are looked for after this many steps, and whenever the run has doubled.
const FIRST_LOOK: u64 = 16;
/// The run begins again at most this often.
const MOST_RESTARTS: u64 = 3;
/// Its first step promises this share of f. After a certificate it only has to beat the tolerance, by that factor.
const PROMISE: (f64, f64) = (1e-2, 1e2);
/// It has this many steps, one for each of that many variables, and one for every so many steps before, to beat an
/// earlier certificate.
const RETRIAL: (u64, usize, u64) = (10, 20, 3);

#[derive(Debug, Default)]
pub struct Units {
    restarts: u64,
    /// Where a certificate held before the latest restart.
    certified: Mark,
}

crate::records::persist!(Units: restarts, certified);

impl Check for Units {
    fn examine(&mut self, inquiry: &mut Inquiry, is_claimed: bool) -> Finding {
        if inquiry.is_proven() || !self.may_restart(inquiry) {
            return Finding::Passed;
        }
        let by_combination = inquiry.slopes.finds_gentle_combination(inquiry.state);
        if by_combination || inquiry.slopes.has_doubtful_variable(inquiry.state, inquiry.context, true) {
            self.restart(inquiry, is_claimed)
        } else {
            Finding::Passed
        }
    }

    fn observe(&mut self, state: &mut State, context: Context, exchange: &Exchange) -> Use {
        let after_certificate = self.certified.height.is_finite();
        let promise =
            if after_certificate { PROMISE.1 * state.tolerance(context.options) } else { PROMISE.0 * state.scale() };
        if exchange.values[0].is_finite() { Use::Restart { promise } } else { Use::Points { centre: None } }
    }

    fn reset(&mut self) {}
}

impl Units {
    fn may_restart(&self, Inquiry { state, context, .. }: &Inquiry) -> bool {
        self.restarts < MOST_RESTARTS && context.options.gradient_error == 0.0 && !state.is_contradicted()
    }

    /// Whether some variable is so wild that the run should not go on as it is.
    pub fn is_overdue(&self, inquiry: &Inquiry) -> bool {
        let steps = inquiry.state.iterations;
        steps >= FIRST_LOOK
            && steps.is_power_of_two()
            && self.may_restart(inquiry)
            && inquiry.slopes.has_doubtful_variable(inquiry.state, inquiry.context, false)
    }

    /// Asks for the centre, in order to begin again there.
    pub fn restart(&mut self, inquiry: &mut Inquiry, is_claimed: bool) -> Finding {
        self.restarts += 1;
        self.certified = if is_claimed { Mark::of(inquiry.state) } else { Mark::default() };
        inquiry.exchange.request_at(&inquiry.state.centre);
        Finding::Asks
    }

    /// Whether the certificate from before the restart still counts, because nothing has come of that.
    pub fn vouches(&self, state: &State, options: &Options) -> bool {
        self.certified.stands(state, state.tolerance(options))
            && state.iterations
                >= self.certified.iteration
                    + self.certified.iteration / RETRIAL.2
                    + RETRIAL.0
                    + state.centre.len().min(RETRIAL.1) as u64
    }

    pub fn forget_certificate(&mut self) {
        self.certified = Mark::default();
    }
}
