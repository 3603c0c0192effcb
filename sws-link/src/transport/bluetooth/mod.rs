//! Bluetooth LE through btleplug. Every call has a time-out, since some never return for a device that
//! has gone.

#[cfg(target_os = "linux")]
mod bluez;
mod claim;
mod discovery;
mod headband;
mod muse;

use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::Duration;

use btleplug::api::{Central, CentralEvent, CentralState, Characteristic, Peripheral as _};
use btleplug::platform::{Adapter, Peripheral, PeripheralId};
use futures_util::StreamExt;
use tokio::runtime::Runtime;
use tokio::task::JoinHandle;

pub(crate) use discovery::scan;

use self::claim::Claim;
use super::{Kind, Outgoing, Transport};
use crate::Error;
use crate::worker::Incoming;

const CALL: Duration = Duration::from_secs(5);
const CONNECTING: Duration = Duration::from_secs(20);
/// The system may ask its user whether to pair.
const PAIRING: Duration = Duration::from_secs(35);

/// Runs a future to its end on a thread that all Bluetooth links share.
fn block_on<T>(future: impl Future<Output = Result<T, Error>>) -> Result<T, Error> {
    static RUNTIME: LazyLock<std::io::Result<Runtime>> = LazyLock::new(|| {
        tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .thread_name("bluetooth")
            .enable_all()
            .build()
    });
    RUNTIME.as_ref().map_err(Error::connection)?.block_on(future)
}

async fn within<T>(limit: Duration, call: impl Future<Output = btleplug::Result<T>>) -> Result<T, Error> {
    match tokio::time::timeout(limit, call).await {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(btleplug::Error::PermissionDenied)) => Err(Error::Permission("Bluetooth".into())),
        Ok(Err(error)) => Err(Error::connection(error)),
        Err(_) => Err(Error::connection("the system's Bluetooth service did not answer")),
    }
}

/// The way to the device of this kind with this name or address, or else to the only one in range.
pub(crate) fn transport(kind: Kind, name: Option<String>) -> Result<Arc<dyn Transport>, Error> {
    Ok(Arc::new(Bluetooth { kind, name, chosen: Mutex::new(None) }))
}

struct Bluetooth {
    kind: Kind,
    name: Option<String>,
    /// Once a device has been found, no other will do.
    chosen: Mutex<Option<(PeripheralId, Claim)>>,
}

impl Transport for Bluetooth {
    fn connect(&self, incoming: Incoming) -> Result<Box<dyn Outgoing>, Error> {
        let chosen = || self.chosen.lock().unwrap_or_else(PoisonError::into_inner);
        let (adapter, known) = (block_on(discovery::adapter())?, chosen().as_ref().map(|(id, _)| id.clone()));
        let peripheral = block_on(discovery::find(&adapter, self.kind, self.name.as_deref(), known.clone()))?;
        if known.is_none() {
            *chosen() = Some((peripheral.id(), Claim::of(self.kind, &peripheral.id().to_string())?));
        }
        // From here on a failure disconnects, so that the device advertises again.
        let connection = Connection { kind: self.kind, peripheral, listeners: Vec::new() };
        block_on(connection.connect())?;
        match self.kind {
            Kind::Headband => headband::open(connection, &adapter, incoming),
            Kind::Muse => muse::open(connection, &adapter, incoming),
        }
    }

    fn time_to_connect(&self) -> Duration {
        Duration::from_secs(120)
    }
}

struct Connection {
    kind: Kind,
    peripheral: Peripheral,
    listeners: Vec<JoinHandle<()>>,
}

impl Connection {
    async fn connect(&self) -> Result<(), Error> {
        let peripheral = self.peripheral.clone();
        // The system may be connected already, as after a program was killed. The call is made all the
        // same, since on Linux only it waits for the services.
        if let Err(error) = within(CONNECTING, peripheral.connect()).await
            && within(CALL, peripheral.is_connected()).await != Ok(true)
        {
            return Err(error);
        }
        within(CONNECTING, peripheral.discover_services()).await
    }

    fn characteristic(&self, uuid: u128) -> Option<Characteristic> {
        self.peripheral.characteristics().into_iter().find(|it| it.uuid.as_u128() == uuid)
    }

    /// Subscribes, and passes on what `pack` makes of each notification's UUID and value.
    async fn listen(
        &mut self,
        adapter: &Adapter,
        characteristics: &[Characteristic],
        incoming: Incoming,
        pack: fn(u128, Vec<u8>) -> Option<Vec<u8>>,
    ) -> Result<(), Error> {
        let peripheral = self.peripheral.clone();
        let mut notifications = within(CALL, peripheral.notifications()).await?;
        let mut events = within(CALL, adapter.events()).await?;
        for characteristic in characteristics {
            within(CALL, peripheral.subscribe(characteristic)).await?;
        }
        let farewell = format!("the {} disconnected", self.kind.noun());
        let (id, failures) = (peripheral.id(), incoming.clone());
        // Apart from the events, whose stream makes calls of its own: on macOS and Windows only 16
        // notifications can wait.
        self.listeners.push(tokio::spawn(async move {
            while let Some(notification) = notifications.next().await {
                if let Some(bytes) = pack(notification.uuid.as_u128(), notification.value) {
                    incoming.received(bytes);
                }
            }
        }));
        self.listeners.push(tokio::spawn(async move {
            while let Some(event) = events.next().await {
                match event {
                    CentralEvent::DeviceDisconnected(gone) if gone == id => {
                        failures.failed(Error::connection(&farewell));
                    }
                    CentralEvent::StateUpdate(CentralState::PoweredOff) => failures.failed(Error::AdapterOff),
                    _ => {}
                }
            }
        }));
        Ok(())
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.listeners.iter().for_each(JoinHandle::abort);
        let _ = block_on(within(CALL, self.peripheral.disconnect()));
    }
}
