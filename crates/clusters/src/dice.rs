//! Chance that a seed repeats on every machine.

use rand::Rng;
use rand_pcg::Pcg32;

/// Each purpose has draws of its own, so that a change to one leaves the others as they were.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Purpose {
    Gossip,
    Deals,
    KMeans,
    Addresses,
    Loads,
    Plots,
}

#[derive(Debug)]
pub(crate) struct Dice(Pcg32);

impl Dice {
    pub fn new(seed: u64, purpose: Purpose, owner: u32) -> Self {
        let stream = (purpose as u64) << 32 | u64::from(owner);
        // Streams that start from one state would begin with related numbers.
        Self(Pcg32::new(dezent_market::fingerprint([seed, stream]), stream))
    }

    pub fn index(&mut self, len: usize) -> usize {
        (self.between(0.0, 1.0) * len as f64) as usize
    }

    pub fn coin(&mut self) -> bool {
        self.index(2) == 0
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * f64::from(self.0.next_u32()) / (1_u64 << 32) as f64
    }

    /// Moves a random choice of `count` items to the front, and returns it.
    pub fn choose<'a, T>(&mut self, items: &'a mut [T], count: usize) -> &'a [T] {
        let count = count.min(items.len());
        for next in 0..count {
            items.swap(next, next + self.index(items.len() - next));
        }
        &items[..count]
    }
}
