//! The one table of options. Validation, introspection and `docs/options.md` all come from it.

use crate::error::{Result, refuse};
use std::fmt;

/// The values that an option accepts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum OptionKind {
    /// A number from the first value to the second, both included.
    Real(f64, f64),
    /// A number strictly between the two values.
    RealBetween(f64, f64),
    /// A whole number from the first value to the second. Infinity stands for `i64::MAX`.
    Integer(i64, i64),
    /// One of these words.
    Choice(&'static [&'static str]),
}

/// The value of an option.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A number.
    Real(f64),
    /// A whole number.
    Integer(i64),
    /// A word, or a number written out.
    Text(&'a str),
}

/// The description of one option.
#[derive(Debug)]
#[non_exhaustive]
pub struct OptionInfo {
    /// The name, in lower case.
    pub name: &'static str,
    /// The type and range.
    pub kind: OptionKind,
    /// The value in a new solver.
    pub default: Value<'static>,
    /// Whether a change takes effect in a run that has begun. Other options are read at the start.
    pub live: bool,
    /// What the option does.
    pub help: &'static str,
}

use OptionKind::{Choice, Integer, Real, RealBetween};
const INF: f64 = f64::INFINITY;
const UNLIMITED: i64 = i64::MAX;
const LIVE: bool = true;
const AT_START: bool = false;

macro_rules! options {
    ($($name:ident: $type:ty = $variant:ident($default:expr), $kind:expr, $live:expr, $help:literal;)*) => {
        /// Every option, in the order of the reference page.
        pub const OPTIONS: &[OptionInfo] = &[$(OptionInfo {
            name: stringify!($name), kind: $kind, default: Value::$variant($default), live: $live, help: $help
        }),*];

        #[derive(Clone, Debug)]
        pub(crate) struct Options { $(pub $name: $type),* }

        impl Default for Options {
            fn default() -> Self {
                Self { $($name: $default),* }
            }
        }

        impl Options {
            pub fn read(&self, info: &OptionInfo) -> Value<'static> {
                match info.name {
                    $(stringify!($name) => Value::$variant(self.$name),)*
                    _ => info.default,
                }
            }

            /// Stores a value that `info` has accepted.
            pub fn write(&mut self, info: &OptionInfo, value: Value<'static>) {
                match (info.name, value) {
                    $((stringify!($name), Value::$variant(value)) => self.$name = value,)*
                    _ => unreachable!("an accepted value has its option's type"),
                }
            }
        }
    };
}

type Word = &'static str;

options! {
    method: Word = Text("adaptive"), Choice(&["adaptive", "paper"]), AT_START,
        "The adaptive method, or B-GS as Maleknia and Shamsi print it.";
    sense: Word = Text("minimize"), Choice(&["minimize", "maximize"]), AT_START,
        "Minimise a convex f, or maximise a concave one. Values, gradients, bounds, target_value and the log are all in this sense.";
    convex: i64 = Integer(1), Integer(0, 1), AT_START,
        "0: f and the nonlinear constraints need not be convex. The run then seeks a local minimum, converges at a point that is nearly stationary, and gives no lower bound.";
    tolerance: f64 = Real(1e-6), Real(0.0, f64::MAX), LIVE,
        "The run converges once f is proven or estimated to be this close to the minimum, relative to its size. For the paper's method, the bound on its measure v.";
    max_evaluations: i64 = Integer(1_000_000), Integer(1, UNLIMITED), LIVE,
        "The most points at which f is evaluated, those of differences included.";
    max_iterations: i64 = Integer(UNLIMITED), Integer(0, UNLIMITED), LIVE,
        "The most iterations: steps of the adaptive method, or outer iterations of the paper's.";
    max_seconds: f64 = Real(INF), Real(0.0, INF), LIVE,
        "The most wall-clock time since the run was started or resumed, checked after each batch and within a long step.";
    target_value: f64 = Real(-INF), Real(-INF, INF), LIVE,
        "Stop once f is at or below this value; when maximising, at or above it. -inf: no target.";
    gap_tolerance: f64 = Real(0.0), Real(0.0, f64::MAX), LIVE,
        "Converge once f less the proven lower bound is at most this times 1 + abs(f).";
    residual_tolerance: f64 = Real(0.0), Real(0.0, INF), LIVE,
        "Converge only once no entry of the aggregate gradient exceeds this. 0: with primal recovery, 10 times the tolerance times the first gradient's largest entry; with nonlinear constraints or convex=0, the tolerance's root times that entry; otherwise no limit.";
    feasibility_tolerance: f64 = Real(1e-6), RealBetween(0.0, INF), LIVE,
        "A point is feasible if no nonlinear constraint exceeds this.";
    evaluation: Word = Text("full"), Choice(&["full", "incremental"]), AT_START,
        "Incremental asks for a sum's components in portions, and gives up on a point once its step has failed. It needs batch_size=1.";
    seed: i64 = Integer(1), Integer(i64::MIN, i64::MAX), AT_START,
        "Seeds the random samples. The same seed repeats a run.";
    log_level: i64 = Integer(0), Integer(0, 2), LIVE,
        "0: silent. 1: a line for some iterations, thinning out, and the result. 2: a line for every step.";
    gradients: Word = Text("oracle"), Choice(&["oracle", "forward", "central"]), AT_START,
        "Where gradients come from. Without a gradient callback, oracle means forward differences.";
    difference_step: f64 = Real(0.0), Real(0.0, f64::MAX), AT_START,
        "The absolute step of differences. 0: scaled to each variable and to value_error.";
    gradient_error: f64 = Real(0.0), Real(0.0, 0.5), AT_START,
        "The oracle's error in a gradient, relative to the gradient's norm.";
    value_error: f64 = Real(0.0), Real(0.0, 0.5), AT_START,
        "The oracle's error in f, relative to 1 + abs(f).";
    batch_size: i64 = Integer(1), Integer(1, 1024), AT_START,
        "How many points the adaptive method asks for in a round.";
    threads: i64 = Integer(1), Integer(1, 1024), LIVE,
        "How many threads evaluate a batch. Above 1, the callbacks must be thread-safe.";
    memory_limit: f64 = Real(0.0), Real(0.0, INF), AT_START,
        "The most memory for a run, in megabytes. 0: up to 600, or more if n needs it. Memory is touched only as a run comes to need it.";
    metric: Word = Text("auto"), Choice(&["auto", "dense", "diagonal", "limited"]), AT_START,
        "The adaptive method's metric. Dense remembers every direction, limited a number that suits n and the memory limit, and diagonal none. Auto is dense up to about 3,000 variables, and limited beyond.";
    master: Word = Text("auto"), Choice(&["auto", "dense", "sparse"]), AT_START,
        "The adaptive method's solver for its subproblem: a dense active-set method, or a sparse interior-point one. Auto takes the sparse one for many components or many linear constraints.";
    max_cuts: i64 = Integer(0), Integer(0, UNLIMITED), AT_START,
        "The most cuts that the adaptive method keeps; at least 3 for each group of components. 0: chosen from n and the memory limit.";
    max_groups: i64 = Integer(50_000), Integer(1, UNLIMITED), AT_START,
        "The most cut models for a sum. With more components than this, or than memory allows, components whose first cuts look alike share a model.";
    initial_step: f64 = Real(0.0), Real(0.0, f64::MAX), AT_START,
        "The length of the adaptive method's first step. 0: chosen from the start, the bounds and the first cuts.";
    warm_start: Word = Text("none"), Choice(&["none", "metric", "cuts"]), AT_START,
        "What a start keeps of the previous run: nothing, the metric (f may have changed), or the metric and the cuts (f is the same).";
    sampling_radius: f64 = Real(1.0), RealBetween(0.0, INF), AT_START,
        "Paper's method: the first sampling radius, epsilon_0.";
    radius_reduction: f64 = Real(0.5), RealBetween(0.0, 1.0), AT_START,
        "Paper's method: the factor mu that shrinks the radius.";
    min_radius: f64 = Real(1e-12), Real(0.0, f64::MAX), LIVE,
        "Paper's method: stop when the radius falls below this.";
    step_exponent: f64 = Real(0.5), RealBetween(0.0, INF), AT_START,
        "Paper's method: alpha, where the step is the radius to the power alpha.";
    error_ratio: f64 = Real(0.9), RealBetween(0.0, 1.0), AT_START,
        "Paper's method: gamma, the share of the aggregate error that a new cut's error may have.";
    change_test: Word = Text("square"), Choice(&["square", "length"]), AT_START,
        "Paper's method: a null step's cut is also added if f has changed by at most the aggregate error plus half the aggregate's square, as printed, or plus its length, as in Schramm and Zowe's method.";
    sufficient_decrease: f64 = Real(1e-6), RealBetween(0.0, 1.0), AT_START,
        "Paper's method: beta, the share of the predicted decrease that makes a step serious.";
    sample_size: i64 = Integer(-1), Integer(-1, UNLIMITED), AT_START,
        "Paper's method: m, the samples in an iteration. -1: 2n up to n = 50, and n/10 rounded up beyond.";
    selection: Word = Text("weight"), Choice(&["weight", "positive", "all"]), AT_START,
        "Paper's method: keep the heaviest cuts up to selection_weight, every cut with a positive multiplier (Remark 1), or all of an iteration's cuts.";
    selection_weight: f64 = Real(0.9), Real(0.0, 1.0), AT_START,
        "Paper's method: theta, the total weight of the cuts that are kept.";
    perturbation: f64 = Real(1e-8), RealBetween(0.0, INF), AT_START,
        "Paper's method: sigma, the furthest that FDP1 and FDP2 move a point.";
    check_differentiability: i64 = Integer(0), Integer(0, 1), AT_START,
        "Paper's method: 1 makes tasks ask whether f is differentiable. A differentiability callback implies it.";
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Value::Real(value) if value == 0.0 || (1e-3..1e7).contains(&value.abs()) => write!(out, "{value}"),
            Value::Real(value) => write!(out, "{value:e}"),
            Value::Integer(UNLIMITED) => out.write_str("inf"),
            Value::Integer(value) => write!(out, "{value}"),
            Value::Text(text) => out.write_str(text),
        }
    }
}

impl fmt::Display for OptionKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Real(low, f64::MAX) => write!(out, "a finite number from {low}"),
            Real(low, high) => write!(out, "a number from {low} to {high}"),
            RealBetween(low, INF) => write!(out, "a finite number above {low}"),
            RealBetween(low, high) => write!(out, "a number above {low} and below {high}"),
            Integer(i64::MIN, _) => out.write_str("an integer"),
            Integer(low, high) => write!(out, "an integer from {low} to {}", Value::Integer(high)),
            Choice(words) => write!(out, "one of {}", words.join(", ")),
        }
    }
}

macro_rules! value_from {
    ($($type:ty => $variant:ident),*) => {$(
        impl<'a> From<$type> for Value<'a> {
            fn from(value: $type) -> Self {
                Value::$variant(value.into())
            }
        }
    )*};
}
value_from!(f64 => Real, i64 => Integer, i32 => Integer, &'a str => Text);

impl OptionInfo {
    /// Looks an option up, whatever the case and the blanks around its name.
    pub fn find(name: &str) -> Result<&'static Self> {
        crate::names::find("option", name, OPTIONS, |info| info.name)
    }

    /// `value` in this option's own type, if it is in range.
    pub(crate) fn accept(&self, value: Value) -> Result<Value<'static>> {
        let number = if let Value::Text(text) = value { parse_number(text) } else { Some(value) };
        let real = match number {
            Some(Value::Real(real)) => real,
            Some(Value::Integer(whole)) => whole as f64,
            _ => f64::NAN,
        };
        let whole = match number {
            Some(Value::Integer(whole)) => Some(whole),
            // The cast saturates, so infinity and Fortran's huge() mean "no limit".
            _ => (real == real.trunc()).then_some(real as i64),
        };
        let accepted = match (self.kind, value) {
            (Real(low, high), _) => (low <= real && real <= high).then_some(Value::Real(real)),
            (RealBetween(low, high), _) => (low < real && real < high).then_some(Value::Real(real)),
            (Integer(low, high), _) => whole.filter(|whole| (low..=high).contains(whole)).map(Value::Integer),
            (Choice(words), Value::Text(text)) => {
                words.iter().find(|word| word.eq_ignore_ascii_case(text.trim())).map(|word| Value::Text(word))
            }
            (Choice(_), _) => None,
        };
        let Some(accepted) = accepted else {
            let comma = matches!(value, Value::Text(text) if text.contains(',') && !matches!(self.kind, Choice(_)));
            let hint = if comma { " (write numbers with a decimal point and no commas)" } else { "" };
            refuse!(InvalidValue, "option \"{}\" must be {}, not \"{value}\"{hint}", self.name, self.kind)
        };
        Ok(accepted)
    }
}

/// Reads a number as C or Fortran writes it, in any locale.
fn parse_number(text: &str) -> Option<Value<'static>> {
    let text = text.trim();
    text.parse().map(Value::Integer).ok().or_else(|| text.replace(['d', 'D'], "e").parse().map(Value::Real).ok())
}

impl Options {
    pub fn set(&mut self, name: &str, value: Value) -> Result<&'static OptionInfo> {
        let info = OptionInfo::find(name)?;
        self.write(info, info.accept(value)?);
        Ok(info)
    }

    /// 1 when minimising, and −1 when maximising: the factor between the user's values and the methods'.
    pub fn sign(&self) -> f64 {
        if self.sense == "maximize" { -1.0 } else { 1.0 }
    }

    pub fn uses_differences(&self) -> bool {
        self.gradients != "oracle"
    }
}

/// Options are stored as `name=value` lines, so that a later release can add some.
impl crate::records::Persist for Options {
    fn save(&self, name: &str, out: &mut crate::records::Writer) -> Result<()> {
        let lines: Vec<String> = OPTIONS.iter().map(|info| format!("{}={}\n", info.name, self.read(info))).collect();
        out.bytes(name, lines.concat().as_bytes())
    }

    fn load(&mut self, name: &str, input: &mut crate::records::Reader) -> Result<()> {
        let mut read =
            |line: &str| line.split_once('=').is_some_and(|(name, text)| self.set(name, text.into()).is_ok());
        crate::records::require(str::from_utf8(input.bytes(name)?).is_ok_and(|text| text.lines().all(&mut read)), name)
    }
}
