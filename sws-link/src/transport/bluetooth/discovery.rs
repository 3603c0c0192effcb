//! Finding the adapter, and devices through it.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use btleplug::api::{Central, CentralState, Manager as _, Peripheral as _, ScanFilter};
use btleplug::platform::{Adapter, Manager, Peripheral, PeripheralId};
use sws_ble_proto::gatt;
use uuid::Uuid;

use super::{CALL, block_on, within};
use crate::transport::Kind;
use crate::{Error, Nearby};

const SEARCH: Duration = Duration::from_secs(10);
/// Three advertising intervals, for a second device to show itself.
const SECOND_LOOK: Duration = Duration::from_millis(1500);
const POLL: Duration = Duration::from_millis(200);

/// The devices heard within `duration`, with the strongest signal first.
pub(crate) fn scan(duration: Duration) -> Result<Vec<(Kind, Nearby)>, Error> {
    let search = async { search(&adapter().await?, ScanFilter::default(), duration, |_| false).await };
    let mut found: Vec<_> =
        block_on(search)?.into_iter().filter(|it| it.in_range).map(|it| (it.kind, it.nearby)).collect();
    found.sort_by_key(|(_, nearby)| std::cmp::Reverse(nearby.rssi_dbm.unwrap_or(0)));
    Ok(found)
}

/// The first adapter that is on. It is kept while it works: on macOS each new one costs a thread for good.
pub(super) async fn adapter() -> Result<Adapter, Error> {
    static KEPT: Mutex<Option<Adapter>> = Mutex::new(None);
    let kept = || KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    // Checked here because a scan would switch it on behind the user's back.
    let is_on = async |adapter: &Adapter| {
        within(CALL, adapter.adapter_state()).await.is_ok_and(|state| state != CentralState::PoweredOff)
    };
    let earlier = kept().clone();
    match earlier {
        Some(adapter) if is_on(&adapter).await => return Ok(adapter),
        Some(_) if cfg!(target_vendor = "apple") => return Err(Error::AdapterOff),
        _ => {}
    }
    let adapters =
        within(CALL, async { Manager::new().await?.adapters().await }).await.map_err(unavailable)?;
    for adapter in &adapters {
        *kept() = Some(adapter.clone());
        if is_on(adapter).await {
            return Ok(adapter.clone());
        }
    }
    Err(if adapters.is_empty() { Error::NoAdapter } else { Error::AdapterOff })
}

fn unavailable(error: Error) -> Error {
    match error {
        // The words in which D-Bus says that its policy forbids a call.
        Error::Connection(cause) if cause.contains("Rejected send message") => {
            Error::Permission("Bluetooth".into())
        }
        Error::Connection(cause) => Error::NoBluetooth(cause),
        other => other,
    }
}

/// The device that was reached before, or else the one with this name, or else the only one.
pub(super) async fn find(
    adapter: &Adapter,
    kind: Kind,
    name: Option<&str>,
    known: Option<PeripheralId>,
) -> Result<Peripheral, Error> {
    let is_wanted = |it: &Candidate| match (&known, name) {
        (Some(id), _) => it.peripheral.id() == *id,
        (None, Some(name)) => it.kind == kind && it.in_range && it.answers_to(name),
        (None, None) => it.kind == kind && it.in_range,
    };
    let (could_be_several, mut first_seen) = (known.is_none() && name.is_none(), None);
    let filter = match kind {
        Kind::Headband => ScanFilter { services: vec![Uuid::from_u128(gatt::SERVICE)] },
        // It may be known by its name alone.
        Kind::Muse => ScanFilter::default(),
    };
    let mut found = search(adapter, filter, SEARCH, |found| {
        found.iter().any(is_wanted)
            && (!could_be_several || first_seen.get_or_insert_with(Instant::now).elapsed() >= SECOND_LOOK)
    })
    .await?;
    found.retain(is_wanted);
    match (&found[..], name) {
        ([only], _) => Ok(only.peripheral.clone()),
        ([], Some(name)) => Err(Error::NotFound(format!("{} named {name:?} in range", kind.noun()))),
        ([], None) => Err(Error::NotFound(format!("{} in range", kind.noun()))),
        (_, Some(_)) => Err(kind.ambiguous(found.into_iter().map(|it| it.nearby.address).collect())),
        (_, None) => Err(kind.ambiguous(found.into_iter().map(|it| it.nearby.name).collect())),
    }
}

struct Candidate {
    kind: Kind,
    peripheral: Peripheral,
    nearby: Nearby,
    /// The system also lists those that it only remembers.
    in_range: bool,
}

impl Candidate {
    fn answers_to(&self, name: &str) -> bool {
        [&self.nearby.name, &self.nearby.address].iter().any(|own| own.eq_ignore_ascii_case(name))
    }
}

async fn search(
    adapter: &Adapter,
    filter: ScanFilter,
    duration: Duration,
    mut is_enough: impl FnMut(&[Candidate]) -> bool,
) -> Result<Vec<Candidate>, Error> {
    within(CALL, adapter.start_scan(filter)).await.map_err(unavailable)?;
    let began = Instant::now();
    let found = loop {
        match candidates(adapter).await {
            Ok(found) if !is_enough(&found) && began.elapsed() < duration => tokio::time::sleep(POLL).await,
            outcome => break outcome,
        }
    };
    // A scan takes radio time from the connection.
    let _ = within(CALL, adapter.stop_scan()).await;
    found
}

async fn candidates(adapter: &Adapter) -> Result<Vec<Candidate>, Error> {
    let mut found = Vec::new();
    for peripheral in within(CALL, adapter.peripherals()).await? {
        // The scan's filter is shared with other programs, and a device may be gone by now.
        let Ok(Some(properties)) = within(CALL, peripheral.properties()).await else { continue };
        let services: Vec<_> = properties.services.iter().map(Uuid::as_u128).collect();
        let Some(kind) = Kind::of(&services, properties.local_name.as_deref().unwrap_or("")) else {
            continue;
        };
        let in_range = properties.rssi.is_some() || within(CALL, peripheral.is_connected()).await == Ok(true);
        let address = properties.address.to_string();
        let name =
            properties.local_name.map_or_else(|| address.clone(), |name| crate::event::printable(&name));
        found.push(Candidate {
            kind,
            peripheral,
            nearby: Nearby { name, address, rssi_dbm: properties.rssi },
            in_range,
        });
    }
    Ok(found)
}
