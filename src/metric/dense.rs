//! The dense metric. It is held through its factor B, so that it stays positive definite however far it contracts.

use super::factored::Factored;
use super::trail::Trail;
use super::{Form, Innovation, Judge, Metric, Motion, Observation};
use crate::error::Result;
use crate::linalg::kernels::{axpy, combine, contract_rows, dot, dots, norm, scale_rows};
use crate::linalg::products::gram;
use crate::linalg::storage::{Rows, filled};
use crate::linalg::vectors::{Gradient, Vectors};

/// How far an inherited metric is drawn back to its diagonal. A finished run has closed the directions across
/// its kinks, and the next one must leave some of those kinks.
const RELAXATION: f64 = 2.0;

#[derive(Debug)]
pub struct Dense {
    factor: Factored,
    /// Each column's image.
    images: Rows,
    trail: Trail,
    vector: Vec<f64>,
}

crate::records::persist!(Dense: images, trail);

impl Dense {
    pub fn new(n: usize, columns: usize, points: usize) -> Result<Self> {
        Ok(Self {
            factor: Factored::new(n)?,
            images: Rows::new(columns, n)?,
            trail: Trail::new(n, points)?,
            vector: filled(n, 0.0)?,
        })
    }

    pub fn numbers(n: usize, columns: usize) -> f64 {
        n as f64 * (Factored::vectors(n) + columns as f64)
    }
}

impl Metric for Dense {
    fn track(&mut self, column: Gradient) {
        self.factor.image(column, self.images.push_blank());
    }

    fn track_mean(&mut self, weights: &[f64], _: Gradient) {
        let (earlier, new) = self.images.push_beside();
        new.fill(0.0);
        combine(earlier, new.len(), weights, new);
    }

    fn untrack(&mut self, j: usize) {
        self.images.swap_remove(j);
    }

    fn untrack_all(&mut self) {
        self.images.set_len(0);
    }

    fn retrack(&mut self, columns: &Vectors) {
        self.untrack_all();
        columns.iter().for_each(|column| self.track(column));
    }

    fn products(&mut self, _: &Vectors, j: usize, out: &mut [f64]) {
        dots(self.images.flat(), self.images.width(), &self.images[j], out);
    }

    fn gram(&mut self, _: &Vectors, out: &mut Rows) {
        gram(self.images.flat(), self.images.width(), out);
    }

    fn add_images(&mut self, _: &Vectors, weights: &[f64], out: &mut [f64]) {
        combine(self.images.flat(), self.images.width(), weights, out);
    }

    fn image_products(&mut self, _: &Vectors, p: &[f64], out: &mut [f64]) {
        dots(self.images.flat(), self.images.width(), p, out);
    }

    fn step(&mut self, scale: f64, s: &[f64], point: usize, out: &mut [f64]) {
        let co_step = self.trail.step(point);
        co_step.iter_mut().zip(s).for_each(|(co_step, s)| *co_step = scale * s);
        self.factor.step(co_step, out);
    }

    fn step_length(&mut self, gradient: &[f64]) -> f64 {
        let image = self.trail.step(0);
        self.factor.image(Gradient::Dense(gradient), image);
        self.factor.step(image, &mut self.vector);
        norm(&self.vector)
    }

    fn follow(&mut self, motion: Motion) {
        self.trail.follow(motion, &self.factor.diagonal);
    }

    fn distance(&mut self, _: &[f64], _: &[f64]) -> f64 {
        self.trail.distance()
    }

    fn learn(
        &mut self,
        columns: &Vectors,
        Innovation { fresh, aggregate, .. }: Innovation,
        judge: Judge,
        lost: &mut [f64],
    ) -> bool {
        let mut y = std::mem::take(&mut self.vector);
        y.iter_mut().zip(&*aggregate).for_each(|(y, p)| *y = -p);
        self.add_images(columns, fresh, &mut y);
        let (p_length, y_length, product) = (norm(aggregate), norm(&y), dot(aggregate, &y));
        let shrink = judge(Observation { motion: aggregate, reaction: &y, p_length, y_length, product });
        if shrink > 0.0 {
            let inverse = y_length.recip();
            y.iter_mut().for_each(|y| *y *= inverse);
            self.contract(columns, &y, shrink, aggregate, lost);
        }
        self.vector = y;
        shrink > 0.0
    }

    fn contract(&mut self, _: &Vectors, w: &[f64], shrink: f64, aggregate: &mut [f64], lost: &mut [f64]) -> bool {
        self.factor.contract(w, shrink);
        self.trail.contract(w, shrink);
        axpy(-shrink * dot(w, aggregate), w, aggregate);
        contract_rows(self.images.flat_mut(), w, shrink, lost);
        let share = (shrink * (2.0 - shrink)).sqrt();
        lost.iter_mut().for_each(|along| *along *= share);
        true
    }

    fn rescale(&mut self, factors: &[f64]) {
        self.vector.iter_mut().zip(factors).for_each(|(inverse, factor)| *inverse = factor.recip());
        scale_rows(self.factor.last_scales(), factors);
        self.trail.rescale(&self.vector);
        scale_rows(self.images.flat_mut(), factors);
    }

    fn rescale_one(&mut self, i: usize, factor: f64, change: &mut [f64]) -> bool {
        self.factor.last_scales()[i] *= factor;
        self.trail.rescale_one(i, factor.recip());
        let share = (factor * factor - 1.0).abs().sqrt();
        change.iter_mut().enumerate().for_each(|(j, change)| *change = share * self.images[j][i]);
        self.images.scale_column(i, factor);
        true
    }

    fn magnify(&mut self, factor: f64) {
        self.factor.magnify(factor);
        self.vector.fill(factor.recip());
        self.trail.rescale(&self.vector);
        self.images.flat_mut().iter_mut().for_each(|entry| *entry *= factor);
    }

    fn reset(&mut self, scale: f64) {
        self.factor.reset(scale);
    }

    fn keep_scales_only(&mut self) {
        self.factor.keep_scales_only();
    }

    fn relax(&mut self) {
        self.factor.relax(RELAXATION);
    }

    fn adopt(&mut self, form: &Form) -> bool {
        self.factor.adopt(form)
    }

    fn form(&self) -> Form<'_> {
        self.factor.form()
    }
}
