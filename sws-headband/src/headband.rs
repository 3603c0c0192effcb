//! A link to a headband that leaves it to whatever it is doing.

use std::time::Duration;

use sws_ble_proto::stim::NightSettings;
use sws_ble_proto::{Command, Refusal, Status, TaggedSetting};
use sws_link::{Address, Link, LinkEvent, Options};

use crate::Error;

const PATIENCE: Duration = Duration::from_secs(10);

/// A headband, and its state when it was reached.
#[derive(Debug)]
pub struct Headband {
    pub(crate) link: Link,
    pub(crate) settings: sws_ble_proto::Settings,
    status: Status,
}

/// The device that `chosen` names, or else the one in the settings, or else the only headband in range.
///
/// # Errors
/// The source in the settings is not a device.
pub fn address(chosen: Option<&Address>, settings: &sws_live::Settings) -> Result<Address, Error> {
    match chosen {
        Some(address) => Ok(address.clone()),
        None => settings.source.as_deref().unwrap_or("ble").parse().map_err(Error::Source),
    }
}

impl Headband {
    /// Reaches a headband, and sets its clock. A night that is running goes on.
    ///
    /// # Errors
    /// It is a Cyton or a Muse, or cannot be reached.
    pub fn connect(address: &Address) -> Result<Self, Error> {
        match address {
            Address::Cyton(_) => return Err(Error::Cyton),
            Address::Muse(_) => return Err(Error::Muse),
            _ => {}
        }
        let opened = Link::open(address, Options::default().without_samples());
        let mut link = opened.map_err(|cause| Error::Unreachable { address: address.clone(), cause })?;
        // A link begins with these two.
        match (link.next(PATIENCE), link.next(PATIENCE)) {
            (Some(LinkEvent::Settings(settings)), Some(LinkEvent::Status(status))) => {
                Ok(Self { link, settings, status })
            }
            _ => Err(sws_link::Error::NoAnswer.into()),
        }
    }

    /// How it was doing when it was reached.
    pub fn status(&self) -> &Status {
        &self.status
    }

    /// Gives it a command, and waits for the answer.
    ///
    /// # Errors
    /// It refused, or did not answer.
    pub fn request(&self, command: Command) -> Result<(), Error> {
        Ok(self.link.remote().request(command)?)
    }

    /// The settings of its stand-alone nights, as far as this release knows them.
    ///
    /// # Errors
    /// It did not answer, or reports settings that cannot be.
    pub fn night_settings(&self) -> Result<NightSettings, Error> {
        self.night_settings_from(self.tagged_settings()?.as_deref())
    }

    /// `None` for the first firmware, which has none.
    pub(crate) fn tagged_settings(&self) -> Result<Option<Vec<TaggedSetting>>, Error> {
        match self.link.remote().read_settings() {
            Err(sws_link::Error::Refused(Refusal::Unsupported)) => Ok(None),
            read => Ok(Some(read?)),
        }
    }

    pub(crate) fn night_settings_from(
        &self,
        tagged: Option<&[TaggedSetting]>,
    ) -> Result<NightSettings, Error> {
        let night = match tagged {
            Some(tagged) => known_settings(tagged),
            None => NightSettings::from_stimulation(&self.settings.stimulation),
        };
        night.ok_or_else(|| {
            sws_link::Error::Connection("the headband reports impossible settings".into()).into()
        })
    }
}

/// Whether this release has the setting, and that value of it.
pub(crate) fn is_known(setting: &TaggedSetting) -> bool {
    let of_device = [TaggedSetting::CHANNEL, TaggedSetting::DERIVATION, TaggedSetting::FALLBACK];
    of_device.contains(&setting.number) || setting.of_loop().is_some()
}

/// The night that these describe, without those from a later release.
pub(crate) fn known_settings(tagged: &[TaggedSetting]) -> Option<NightSettings> {
    let known: Vec<_> = tagged.iter().copied().filter(is_known).collect();
    NightSettings::default().with(&known).ok()
}
