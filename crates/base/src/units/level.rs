use std::fmt;

use super::UnitError;

/// A voltage level: 1 is 0.4 kV, 2 is 10 kV, 3 is 110 kV.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Deserialize)]
#[serde(try_from = "u64")]
pub struct Level(u8);

impl Level {
    pub const FIRST: Self = Self(1);
    /// How many levels a tree can have.
    pub const COUNT: usize = 8;

    #[inline]
    pub fn new(number: u64) -> Result<Self, UnitError> {
        match u8::try_from(number) {
            Ok(level) if (1..=Self::COUNT).contains(&usize::from(level)) => Ok(Self(level)),
            _ => Err(UnitError::LevelOutOfRange(number)),
        }
    }

    /// The reverse of [`Self::index`].
    #[inline]
    pub fn at_index(index: u32) -> Option<Self> {
        ((index as usize) < Self::COUNT).then(|| Self(index as u8 + 1))
    }

    pub fn all() -> impl DoubleEndedIterator<Item = Self> {
        (1..=Self::COUNT as u8).map(Self)
    }

    #[inline]
    pub fn number(self) -> u8 {
        self.0
    }

    /// The position in a list by level, from zero.
    #[inline]
    pub fn index(self) -> usize {
        usize::from(self.0 - 1)
    }
}

impl TryFrom<u64> for Level {
    type Error = UnitError;

    fn try_from(number: u64) -> Result<Self, UnitError> {
        Self::new(number)
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
