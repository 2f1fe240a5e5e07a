//! State as a sequence of named records: the payload of a checkpoint. See `docs/checkpoints.md`.

use crate::error::{Result, refuse};
use crate::linalg::factor::Factor;
use crate::linalg::sampler::Sampler;
use crate::linalg::storage::{Rows, collected, grow};
use crate::linalg::vectors::{Packed, Vectors};
use std::borrow::Cow;

/// Appends records to a byte buffer.
pub struct Writer(pub Vec<u8>);

impl Writer {
    fn begin(&mut self, name: &str, bytes: usize) -> Result<()> {
        grow(&mut self.0, 9 + name.len() + bytes)?;
        self.0.push(name.len() as u8);
        self.0.extend_from_slice(name.as_bytes());
        self.0.extend_from_slice(&(bytes as u64).to_le_bytes());
        Ok(())
    }

    pub fn bytes(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        self.begin(name, bytes.len())?;
        self.0.extend_from_slice(bytes);
        Ok(())
    }

    pub fn words<T: Word>(&mut self, name: &str, words: &[T]) -> Result<()> {
        self.begin(name, 8 * words.len())?;
        words.iter().for_each(|word| self.0.extend_from_slice(&word.encode().to_le_bytes()));
        Ok(())
    }
}

/// Takes records from the front of a byte slice.
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    /// The body of the next record, which must be called `name`.
    pub fn bytes(&mut self, name: &str) -> Result<&'a [u8]> {
        let mut next = || {
            let (&length, rest) = self.0.split_first()?;
            let (length, rest) = rest
                .strip_prefix(name.as_bytes())
                .filter(|_| usize::from(length) == name.len())?
                .split_first_chunk()?;
            let body;
            (body, self.0) = rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?;
            Some(body)
        };
        next().map_or_else(|| malformed(name), Ok)
    }

    /// Passes over records until one called `name` is next.
    pub fn seek(&mut self, name: &str) -> Result<&mut Self> {
        loop {
            let next = self.0.split_first().and_then(|(&length, rest)| rest.get(..usize::from(length)));
            match next.and_then(|next| str::from_utf8(next).ok()) {
                Some(next) if next == name => return Ok(self),
                Some(next) => self.bytes(next)?,
                None => return malformed(name),
            };
        }
    }

    /// The next record, of any length.
    pub fn vector<T: Word>(&mut self, name: &str) -> Result<Vec<T>> {
        let mut vector = Vec::new();
        vector.load(name, self).map(|()| vector)
    }

    /// Fills `out` from the next record, which must be exactly as long.
    pub fn words<T: Word>(&mut self, name: &str, out: &mut [T]) -> Result<()> {
        decode(name, self.bytes(name)?, out)
    }

    pub fn word<T: Word>(&mut self, name: &str) -> Result<T> {
        let mut word = [T::default()];
        self.words(name, &mut word).map(|()| word[0])
    }
}

fn decode<T: Word>(name: &str, bytes: &[u8], out: &mut [T]) -> Result<()> {
    require(bytes.len() == 8 * out.len(), name)?;
    for (out, bytes) in out.iter_mut().zip(bytes.as_chunks().0) {
        *out = T::decode(u64::from_le_bytes(*bytes)).map_or_else(|| malformed(name), Ok)?;
    }
    Ok(())
}

fn malformed<T>(name: &str) -> Result<T> {
    refuse!(BadCheckpoint, "the checkpoint is corrupt: its record \"{name}\" is missing or malformed")
}

/// Refuses the record `name` unless `valid`.
pub fn require(valid: bool, name: &str) -> Result<()> {
    if valid { Ok(()) } else { malformed(name) }
}

/// A value stored as 64 bits.
pub trait Word: Copy + Default {
    fn encode(self) -> u64;
    fn decode(word: u64) -> Option<Self>;
}

impl Word for f64 {
    fn encode(self) -> u64 {
        self.to_bits()
    }
    fn decode(word: u64) -> Option<Self> {
        Some(Self::from_bits(word))
    }
}

impl Word for u64 {
    fn encode(self) -> u64 {
        self
    }
    fn decode(word: u64) -> Option<Self> {
        Some(word)
    }
}

/// Sign-extended, so that the marker `usize::MAX` survives a change of word size.
impl Word for usize {
    fn encode(self) -> u64 {
        self as isize as u64
    }
    fn decode(word: u64) -> Option<Self> {
        isize::try_from(word as i64).ok().map(|word| word as usize)
    }
}

impl Word for bool {
    fn encode(self) -> u64 {
        self.into()
    }
    fn decode(word: u64) -> Option<Self> {
        (word < 2).then_some(word == 1)
    }
}

/// State that a checkpoint holds. `load` overwrites a value that was built for the same problem.
pub trait Persist {
    fn save(&self, name: &str, out: &mut Writer) -> Result<()>;
    fn load(&mut self, name: &str, input: &mut Reader) -> Result<()>;
}

impl<T: Word> Persist for T {
    fn save(&self, name: &str, out: &mut Writer) -> Result<()> {
        out.words(name, &[*self])
    }
    fn load(&mut self, name: &str, input: &mut Reader) -> Result<()> {
        input.word(name).map(|word| *self = word)
    }
}

/// A vector that was built with entries keeps its length; one built empty takes the stored length.
impl<T: Word> Persist for Vec<T> {
    fn save(&self, name: &str, out: &mut Writer) -> Result<()> {
        out.words(name, self)
    }
    fn load(&mut self, name: &str, input: &mut Reader) -> Result<()> {
        let bytes = input.bytes(name)?;
        if self.is_empty() {
            grow(self, bytes.len() / 8)?;
            self.resize(bytes.len() / 8, T::default());
        }
        decode(name, bytes, self)
    }
}

impl<T: Word, const N: usize> Persist for [T; N] {
    fn save(&self, name: &str, out: &mut Writer) -> Result<()> {
        out.words(name, self)
    }
    fn load(&mut self, name: &str, input: &mut Reader) -> Result<()> {
        input.words(name, self)
    }
}

impl<T: Word> Persist for Cow<'_, [T]> {
    fn save(&self, name: &str, out: &mut Writer) -> Result<()> {
        out.words(name, self)
    }
    fn load(&mut self, name: &str, input: &mut Reader) -> Result<()> {
        input.vector(name).map(|words| *self = words.into())
    }
}

/// Single precision takes four bytes a number.
impl Persist for Cow<'_, [f32]> {
    fn save(&self, name: &str, out: &mut Writer) -> Result<()> {
        out.begin(name, 4 * self.len())?;
        self.iter().for_each(|single| out.0.extend_from_slice(&single.to_le_bytes()));
        Ok(())
    }
    fn load(&mut self, name: &str, input: &mut Reader) -> Result<()> {
        let (singles, rest) = input.bytes(name)?.as_chunks();
        require(rest.is_empty(), name)?;
        collected(singles.iter().map(|bytes| f32::from_le_bytes(*bytes))).map(|singles| *self = singles.into())
    }
}

impl Persist for Rows {
    fn save(&self, name: &str, out: &mut Writer) -> Result<()> {
        self.len().save(name, out)?;
        out.words("entries", self.flat())
    }

    fn load(&mut self, name: &str, input: &mut Reader) -> Result<()> {
        let len: usize = input.word(name)?;
        require(len <= self.capacity() && len.saturating_mul(self.width()) <= input.0.len() / 8, name)?;
        self.reserve(len)?;
        self.set_len(len);
        input.words("entries", self.flat_mut())
    }
}

impl Persist for Vectors {
    fn save(&self, name: &str, out: &mut Writer) -> Result<()> {
        self.packed()?.save(name, out)
    }

    fn load(&mut self, name: &str, input: &mut Reader) -> Result<()> {
        let mut packed = Packed::default();
        packed.load(name, input)?;
        require(packed.is_consistent(self.width()) && packed.lengths.len() <= self.capacity(), name)?;
        self.truncate(0);
        self.reserve(packed.occupancy(self.width()))?;
        packed.iter(self.width()).for_each(|vector| self.push(vector));
        Ok(())
    }
}

impl Persist for Sampler {
    fn save(&self, name: &str, out: &mut Writer) -> Result<()> {
        out.words(name, &self.position())
    }

    fn load(&mut self, name: &str, input: &mut Reader) -> Result<()> {
        let mut position = [0; 2];
        input.words(name, &mut position).map(|()| *self = Self::at(position))
    }
}

/// Stores a struct as an empty record followed by the listed fields. The others are scratch space.
/// A `where` clause names a method that says whether the loaded fields agree with each other. A vector that is not
/// empty keeps its length, so one whose length may differ from that of the rebuilt state needs `clearing`.
///
/// This is for transient state only: after changing what it lists, raise `checkpoint::TRANSIENT_REVISION`.
macro_rules! persist {
    ($type:ty: $($field:ident),+ $(; where $valid:ident $(, clearing $list:ident)?)?) => {
        impl $crate::records::Persist for $type {
            fn save(&self, name: &str, out: &mut $crate::records::Writer) -> $crate::Result<()> {
                out.bytes(name, &[])?;
                $($crate::records::Persist::save(&self.$field, stringify!($field), out)?;)+
                Ok(())
            }
            fn load(&mut self, name: &str, input: &mut $crate::records::Reader) -> $crate::Result<()> {
                input.bytes(name)?;
                $($(self.$list.clear();)?)?
                $($crate::records::Persist::load(&mut self.$field, stringify!($field), input)?;)+
                $($crate::records::require(self.$valid(), name)?;)?
                Ok(())
            }
        }
    };
}
pub(crate) use persist;

persist!(Factor: rows);
persist!(Packed: lengths, positions, entries);

/// Stores an enum without fields as its discriminant. The variants must be listed in full.
macro_rules! persist_enum {
    ($type:ty: $($variant:ident),+) => {
        impl $crate::records::Word for $type {
            fn encode(self) -> u64 {
                match self { $(Self::$variant)|+ => self as u64 }
            }
            fn decode(word: u64) -> Option<Self> {
                [$(Self::$variant),+].into_iter().find(|variant| *variant as u64 == word)
            }
        }
    };
}
pub(crate) use persist_enum;
