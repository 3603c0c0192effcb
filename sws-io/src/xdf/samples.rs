//! The samples within a chunk.

use super::chunks::take_length;
use super::description::Description;

/// Gives each whole sample: its time stamp if it has one, and the bytes of its values.
pub(super) struct Samples<'a> {
    description: &'a Description,
    rest: &'a [u8],
    left: u64,
}

impl<'a> Samples<'a> {
    pub fn new(description: &'a Description, mut contents: &'a [u8]) -> Self {
        match take_length(&mut contents) {
            Some(left) => Self { description, rest: contents, left },
            None => Self { description, rest: &[], left: 1 },
        }
    }

    /// Once they have all been taken: whether the chunk held what it claimed to.
    pub fn was_whole(&self) -> bool {
        self.left == 0 && self.rest.is_empty()
    }
}

fn take_string<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(take_length(bytes)?).ok()?;
    bytes.split_off(..length)
}

/// The values of a sample of strings.
pub(super) fn strings(mut values: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || take_string(&mut values))
}

impl<'a> Iterator for Samples<'a> {
    type Item = (Option<f64>, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        let left = self.left.checked_sub(1)?;
        let (stamp_s, values) = match self.rest.split_first()? {
            (0, rest) => (None, rest),
            (8, rest) => {
                rest.split_first_chunk().map(|(&stamp, rest)| (Some(f64::from_le_bytes(stamp)), rest))?
            }
            _ => return None,
        };
        let (mut rest, width) = (values, self.description.channels.len());
        match self.description.number {
            Some(number) => rest = rest.get(width * number.bytes()..)?,
            None => (0..width).try_for_each(|_| take_string(&mut rest).map(drop))?,
        }
        (self.rest, self.left) = (rest, left);
        Some((stamp_s.filter(|stamp_s| stamp_s.is_finite()), &values[..values.len() - rest.len()]))
    }
}
