//! A run in words: its final message and its log.

use super::{Certificate, Counts, Run, Solver, Stationarity};
use crate::error::Result;
use crate::linalg::kernels::norm;
use crate::methods::ending::Obstacle;
use crate::status::Status;

/// At log level 1, lines thin out so that each decade of steps gets about this many.
const LINES_PER_DECADE: u64 = 10;

/// What a message says instead when maximising.
const MIRRORED: [(&str, &str); 6] = [
    ("unbounded below", "unbounded above"),
    ("falling", "rising"),
    ("falls", "rises"),
    ("way down", "way up"),
    ("not convex", "not concave"),
    ("minimised", "maximised"),
];

/// `value` in exponential form, with so many `decimals` and an exponent of two digits or more, as C prints it.
fn scientific(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$e}");
    match text.split_once('e').and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?))) {
        Some((digits, exponent)) => format!("{digits}e{exponent:+03}"),
        None => text,
    }
}

/// What a contradiction may mean, given what the user supplied.
fn contradiction(run: &Run) -> &'static str {
    if run.options.uses_differences() {
        "f is not convex (set convex=0), or is too rough for differences (declare its noise as value_error)"
    } else {
        "f is not convex (set convex=0), or the gradient is wrong (check it with bgs_check_gradient, or declare gradient_error)"
    }
}

/// What there is to say about the ending, besides its name.
fn explanation(run: &Run) -> String {
    let (state, options) = (run.method.state(), &run.options);
    let (noise, gap) = (scientific(state.noise(), 0), state.accuracy.usual_gap().max(run.tally.value - state.level()));
    match (run.status, state.obstacle) {
        (Status::Running, _) if !state.has_begun() => String::new(),
        (_, obstacle)
            if !state.has_begun()
                && (obstacle == Obstacle::Violation
                    || (run.tally.evaluations > 0 && !run.problem.region.owners.is_empty())) =>
        {
            "; no feasible point has been found, and no proof that there is none".into()
        }
        _ if run.tally.violation > options.feasibility_tolerance => format!(
            "; no feasible point has been found, and the least violation is {}",
            scientific(run.tally.violation, 1)
        ),
        (Status::Contradicted, _) => format!(
            ": {}. The run went on as a local method; x is the best point seen, and there is no certificate",
            contradiction(run)
        ),
        _ if state.is_contradicted() => format!("; {}: {}", Status::Contradicted, contradiction(run)),
        (Status::Stalled, Obstacle::Noise) if state.accuracy.is_unexplained() => format!(
            ": the cuts contradict the values slightly. Either f is noisy at a relative level of about {noise}, which value_error={noise} accepts, or the gradient is wrong"
        ),
        (Status::Stalled, Obstacle::Noise) => {
            format!(
                ": f is noisy at a relative level of about {noise}, and has been minimised as far as that allows; set value_error={noise} to accept this"
            )
        }
        (Status::Stalled, Obstacle::Edge) => format!(
            ": the way down leads to points where f is undefined ({} so far); declare the edge of its domain as bounds, constraints or feasibility cuts",
            run.tally.undefined
        ),
        (Status::Stalled, Obstacle::Slowness) => {
            ": f still falls, but too slowly for the tolerance to be within reach; resume to go on".into()
        }
        (Status::Stalled, Obstacle::Rows) => {
            ": x misses linear constraints slightly, which may put f below its minimum by more than the tolerance; bring the variables near 1, or raise the tolerance".into()
        }
        (Status::Stalled, _) => ": f no longer falls, but the tolerance could not be certified".into(),
        (Status::Unbounded, _) => ": f kept falling however far the steps went".into(),
        (Status::NumericalFailure, _) => {
            ": x, f or its slopes are too large or too small for a step; rescale them".into()
        }
        (Status::Converged, _)
            if gap > options.tolerance.max(options.value_error) * state.scale() && options.method != "paper" =>
        {
            format!(
                " to the accuracy of {} that the oracle's gap allowed",
                scientific(gap + state.tolerance(options), 1)
            )
        }
        _ if state.noise() > options.tolerance.max(options.value_error) => {
            format!("; f is noisy at a relative level of about {noise}, which value_error can declare")
        }
        _ => String::new(),
    }
}

impl Solver {
    /// The status in a sentence, with what to make of it and the proven or estimated gap.
    pub fn message(&self) -> Result<String> {
        let (run, gap) = (self.run()?, self.estimated_gap()?);
        let kind = if super::proven_gap(run).is_some() { "proven" } else { "estimated" };
        let estimate = if gap.is_finite() { format!(" ({kind} gap {})", scientific(gap, 1)) } else { String::new() };
        let revision =
            if self.is_revised { "; changes to the problem since the start take effect at the next one" } else { "" };
        let Stationarity { radius, norm } =
            if run.options.convex == 0 { self.stationarity()? } else { Stationarity { radius: 0.0, norm: 0.0 } };
        let local = if run.options.convex == 0 && run.status == Status::Converged {
            format!(
                " to a local stationary point: gradients within {} of it combine to a norm of {}",
                scientific(radius, 1),
                scientific(norm, 1)
            )
        } else {
            String::new()
        };
        let text = format!("{}{local}{}{estimate}{revision}", run.status, explanation(run));
        let mirrored = MIRRORED.iter().filter(|_| run.options.sign() < 0.0);
        Ok(mirrored.fold(text, |text, (minimising, maximising)| text.replace(minimising, maximising)))
    }

    /// The next line of the log that has not been handed out, if the option `log_level` asks for one.
    ///
    /// The callback loops print these. With ask and tell, call this after each tell until it gives None.
    pub fn next_log_line(&mut self) -> Option<String> {
        let run = self.run.as_ref().filter(|run| run.options.log_level > 0)?;
        let (steps, counts, over) = (self.steps()?, self.counts().ok()?, run.status != Status::Running);
        if self.logged.0.is_none() {
            self.logged.0 = Some(u64::MAX);
            return Some(format!(
                "{:>8} {:>11} {:>22} {:>10} {:>10} {:>10} {:>10} {:>6}",
                "step", "evaluations", "best f", "est. gap", "predicted", "|g|", "error", "cuts"
            ));
        }
        let spacing = (10u64.pow(steps.max(1).ilog10() + 1) / LINES_PER_DECADE).max(1);
        if self.logged.0 != Some(steps) && (run.options.log_level > 1 || over || steps % spacing == 0) {
            let (Certificate { gradient, error }, predicted) =
                (self.certificate().ok()?, self.predicted_decrease().ok()?);
            let (Counts { evaluations, cuts, .. }, value) =
                (counts, scientific(run.options.sign() * run.tally.value, 14));
            let [gap, predicted, slope, error] =
                [self.estimated_gap().ok()?, predicted, norm(&gradient), error].map(|x| scientific(x, 2));
            self.logged.0 = Some(steps);
            return Some(format!(
                "{steps:>8} {evaluations:>11} {value:>22} {gap:>10} {predicted:>10} {slope:>10} {error:>10} {cuts:>6}"
            ));
        }
        (over && !std::mem::replace(&mut self.logged.1, true)).then(|| self.message().ok())?
    }
}
