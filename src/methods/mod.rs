//! The two methods. Each is a state machine: it reads the answers to its last request from an [`Exchange`],
//! and either writes the next request there or says how the run has ended.

pub mod accuracy;
pub mod adaptive;
pub mod certificate;
pub mod ending;
pub mod estimates;
pub mod exchange;
pub mod gaps;
pub mod history;
pub mod paper;
pub mod proof;
pub mod state;
mod stored;
pub mod tally;

pub use stored::Stored;

use crate::error::Result;
use crate::master::Shape;
use crate::options::Options;
use crate::problem::Problem;
use crate::problem::region::Region;
use crate::records::{Persist, Reader, Writer};
use crate::status::Status;
use crate::watch::Watch;
use adaptive::Adaptive;
use exchange::Exchange;
use paper::Paper;
use state::State;

/// What a method reads and never changes.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub options: &'a Options,
    pub region: &'a Region,
    pub watch: &'a Watch,
    pub recovers_primal: bool,
    /// The first weight of each nonlinear constraint.
    pub penalties: &'a [f64],
}

impl<'a> Context<'a> {
    pub fn new(options: &'a Options, problem: &'a Problem, watch: &'a Watch) -> Self {
        Self {
            options,
            region: &problem.region,
            watch,
            recovers_primal: problem.recovered() > 0,
            penalties: &problem.penalties,
        }
    }

    /// Whether the oracle may be sent to `point`, which is within the bounds.
    pub fn admits(self, point: &[f64]) -> bool {
        point.iter().fold(true, |near, x| near & (x.abs() < state::FURTHEST)) && self.region.admits(point)
    }
}

#[derive(Debug)]
#[allow(clippy::large_enum_variant)]
pub enum Method {
    Adaptive(Adaptive),
    Paper(Paper),
}

impl Method {
    pub fn new(context: Context, shape: Shape) -> Result<Self> {
        Ok(match context.options.method {
            "paper" => Self::Paper(Paper::new(context, shape)?),
            _ => Self::Adaptive(Adaptive::new(context, shape)?),
        })
    }

    pub fn state(&self) -> &State {
        match self {
            Self::Adaptive(method) => &method.state,
            Self::Paper(method) => &method.state,
        }
    }

    pub fn state_mut(&mut self) -> &mut State {
        match self {
            Self::Adaptive(method) => &mut method.state,
            Self::Paper(method) => &mut method.state,
        }
    }

    /// Takes the answers in `exchange` and puts the next request there, unless the run ends.
    pub fn advance(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        self.state_mut().note_accuracy(context.options, exchange);
        match self {
            Self::Adaptive(method) => {
                if method.take_in(context, exchange) {
                    method.go_on(context, exchange)
                } else {
                    Status::NumericalFailure
                }
            }
            Self::Paper(method) => method.advance(context, exchange),
        }
    }

    /// Gets ready to [`Self::reopen`] a state that has been filled from a checkpoint, with nothing else to go on.
    pub fn rebuild(&mut self) {
        match self {
            Self::Adaptive(method) => method.rebuild(),
            Self::Paper(method) => method.rebuild(),
        }
    }

    /// Puts a request in `exchange` after the method has ended the run, in case the options have changed.
    pub fn reopen(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        self.state_mut().obstacle = ending::Obstacle::None;
        match self {
            Self::Adaptive(method) => method.reopen(context, exchange),
            Self::Paper(method) => method.reopen(context, exchange),
        }
    }
}

impl Persist for Method {
    fn save(&self, name: &str, out: &mut Writer) -> Result<()> {
        match self {
            Self::Adaptive(method) => method.save(name, out),
            Self::Paper(method) => method.save(name, out),
        }
    }

    fn load(&mut self, name: &str, input: &mut Reader) -> Result<()> {
        match self {
            Self::Adaptive(method) => method.load(name, input),
            Self::Paper(method) => method.load(name, input),
        }
    }
}
