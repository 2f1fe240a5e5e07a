//! Seeded random points.

use super::kernels::norm;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Draws from a ChaCha stream, so that a seed repeats a run.
#[derive(Debug)]
pub struct Sampler {
    seed: u64,
    stream: ChaCha8Rng,
}

impl Sampler {
    pub fn new(seed: u64) -> Self {
        Self { seed, stream: ChaCha8Rng::seed_from_u64(seed) }
    }

    /// The seed, and how far the stream has been read.
    pub fn position(&self) -> [u64; 2] {
        [self.seed, self.stream.get_word_pos() as u64]
    }

    /// The sampler whose [`Self::position`] this is.
    pub fn at([seed, read]: [u64; 2]) -> Self {
        let mut sampler = Self::new(seed);
        sampler.stream.set_word_pos(read.into());
        sampler
    }

    /// Uniform on [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.stream.random()
    }

    /// Fills `out` with independent standard normal numbers, by Marsaglia's polar method.
    pub fn normals(&mut self, out: &mut [f64]) {
        for pair in out.chunks_mut(2) {
            let (u, v, square) = loop {
                let (u, v) = (2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0);
                let square = u * u + v * v;
                if square > 0.0 && square < 1.0 && u != 0.0 {
                    break (u, v, square);
                }
            };
            let scale = (-2.0 * square.ln() / square).sqrt();
            pair.iter_mut().zip([u, v]).for_each(|(out, value)| *out = value * scale);
        }
    }

    /// Fills `out` with a point uniform in the ball around `centre`.
    pub fn in_ball(&mut self, centre: &[f64], radius: f64, out: &mut [f64]) {
        self.normals(out);
        let scale = radius * self.uniform().powf(1.0 / out.len() as f64) / norm(out);
        out.iter_mut().zip(centre).for_each(|(out, centre)| *out = centre + scale * *out);
    }
}
