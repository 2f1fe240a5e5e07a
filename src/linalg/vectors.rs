//! A list of vectors of one length, each of which is stored densely or by its nonzeros.

use super::kernels::{TERMS, add_terms_with, axpy, dot, dot_with, dots_with, four, kernel, multiply, norm};
use super::storage::{Rows, grow, reserved};
use crate::error::Result;

/// The owner of a stretch of the sparse store whose vector has been removed.
const REMOVED: usize = usize::MAX;

/// A subgradient.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gradient<'a> {
    /// All n entries.
    Dense(&'a [f64]),
    /// Positions, counted from 0, and the entries there. Entries at the same position add up.
    Sparse(&'a [usize], &'a [f64]),
}

impl<'a> Gradient<'a> {
    /// The entries that are stored.
    pub(crate) fn entries(self) -> &'a [f64] {
        let (Self::Dense(entries) | Self::Sparse(_, entries)) = self;
        entries
    }

    /// Calls `visit` with the position and value of each stored entry.
    #[inline(always)]
    pub(crate) fn for_each(self, mut visit: impl FnMut(usize, f64)) {
        match self {
            Self::Dense(entries) => entries.iter().enumerate().for_each(|(i, &entry)| visit(i, entry)),
            Self::Sparse(positions, entries) => positions.iter().zip(entries).for_each(|(&i, &entry)| visit(i, entry)),
        }
    }

    /// Entry `i`. The positions must be in order.
    pub(crate) fn entry(self, i: usize) -> f64 {
        match self {
            Self::Dense(entries) => entries[i],
            Self::Sparse(positions, entries) => positions.binary_search(&i).map_or(0.0, |k| entries[k]),
        }
    }

    #[inline(always)]
    pub(crate) fn dot(self, x: &[f64]) -> f64 {
        match self {
            Self::Dense(entries) => dot(entries, x),
            Self::Sparse(positions, entries) => {
                // Four sums, so that no addition waits for the one before it.
                let ((wide, tail), mut sums) = (positions.as_chunks::<4>(), [0.0; 4]);
                let (wide_entries, tail_entries) = entries.as_chunks::<4>();
                for (positions, entries) in wide.iter().zip(wide_entries) {
                    sums = four!(k => sums[k] + entries[k] * x[positions[k]]);
                }
                let sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
                tail.iter().zip(tail_entries).fold(sum, |sum, (&i, entry)| sum + entry * x[i])
            }
        }
    }

    /// The Euclidean norm. No position may be repeated.
    pub(crate) fn norm(self) -> f64 {
        norm(self.entries())
    }

    /// The squared norm after each entry is multiplied by its variable's scale.
    pub(crate) fn scaled_square(self, scales: &[f64]) -> f64 {
        let mut square = 0.0;
        self.for_each(|i, entry| square += (entry * scales[i]).powi(2));
        square
    }

    /// out += scale · self.
    #[inline(always)]
    pub(crate) fn add_to(self, scale: f64, out: &mut [f64]) {
        match self {
            Self::Dense(entries) => axpy(scale, entries, out),
            Self::Sparse(..) => self.for_each(|i, entry| out[i] += scale * entry),
        }
    }

    /// Writes the entries from `first` on, times `scales`. The positions must be in order.
    pub(crate) fn scaled_part(self, first: usize, scales: &[f64], out: &mut [f64]) {
        match self {
            Self::Dense(entries) => multiply(scales, &entries[first..], out),
            Self::Sparse(positions, entries) => {
                out.fill(0.0);
                let within = positions.iter().zip(entries).skip(positions.partition_point(|&i| i < first));
                for (i, entry) in within.map(|(i, entry)| (i - first, entry)).take_while(|(i, _)| *i < scales.len()) {
                    out[i] = scales[i] * entry;
                }
            }
        }
    }

    /// out = self.
    pub(crate) fn write_to(self, out: &mut [f64]) {
        if let Self::Dense(entries) = self {
            return out.copy_from_slice(entries);
        }
        out.fill(0.0);
        self.add_to(1.0, out);
    }
}

/// What some vectors take up: how many are dense, and the entries of the others, with one more for each.
#[derive(Clone, Copy, Debug, Default)]
pub struct Load {
    pub dense: usize,
    pub entries: usize,
}

impl Load {
    /// The load in numbers of eight bytes, for vectors of this `width`.
    pub fn numbers(self, width: usize) -> f64 {
        self.dense as f64 * width as f64 + 2.0 * self.entries as f64
    }
}

impl std::ops::Add for Load {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { dense: self.dense.saturating_add(other.dense), entries: self.entries.saturating_add(other.entries) }
    }
}

#[derive(Clone, Copy, Debug)]
enum Place {
    /// A row of the dense store.
    Row(usize),
    /// The start and length of a stretch of the sparse store.
    Stretch(usize, usize),
}

/// Sparse vectors have their positions in order, and none twice.
#[derive(Debug)]
pub struct Vectors {
    places: Vec<Place>,
    capacity: usize,
    rows: Rows,
    free_rows: Vec<usize>,
    /// Each stretch follows a heading: its owner here, and its length in `entries`.
    positions: Vec<usize>,
    entries: Vec<f64>,
    /// How much of the sparse store is in use, and how much may be.
    live: usize,
    room: usize,
}

impl Vectors {
    /// An empty list with room for `capacity` vectors of length `width`, and for `room` entries of sparse ones.
    /// A sparse vector that finds no room is stored densely. With `room` of None, both stores grow instead.
    pub fn new(capacity: usize, width: usize, room: Option<usize>) -> Result<Self> {
        Ok(Self {
            places: reserved(capacity)?,
            capacity,
            rows: if room.is_some() { Rows::new(capacity, width)? } else { Rows::unbounded(width) },
            free_rows: reserved(capacity)?,
            positions: reserved(room.unwrap_or(0))?,
            entries: reserved(room.unwrap_or(0))?,
            live: 0,
            room: room.unwrap_or(usize::MAX),
        })
    }

    /// Makes room for a `load` more, if the stores grow.
    pub fn reserve(&mut self, load: Load) -> Result<()> {
        if self.room < usize::MAX {
            return Ok(());
        }
        self.rows.reserve(load.dense.saturating_sub(self.free_rows.len()))?;
        grow(&mut self.positions, load.entries)?;
        grow(&mut self.entries, load.entries)
    }

    pub fn occupancy(&self) -> Load {
        Load { dense: self.rows.len() - self.free_rows.len(), entries: self.live }
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    pub fn width(&self) -> usize {
        self.rows.width()
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    #[inline(always)]
    pub fn get(&self, j: usize) -> Gradient<'_> {
        match self.places[j] {
            Place::Row(row) => Gradient::Dense(&self.rows[row]),
            Place::Stretch(start, len) => {
                Gradient::Sparse(&self.positions[start..start + len], &self.entries[start..start + len])
            }
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Gradient<'_>> {
        (0..self.len()).map(|j| self.get(j))
    }

    pub fn push(&mut self, vector: Gradient) {
        match vector {
            Gradient::Sparse(positions, entries) if self.live + entries.len() < self.room => {
                if self.entries.len() + entries.len() >= self.room.min(2 * self.live + 4096) {
                    self.compact();
                }
                self.positions.push(self.places.len());
                self.entries.push(entries.len() as f64);
                self.places.push(Place::Stretch(self.entries.len(), entries.len()));
                self.positions.extend_from_slice(positions);
                self.entries.extend_from_slice(entries);
                self.live += entries.len() + 1;
            }
            _ => {
                let row = self.free_rows.pop().unwrap_or(self.rows.len());
                self.rows.set_len(self.rows.len().max(row + 1));
                vector.write_to(&mut self.rows[row]);
                self.places.push(Place::Row(row));
            }
        }
    }

    /// Multiplies vector `j` by `factor`.
    pub fn scale(&mut self, j: usize, factor: f64) {
        let entries = match self.places[j] {
            Place::Row(row) => &mut self.rows[row],
            Place::Stretch(start, len) => &mut self.entries[start..start + len],
        };
        entries.iter_mut().for_each(|entry| *entry *= factor);
    }

    /// Closes the gaps that removed vectors have left in the sparse store.
    fn compact(&mut self) {
        let (mut from, mut to) = (0, 0);
        while from < self.entries.len() {
            let (owner, size) = (self.positions[from], self.entries[from] as usize + 1);
            if owner != REMOVED {
                self.positions.copy_within(from..from + size, to);
                self.entries.copy_within(from..from + size, to);
                self.places[owner] = Place::Stretch(to + 1, size - 1);
                to += size;
            }
            from += size;
        }
        self.positions.truncate(to);
        self.entries.truncate(to);
    }

    /// Removes vector `j` by giving the last one its number.
    pub fn swap_remove(&mut self, j: usize) {
        match self.places.swap_remove(j) {
            Place::Row(row) => self.free_rows.push(row),
            Place::Stretch(start, len) => (self.positions[start - 1], self.live) = (REMOVED, self.live - len - 1),
        }
        if let Some(Place::Stretch(start, _)) = self.places.get(j) {
            self.positions[start - 1] = j;
        }
    }

    pub fn truncate(&mut self, len: usize) {
        (len..self.len()).rev().for_each(|j| self.swap_remove(j));
    }

    /// outⱼ = vectorⱼᵀx.
    pub fn dots(&self, x: &[f64], out: &mut [f64]) {
        dots(self, x, out);
    }

    /// out += Σⱼ weightⱼ · vectorⱼ. Vectors of weight zero are not read.
    pub fn combine(&self, weights: &[f64], out: &mut [f64]) {
        combine(self, weights, out);
    }

    pub fn packed(&self) -> Result<Packed> {
        let lengths = || self.iter().map(|vector| vector.entries().len());
        let (sparse, all) = (lengths().filter(|&len| len < self.width()).sum(), lengths().sum());
        let mut packed =
            Packed { lengths: reserved(self.len())?, positions: reserved(sparse)?, entries: reserved(all)? };
        packed.lengths.extend(lengths());
        for vector in self.iter() {
            packed.entries.extend_from_slice(vector.entries());
            if let Gradient::Sparse(positions, _) = vector
                && positions.len() < self.width()
            {
                packed.positions.extend_from_slice(positions);
            }
        }
        Ok(packed)
    }
}

kernel! {
    fn dots<'a, S>(simd, vectors: &'a Vectors, x: &'a [f64], out: &'a mut [f64]) {
        let (mut rows, mut owners, mut held) = ([x; 8], [0; 8], 0);
        for j in 0..out.len() {
            match vectors.get(j) {
                Gradient::Dense(row) => (rows[held], owners[held], held) = (row, j, held + 1),
                sparse => out[j] = sparse.dot(x),
            }
            if held == 8 {
                owners.iter().zip(dots_with(simd, rows, x)).for_each(|(&j, product)| out[j] = product);
                held = 0;
            }
        }
        for k in 0..held {
            out[owners[k]] = dot_with(simd, x, rows[k]);
        }
    }
}

kernel! {
    fn combine<'a, S>(simd, vectors: &'a Vectors, weights: &'a [f64], out: &'a mut [f64]) {
        let (mut terms, mut held) = ([(0.0, weights); TERMS], 0);
        for (j, &weight) in weights.iter().enumerate() {
            match vectors.get(j) {
                Gradient::Dense(row) => (terms[held], held) = ((weight, row), held + usize::from(weight != 0.0)),
                sparse if weight != 0.0 => sparse.add_to(weight, out),
                _ => {}
            }
            if held == TERMS {
                add_terms_with(simd, &terms, out);
                held = 0;
            }
        }
        add_terms_with(simd, &terms[..held], out);
    }
}

/// Vectors one after another. One with as many entries as its length is dense, and has no positions.
#[derive(Debug, Default)]
pub struct Packed {
    pub lengths: Vec<usize>,
    pub positions: Vec<usize>,
    pub entries: Vec<f64>,
}

impl Packed {
    pub fn is_consistent(&self, width: usize) -> bool {
        let total = |most: usize| self.lengths.iter().filter(|&&len| len <= most).map(|&len| len as u128).sum::<u128>();
        let in_order = |vector| match vector {
            Gradient::Sparse(positions, _) => positions.is_sorted_by(|a, b| a < b) && positions.last() < Some(&width),
            Gradient::Dense(_) => true,
        };
        self.lengths.iter().all(|&len| len <= width)
            && (total(width), total(width - 1)) == (self.entries.len() as u128, self.positions.len() as u128)
            && self.iter(width).all(in_order)
    }

    pub fn occupancy(&self, width: usize) -> Load {
        let dense = self.lengths.iter().filter(|&&len| len == width).count();
        Load { dense, entries: self.positions.len() + self.lengths.len() - dense }
    }

    pub fn iter(&self, width: usize) -> impl Iterator<Item = Gradient<'_>> + Clone {
        self.lengths.iter().scan((&self.positions[..], &self.entries[..]), move |(positions, entries), &len| {
            let own = entries.split_off(..len)?;
            Some(if len == width { Gradient::Dense(own) } else { Gradient::Sparse(positions.split_off(..len)?, own) })
        })
    }
}
