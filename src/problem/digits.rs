//! Reads from the values of f whether they have been rounded: to single precision, or by being printed.

/// Values count as rounded if there have been this many, and all fit single precision or `MOST_DIGITS` digits.
const TELLING_VALUES: u64 = 6;
const MOST_DIGITS: u64 = 11;

#[derive(Clone, Copy, Debug, Default)]
pub struct Digits {
    /// How many values there have been, the most significant digits in one, and whether one needed double precision.
    pub values: u64,
    pub most: u64,
    pub has_doubles: bool,
}

crate::records::persist!(Digits: values, most, has_doubles);

impl Digits {
    /// Notes a value of f.
    pub fn note(&mut self, value: f64) {
        if (self.has_doubles && self.most > MOST_DIGITS) || !(1e-30..1e30).contains(&value.abs()) {
            return;
        }
        let leading = value.abs() / 10f64.powf(value.abs().log10().floor());
        let fits = |digits: &u64| {
            let shifted = leading * 10f64.powi(*digits as i32 - 1);
            (shifted - shifted.round()).abs() <= 8.0 * f64::EPSILON * shifted
        };
        self.most = self.most.max((1..=MOST_DIGITS).find(fits).unwrap_or(MOST_DIGITS + 1));
        self.has_doubles |= f64::from(value as f32) != value;
        self.values += 1;
    }

    /// The relative rounding error that the values' digits betray.
    pub fn rounding(&self) -> f64 {
        match () {
            () if self.values < TELLING_VALUES => 0.0,
            () if self.most <= MOST_DIGITS => 5.0 * 0.1f64.powi(self.most as i32),
            () if self.has_doubles => 0.0,
            () => f64::from(f32::EPSILON),
        }
    }
}
