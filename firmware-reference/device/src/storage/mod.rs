//! Keeps the settings and the log in NOR flash, on behalf of the control task.
//!
//! Flash is slow and, on some chips, stalls the processor. So nobody waits for this task, it writes
//! only while nothing is about to sound, and it does its erasing while the converter is off.

mod ring;
mod saved;

use core::ops::Range;

use embassy_futures::select::{Either3, select3};
use embedded_storage_async::nor_flash::NorFlash;
use sws_ble_proto::log::Chunk;

use self::ring::{FlashError, ItemBuffer, Ring};
#[cfg(feature = "bluetooth")]
pub(crate) use self::saved::MAX_BONDS;
pub(crate) use self::saved::{Bond, Bonds, OpenNight, Saved};
use crate::Device;
use crate::board::Clock;
use crate::shared::{Channel, Input, Signal};

const SETTINGS_PAGES: u32 = 4;
const SPARE_SETTINGS_PAGES: u32 = 2;
/// The part of the log that is kept erased for the coming night.
const SPARE_LOG_FRACTION: u32 = 8;
const MIN_LOG_PAGES: u32 = SPARE_LOG_FRACTION;
const SOUND_POLL_US: u64 = 20_000;
/// Trains of pulses and the alarm can sound for long, and must not starve the flash.
const MAX_WAIT_FOR_QUIET_US: u64 = 3_000_000;

#[allow(clippy::large_enum_variant)] // There is no heap to box the chunk in.
pub(crate) enum StorageRequest {
    Append(Chunk),
    /// Answered by [`Input::LogChunk`].
    Read {
        from: u32,
    },
    EraseLog,
    /// The converter has stopped, so pages may be erased.
    EraseAhead,
    /// Answered by [`Storage::flushed`] once all that came before is written.
    Flush,
}

/// The ends between this task and the control task.
pub(crate) struct Storage {
    /// The stored settings or the defaults, or `None` if the flash cannot be read.
    pub(crate) loaded: Signal<Option<Saved>>,
    /// Only the newest settings are written.
    pub(crate) save: Signal<Saved>,
    pub(crate) requests: Channel<StorageRequest, 8>,
    pub(crate) flushed: Signal<()>,
}

impl Storage {
    pub(crate) const fn new() -> Self {
        Self { loaded: Signal::new(), save: Signal::new(), requests: Channel::new(), flushed: Signal::new() }
    }
}

/// Stores the settings and the log in `range` of `flash`.
///
/// The range must be whole erase pages, 12 or more. It needs no formatting, and must stay the same
/// from one firmware version to the next. 2 MiB holds a week of the busiest nights.
pub async fn storage(device: &Device, clock: &impl Clock, mut flash: impl NorFlash, range: Range<u32>) -> ! {
    let shared = &device.storage;
    let mut store = Store::mount(&mut flash, range).await;
    let saved = match &mut store {
        Ok(store) => store.load().await,
        Err(error) => Err(*error),
    };
    shared.loaded.signal(saved.clone().ok().map(Option::unwrap_or_default));
    let mut outcome = saved.map(drop);
    loop {
        let log_end = store.as_ref().map_or(0, |store| store.log.end());
        device.inbox.send(Input::Stored { working: outcome.is_ok(), log_end }).await;
        let may_erase = outcome.is_ok() && store.as_ref().is_ok_and(Store::lacks_spare_pages);
        let job = next_job(device, may_erase).await;
        wait_for_quiet(device, clock).await;
        outcome = match &mut store {
            Ok(store) => store.run(device, job).await.unwrap_or(outcome),
            Err(error) => Err(*error),
        };
    }
}

#[allow(clippy::large_enum_variant)] // As for `StorageRequest`.
enum Job {
    Save(Saved),
    Request(StorageRequest),
    EraseAhead,
}

async fn next_job(device: &Device, may_erase: bool) -> Job {
    let spare_time = async {
        embassy_futures::yield_now().await;
        if !may_erase || device.acquisition.is_wanted() {
            core::future::pending::<()>().await;
        }
    };
    match select3(device.storage.save.wait(), device.storage.requests.receive(), spare_time).await {
        Either3::First(saved) => Job::Save(saved),
        Either3::Second(request) => Job::Request(request),
        Either3::Third(()) => Job::EraseAhead,
    }
}

async fn wait_for_quiet(device: &Device, clock: &impl Clock) {
    let give_up_us = clock.now_us() + MAX_WAIT_FOR_QUIET_US;
    while device.sound.has_pulses() && clock.now_us() < give_up_us {
        clock.sleep_until_us(clock.now_us() + SOUND_POLL_US).await;
    }
}

struct Store<'f, F> {
    flash: &'f mut F,
    settings: Ring,
    log: Ring,
    spare_log_pages: u32,
}

impl<'f, F: NorFlash> Store<'f, F> {
    async fn mount(flash: &'f mut F, range: Range<u32>) -> Result<Self, FlashError> {
        let page_bytes = F::ERASE_SIZE as u32;
        let log_pages = (range.len() as u32 / page_bytes).saturating_sub(SETTINGS_PAGES);
        if log_pages < MIN_LOG_PAGES {
            return Err(FlashError);
        }
        let settings = Ring::mount(flash, range.start, SETTINGS_PAGES).await?;
        let log = Ring::mount(flash, range.start + SETTINGS_PAGES * page_bytes, log_pages).await?;
        Ok(Self { flash, settings, log, spare_log_pages: log_pages / SPARE_LOG_FRACTION })
    }

    /// The newest settings that this version can read.
    async fn load(&mut self) -> Result<Option<Saved>, FlashError> {
        let (mut newest, mut from, mut buffer) = (None, 0, ItemBuffer::new());
        while let Some((position, length)) = self.settings.read(self.flash, from, &mut buffer).await? {
            newest = Saved::from_bytes(&buffer.0[..length]).or(newest);
            from = position + 1;
        }
        Ok(newest)
    }

    fn lacks_spare_pages(&self) -> bool {
        self.settings.lacks(SPARE_SETTINGS_PAGES) || self.log.lacks(self.spare_log_pages)
    }

    /// Does `job`. Gives `None` if that showed nothing about whether the flash can be written.
    async fn run(&mut self, device: &Device, job: Job) -> Option<Result<(), FlashError>> {
        match job {
            Job::Save(saved) => Some(self.save(&saved).await),
            Job::EraseAhead if self.settings.lacks(SPARE_SETTINGS_PAGES) => {
                Some(self.settings.erase_ahead(self.flash).await)
            }
            Job::EraseAhead => Some(self.log.erase_ahead(self.flash).await),
            Job::Request(StorageRequest::Append(chunk)) => Some(self.log.append(self.flash, &chunk).await),
            Job::Request(StorageRequest::EraseLog) => Some(self.log.clear(self.flash).await),
            Job::Request(StorageRequest::Read { from }) => self.read(device, from).await.err().map(Err),
            Job::Request(StorageRequest::EraseAhead) => None,
            Job::Request(StorageRequest::Flush) => {
                device.storage.flushed.signal(());
                None
            }
        }
    }

    async fn save(&mut self, saved: &Saved) -> Result<(), FlashError> {
        let mut buffer = ItemBuffer::new();
        self.settings.append(self.flash, saved.to_bytes(&mut buffer.0).ok_or(FlashError)?).await
    }

    async fn read(&mut self, device: &Device, from: u32) -> Result<(), FlashError> {
        let mut buffer = ItemBuffer::new();
        let found = self.log.read(self.flash, from, &mut buffer).await?;
        let chunk = |length| Chunk::from_slice(&buffer.0[..length]).unwrap_or_default();
        let found = found.map(|(position, length)| (position, chunk(length)));
        device.inbox.send(Input::LogChunk { from, found }).await;
        Ok(())
    }
}
