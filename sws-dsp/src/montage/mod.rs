//! Derivations: the mean of some channels, less the mean of others.
//!
//! ```
//! use sws_dsp::montage::Derivation;
//!
//! let labels = ["F3", "F4", "M1", "M2"];
//! let find = |label: &str| labels.iter().position(|own| *own == label);
//! let frontal = Derivation::parse("F3,F4-M1,M2", find).unwrap();
//!
//! let sample_uv = [-70.0, -50.0, 4.0, 6.0];
//! assert_eq!(frontal.apply(|channel| sample_uv[channel]), -65.0);
//! ```

mod parse;

use core::fmt;

pub use self::parse::DerivationError;

/// One signal made from the channels of a recorder, which count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Derivation {
    /// The electrodes and then the references. The rest are 0.
    channels: [u16; Self::MAX_CHANNELS],
    electrodes: u8,
    used: u8,
}

impl Derivation {
    /// The most channels in one derivation, on both sides together.
    pub const MAX_CHANNELS: usize = 16;

    /// A channel as it is.
    pub const fn single(channel: u16) -> Self {
        let mut channels = [0; Self::MAX_CHANNELS];
        channels[0] = channel;
        Self { channels, electrodes: 1, used: 1 }
    }

    /// The mean of `electrodes` less the mean of `references`. With no electrodes it negates the references.
    ///
    /// ```
    /// use sws_dsp::montage::{Derivation, DerivationError};
    ///
    /// assert_eq!(Derivation::new([], [2])?.apply(|channel| channel as f32), -2.0);
    /// assert_eq!(Derivation::new([1], [1]), Err(DerivationError::Cancels));
    /// # Ok::<(), DerivationError>(())
    /// ```
    pub fn new(
        electrodes: impl IntoIterator<Item = usize>,
        references: impl IntoIterator<Item = usize>,
    ) -> Result<Self, DerivationError<'static>> {
        let mut derivation = Self { channels: [0; Self::MAX_CHANNELS], electrodes: 0, used: 0 };
        electrodes.into_iter().try_for_each(|channel| derivation.add(channel))?;
        derivation.electrodes = derivation.used;
        references.into_iter().try_for_each(|channel| derivation.add(channel))?;

        let is_reference = |channel| derivation.references().any(|reference| reference == channel);
        let has_equal_sides = derivation.used == 2 * derivation.electrodes;
        match derivation.used {
            0 => Err(DerivationError::EmptyLabel),
            _ if has_equal_sides && derivation.electrodes().all(is_reference) => {
                Err(DerivationError::Cancels)
            }
            _ => Ok(derivation),
        }
    }

    /// Adds a channel to the side that is being filled.
    fn add(&mut self, channel: usize) -> Result<(), DerivationError<'static>> {
        if self.references().any(|earlier| earlier == channel) {
            return Err(DerivationError::Repeated);
        }
        let free = self.channels.get_mut(usize::from(self.used)).ok_or(DerivationError::TooMany)?;
        *free = u16::try_from(channel).map_err(|_| DerivationError::TooMany)?;
        self.used += 1;
        Ok(())
    }

    /// Every channel that it reads: the electrodes, and then the references.
    pub fn channels(&self) -> impl Iterator<Item = usize> + Clone {
        self.channels.iter().take(self.used.into()).map(|&channel| channel.into())
    }

    /// The channels before the minus.
    pub fn electrodes(&self) -> impl Iterator<Item = usize> + Clone {
        self.channels().take(self.electrodes.into())
    }

    /// The channels after the minus.
    pub fn references(&self) -> impl Iterator<Item = usize> + Clone {
        self.channels().skip(self.electrodes.into())
    }

    /// The channel, if it is one channel as it is.
    pub fn as_single(&self) -> Option<usize> {
        ((self.electrodes, self.used) == (1, 1)).then_some(self.channels[0].into())
    }

    /// Its value, given each channel's. It is NaN if any of those is.
    #[inline]
    pub fn apply(&self, mut uv_of: impl FnMut(usize) -> f32) -> f32 {
        if let Some(channel) = self.as_single() {
            return uv_of(channel);
        }
        let electrodes_uv = mean(self.electrodes().map(&mut uv_of));
        let references_uv = mean(self.references().map(&mut uv_of));
        electrodes_uv - references_uv
    }

    /// As [`apply`](Self::apply), for a converter that clips at `rail_uv`. If any channel is that large, so
    /// is the result, though the difference may not be.
    ///
    /// ```
    /// let derivation = sws_dsp::montage::Derivation::new([0], [1]).unwrap();
    /// assert_eq!(derivation.apply_within(1000.0, |channel| [900.0, 1000.0][channel]), 1000.0);
    /// ```
    #[inline]
    pub fn apply_within(&self, rail_uv: f32, mut uv_of: impl FnMut(usize) -> f32) -> f32 {
        let mut railed_uv = None;
        let uv = self.apply(|channel| {
            let uv = uv_of(channel);
            railed_uv = railed_uv.or((uv.abs() >= rail_uv).then_some(uv));
            uv
        });
        railed_uv.unwrap_or(uv)
    }

    /// It as text, in the form that [`parse`](Self::parse) takes.
    ///
    /// ```
    /// let derivation = sws_dsp::montage::Derivation::new([0], [1, 2]).unwrap();
    /// assert_eq!(derivation.display(|channel| ["Fz", "M1", "M2"][channel]).to_string(), "Fz-M1,M2");
    /// ```
    pub fn display<L: fmt::Display>(&self, label_of: impl Fn(usize) -> L) -> impl fmt::Display {
        fmt::from_fn(move |f| {
            self.channels().enumerate().try_for_each(|(position, channel)| {
                let before = match position {
                    _ if position == usize::from(self.electrodes) => "-",
                    0 => "",
                    _ => ",",
                };
                write!(f, "{before}{}", label_of(channel))
            })
        })
    }
}

/// 0 for no values.
fn mean(values: impl Iterator<Item = f32>) -> f32 {
    let (sum, count) = values.fold((0.0, 0.0_f32), |(sum, count), value| (sum + value, count + 1.0));
    sum / count.max(1.0)
}
