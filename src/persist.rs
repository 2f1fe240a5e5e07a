//! State as a sequence of named records: the payload of a checkpoint. See `docs/checkpoints.md`.

use crate::error::{Result, refuse};
use crate::parts::storage::grow;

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

/// Stores a struct as an empty record followed by the listed fields. The others are scratch space.
/// A `where` clause names a method that says whether the loaded fields agree with each other.
///
/// The names and order of the fields are part of the checkpoint format.
macro_rules! persist {
    ($type:ty: $($field:ident),+ $(; where $valid:ident)?) => {
        impl $crate::persist::Persist for $type {
            fn save(&self, name: &str, out: &mut $crate::persist::Writer) -> $crate::Result<()> {
                out.bytes(name, &[])?;
                $($crate::persist::Persist::save(&self.$field, stringify!($field), out)?;)+
                Ok(())
            }
            fn load(&mut self, name: &str, input: &mut $crate::persist::Reader) -> $crate::Result<()> {
                input.bytes(name)?;
                $($crate::persist::Persist::load(&mut self.$field, stringify!($field), input)?;)+
                $($crate::persist::require(self.$valid(), name)?;)?
                Ok(())
            }
        }
    };
}
pub(crate) use persist;

/// Stores an enum without fields as its discriminant. The variants must be listed in full.
macro_rules! persist_enum {
    ($type:ty: $($variant:ident),+) => {
        impl $crate::persist::Word for $type {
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
