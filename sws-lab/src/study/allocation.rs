//! Who hears the sounds on which night, and the sealed file that keeps it.

use std::collections::BTreeMap;
use std::fmt;

use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha20Rng;
use serde::{Deserialize, Serialize};

use crate::{Error, ErrorKind, Result};

/// The orders balance after every this many participants, so a study that stops early is balanced too.
const BLOCK: usize = 4;
const MAGIC: &[u8; 8] = b"SWSALLOC";
const VERSION: u8 = 1;

/// What a night of a crossover study is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Arm {
    /// The pulses are played.
    Stim,
    /// The same decisions are made in silence.
    Sham,
}

impl fmt::Display for Arm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Stim { "stim" } else { "sham" })
    }
}

/// Stored whole, not as its seed, so that no change to a generator can move a running study.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Allocation {
    pub seed: u64,
    stim_night: BTreeMap<String, u32>,
}

impl fmt::Debug for Allocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Allocation(sealed)")
    }
}

impl Allocation {
    /// Permuted blocks, in the order of enrolment.
    pub fn draw(participants: &[String], seed: u64) -> Self {
        let mut random = ChaCha20Rng::seed_from_u64(seed);
        let mut stim_night = BTreeMap::new();
        for block in participants.chunks(BLOCK) {
            let mut shuffled: Vec<_> = block.iter().map(|code| (random.next_u64(), code)).collect();
            shuffled.sort();
            // In a block of odd size, the coin gives either order the extra place.
            let coin = random.next_u32() % 2;
            stim_night
                .extend(shuffled.into_iter().zip(coin..).map(|((_, code), n)| (code.clone(), 1 + n % 2)));
        }
        Self { seed, stim_night }
    }

    pub fn arm(&self, participant: &str, night: u32) -> Option<Arm> {
        self.stim_night.get(participant).map(|&stim| if stim == night { Arm::Stim } else { Arm::Sham })
    }

    pub fn covers_exactly(&self, participants: &[String]) -> bool {
        participants.len() == self.stim_night.len()
            && participants.iter().all(|code| self.stim_night.contains_key(code))
    }

    /// Magic, version, key, then a checksum and JSON under the key's stream. The key is in the file:
    /// this is an envelope, which stops a glance and not someone who sets out to open it.
    pub fn seal(&self) -> Vec<u8> {
        let json = serde_json::to_vec(self).expect("numbers and text serialise");
        let key: [u8; 32] = rand::random();
        let body = masked(&[&checksum(&json)[..], &json].concat(), key);
        [&MAGIC[..], &[VERSION], &key, &body].concat()
    }

    pub fn unseal(bytes: &[u8]) -> Result<Self> {
        let damaged =
            || Error::new(ErrorKind::Format, "the sealed allocation is damaged; restore it from a copy");
        let (&version, rest) = bytes.strip_prefix(MAGIC).and_then(<[u8]>::split_first).ok_or_else(damaged)?;
        super::store::check_version(version.into(), VERSION.into())?;
        let (key, body) = rest.split_first_chunk().ok_or_else(damaged)?;
        let body = masked(body, *key);
        let (sum, json) = body.split_first_chunk().ok_or_else(damaged)?;
        if *sum != checksum(json) {
            return Err(damaged());
        }
        serde_json::from_slice(json).map_err(|_| damaged())
    }
}

fn masked(bytes: &[u8], key: [u8; 32]) -> Vec<u8> {
    let mut stream = vec![0; bytes.len()];
    ChaCha20Rng::from_seed(key).fill_bytes(&mut stream);
    bytes.iter().zip(stream).map(|(byte, mask)| byte ^ mask).collect()
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum().to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn codes(count: usize) -> Vec<String> {
        (0..count).map(|n| format!("P{n}")).collect()
    }

    fn stim_first(allocation: &Allocation, codes: &[String]) -> usize {
        codes.iter().filter(|code| allocation.arm(code, 1) == Some(Arm::Stim)).count()
    }

    #[test]
    fn every_size_and_every_block_is_counterbalanced() {
        for (count, seed) in (2..24).zip(0..) {
            let codes = codes(count);
            let allocation = Allocation::draw(&codes, seed);
            assert_eq!((2 * stim_first(&allocation, &codes)).abs_diff(count), count % 2);
            assert!(codes.chunks_exact(BLOCK).all(|block| stim_first(&allocation, block) == BLOCK / 2));
            assert!(codes.iter().all(|code| allocation.arm(code, 1) != allocation.arm(code, 2)));
        }
    }

    #[test]
    fn each_participant_is_as_likely_to_start_with_either_arm() {
        let codes = codes(5);
        let draws: Vec<_> = (0..1000).map(|seed| Allocation::draw(&codes, seed)).collect();
        for code in codes.chunks(1) {
            assert!((440..560).contains(&draws.iter().map(|draw| stim_first(draw, code)).sum::<usize>()));
        }
    }

    /// These are what version 0.1.0 drew. A lost allocation can be made again only while they hold.
    #[test]
    fn a_seed_always_draws_the_same_arms() {
        for (seed, stim_nights) in [(7, "11222112221"), (8, "21212112221")] {
            let allocation = Allocation::draw(&codes(11), seed);
            for (code, stim_night) in codes(11).iter().zip(stim_nights.chars()) {
                let arms = [1, 2].map(|night| allocation.arm(code, night).unwrap().to_string());
                assert_eq!(
                    arms,
                    if stim_night == '1' { ["stim", "sham"] } else { ["sham", "stim"] },
                    "{code}"
                );
            }
        }
    }

    #[test]
    fn it_covers_its_own_participants_in_any_order_and_no_others() {
        let allocation = Allocation::draw(&codes(3), 1);
        let covers = |codes: &[&str]| {
            allocation.covers_exactly(&Vec::from_iter(codes.iter().map(|&code| code.into())))
        };
        assert!(covers(&["P2", "P0", "P1"]));
        assert!(!covers(&["P0", "P1"]) && !covers(&["P0", "P1", "P3"]) && !covers(&["P0", "P1", "P2", "P3"]));
        assert_eq!(allocation.arm("P3", 1), None);
    }

    #[test]
    fn neither_the_sealed_file_nor_a_debug_print_shows_it() {
        let allocation = Allocation::draw(&codes(4), 1);
        assert_eq!(format!("{allocation:?}"), "Allocation(sealed)");
        assert!(!allocation.seal().windows(10).any(|bytes| bytes == b"stim_night"));
    }

    #[test]
    fn any_changed_or_missing_byte_is_noticed() {
        let allocation = Allocation::draw(&codes(4), 1);
        let sealed = allocation.seal();
        assert_eq!(Allocation::unseal(&sealed).unwrap(), allocation);
        for at in 0..sealed.len() {
            let mut changed = sealed.clone();
            changed[at] ^= 3;
            assert!(Allocation::unseal(&changed).is_err() && Allocation::unseal(&sealed[..at]).is_err());
        }
    }
}
