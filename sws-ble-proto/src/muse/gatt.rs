//! A Muse's service and characteristics.

/// The service that every Muse has: `0xFE8D`.
pub const SERVICE: u128 = 0x0000_fe8d_0000_1000_8000_0080_5f9b_34fb;

const BASE_UUID: u128 = 0x273e_0000_4c4d_454d_96be_f03b_ac82_1358;
const NUMBER_SHIFT: u32 = 96;

/// One of a Muse's characteristics, by the byte that tells their UUIDs apart.
///
/// ```
/// use sws_ble_proto::muse::{Characteristic, Layout};
///
/// let found = Characteristic::from_uuid(0x273e0013_4c4d_454d_96be_f03bac821358);
/// assert_eq!(found.and_then(Characteristic::eeg_layout), Some(Layout::Athena));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Characteristic(pub u8);

impl Characteristic {
    /// Takes commands, as writes without response, and gives replies.
    pub const CONTROL: Self = Self(0x01);
    /// One for each of the [`ELECTRODES`](super::ELECTRODES).
    pub const CLASSIC_EEG: [Self; 4] = [Self(0x03), Self(0x04), Self(0x05), Self(0x06)];
    /// The battery's charge.
    pub const CLASSIC_BATTERY: Self = Self(0x0B);
    /// Every sensor. Only an Athena has these.
    pub const ATHENA_DATA: [Self; 2] = [Self(0x13), Self(0x14)];

    /// `None` for a UUID that is not a Muse's.
    pub fn from_uuid(uuid: u128) -> Option<Self> {
        Some(Self((uuid >> NUMBER_SHIFT) as u8)).filter(|it| it.uuid() == uuid)
    }

    /// Its whole UUID.
    pub fn uuid(self) -> u128 {
        BASE_UUID | u128::from(self.0) << NUMBER_SHIFT
    }

    /// The layout whose EEG it carries, if it carries any.
    pub fn eeg_layout(self) -> Option<Layout> {
        if Self::ATHENA_DATA.contains(&self) {
            return Some(Layout::Athena);
        }
        Self::CLASSIC_EEG.contains(&self).then_some(Layout::Classic)
    }
}

/// How a Muse packs its samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// The Muse 2016, the Muse 2, and the Muse S before the Athena.
    Classic,
    /// The Muse S Athena.
    Athena,
}

impl Layout {
    /// Where the converter clips.
    pub fn full_scale_uv(self) -> f32 {
        match self {
            Self::Classic => 1000.0,
            Self::Athena => 725.0,
        }
    }
}
