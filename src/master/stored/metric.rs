//! A stored metric in other variables.

use crate::error::Result;
use crate::linalg::kernels::{axpy, dot, norm};
use crate::linalg::storage::{collected, copied, filled};
use crate::metric::{Form, Kind};
use crate::problem::variables::Change;

/// A metric without stages: B is `matrix` or, if that is empty, the diagonal matrix of `scales`.
pub struct Plain<'a> {
    form: &'a Form<'a>,
    matrix: Vec<f64>,
    /// The length of each row of B.
    pub scales: Vec<f64>,
}

impl<'a> Plain<'a> {
    /// `form` must come from a metric, and so have no low-rank part.
    pub fn of(form: &'a Form<'a>) -> Result<Self> {
        let (n, mut matrix) = (form.scales.len(), copied(&form.matrix)?);
        if matrix.is_empty() && form.stages.is_empty() {
            return Ok(Self { form, matrix, scales: copied(&form.scales)? });
        }
        if matrix.is_empty() {
            matrix = filled(n * n, 0.0)?;
            (0..n).for_each(|i| matrix[i * n + i] = form.scales[i]);
        }
        for row in matrix.chunks_mut(n) {
            for (stage, &shrink) in form.stages.chunks(n).zip(&*form.shrinks) {
                match shrink {
                    -1.0 => row.iter_mut().zip(stage).for_each(|(entry, factor)| *entry *= factor),
                    _ => axpy(-shrink * dot(row, stage), stage, row),
                }
            }
        }
        Ok(Self { form, scales: collected(matrix.chunks(n).map(norm))?, matrix })
    }

    /// The same proximal term on the variables that stay, as far as this `kind` can hold it. The new ones are
    /// independent of them, with the scales `new`.
    pub fn changed(mut self, change: &Change, new: &[f64], kind: Kind) -> Result<Form<'static>> {
        let (n, scales) = (change.n(), change.vectors(&self.scales, |i| new[i])?);
        let mut matrix = Vec::new();
        if kind == Kind::Dense && !self.matrix.is_empty() {
            change.removed().try_for_each(|i| self.isolate(i))?;
            matrix = filled(n * n, 0.0)?;
            for (row, place) in self.matrix.chunks(self.scales.len()).zip(&change.places) {
                if let Some(i) = place {
                    matrix[i * n..][..n].copy_from_slice(&change.vectors(row, |_| 0.0)?);
                }
            }
            (change.kept..n).for_each(|i| matrix[i * n + i] = scales[i]);
        }
        let (weights, directions) = (copied(&self.form.weights)?, change.vectors(&self.form.directions, |_| 0.0)?);
        let [scales, matrix, weights] = [scales, matrix, weights].map(Into::into);
        Ok(Form { scales, matrix, weights, directions: directions.into(), ..Form::default() })
    }

    /// Reflects the co-images so that only entry `i` moves variable `i`, and clears that column. The other rows and
    /// columns then give the steps that leave the variable alone, at the same lengths.
    fn isolate(&mut self, i: usize) -> Result<()> {
        let n = self.scales.len();
        let mut normal = copied(&self.matrix[i * n..][..n])?;
        normal[i] += norm(&normal).copysign(normal[i]);
        let length = norm(&normal).max(f64::MIN_POSITIVE);
        normal.iter_mut().for_each(|entry| *entry /= length);
        for row in self.matrix.chunks_mut(n) {
            axpy(-2.0 * dot(row, &normal), &normal, row);
            row[i] = 0.0;
        }
        Ok(())
    }
}

#[test]
fn removing_a_variable_keeps_the_length_of_steps_that_leave_it_alone() {
    // B⁻¹ has the rows (1, −2, 5), (0, 1, −4) and (0, 0, 1), so the step (1, 0, 1) has the squared length 53.
    let matrix = [1.0, 2.0, 3.0, 0.0, 1.0, 4.0, 0.0, 0.0, 1.0];
    let form = Form { scales: [1.0; 3][..].into(), matrix: matrix[..].into(), ..Form::default() };
    let change = Change::removing(&crate::problem::region::Region::new(3), &[1]).unwrap();
    let b = Plain::of(&form).unwrap().changed(&change, &[], Kind::Dense).unwrap().matrix;
    let square = ((b[3] - b[1]).powi(2) + (b[0] - b[2]).powi(2)) / (b[0] * b[3] - b[1] * b[2]).powi(2);
    assert!((square - 53.0).abs() < 1e-12, "{square}");
}
