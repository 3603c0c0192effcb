//! Bluetooth LE through btleplug. Every call has a time-out, since some never return for a device that
//! has gone.

#[cfg(target_os = "linux")]
mod bluez;
mod claim;
mod discovery;

use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::Duration;

use btleplug::api::{Central, CentralEvent, CentralState, Characteristic, Peripheral as _, WriteType};
use btleplug::platform::{Adapter, Peripheral, PeripheralId};
use futures_util::StreamExt;
use sws_ble_proto::{Message, gatt, packet_len_for_mtu};
use tokio::runtime::Runtime;
use tokio::task::JoinHandle;
use uuid::Uuid;

pub(crate) use discovery::scan;

use self::claim::Claim;
use super::{Outgoing, Transport};
use crate::Error;
use crate::worker::Incoming;

const CALL: Duration = Duration::from_secs(5);
const CONNECTING: Duration = Duration::from_secs(20);
/// The system may ask its user whether to pair.
const PAIRING: Duration = Duration::from_secs(35);
/// The first byte of a fragment. The second has its number in the high four bits.
const FRAGMENT: u8 = 0x7F;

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

/// The way to the headband with this name or address, or else to the only one in range.
pub(crate) fn transport(name: Option<String>) -> Result<Arc<dyn Transport>, Error> {
    Ok(Arc::new(Bluetooth { name, chosen: Mutex::new(None) }))
}

struct Bluetooth {
    name: Option<String>,
    /// Once a headband has been found, no other will do.
    chosen: Mutex<Option<(PeripheralId, Claim)>>,
}

impl Transport for Bluetooth {
    fn connect(&self, incoming: Incoming) -> Result<Box<dyn Outgoing>, Error> {
        let chosen = || self.chosen.lock().unwrap_or_else(PoisonError::into_inner);
        let (adapter, known) = (block_on(discovery::adapter())?, chosen().as_ref().map(|(id, _)| id.clone()));
        let peripheral = block_on(discovery::find(&adapter, self.name.as_deref(), known.clone()))?;
        if known.is_none() {
            *chosen() = Some((peripheral.id(), Claim::of(&peripheral.id().to_string())?));
        }
        // From here on a failure disconnects, so that the headband advertises again.
        let mut connection = Connection { peripheral, listeners: Vec::new() };
        let characteristics = block_on(connection.connect())?;
        #[cfg(target_os = "linux")]
        bluez::pair(&connection.peripheral.id().to_string())?;
        let from_host = block_on(connection.listen(&adapter, characteristics, incoming))?;
        Ok(Box::new(Writing { connection, from_host }))
    }

    fn time_to_connect(&self) -> Duration {
        Duration::from_secs(120)
    }
}

struct Connection {
    peripheral: Peripheral,
    listeners: Vec<JoinHandle<()>>,
}

impl Connection {
    /// Gives the characteristics from and to the host.
    async fn connect(&self) -> Result<[Characteristic; 2], Error> {
        let peripheral = self.peripheral.clone();
        // The system may be connected already, as after a program was killed. The call is made all the
        // same, since on Linux only it waits for the services.
        if let Err(error) = within(CONNECTING, peripheral.connect()).await
            && within(CALL, peripheral.is_connected()).await != Ok(true)
        {
            return Err(error);
        }
        within(CONNECTING, peripheral.discover_services()).await?;
        let [from_host, to_host] = [gatt::FROM_HOST, gatt::TO_HOST].map(|uuid| {
            let found = peripheral.characteristics().into_iter().find(|it| it.uuid == Uuid::from_u128(uuid));
            found.ok_or_else(|| Error::connection("the device has no slowwave service"))
        });
        Ok([from_host?, to_host?])
    }

    /// Passes on what the headband sends, and gives the characteristic to write to.
    async fn listen(
        &mut self,
        adapter: &Adapter,
        [from_host, to_host]: [Characteristic; 2],
        incoming: Incoming,
    ) -> Result<Characteristic, Error> {
        let peripheral = self.peripheral.clone();
        // A write that is answered makes the system encrypt the link, and shows whether the headband agrees.
        // On macOS it also makes the system pair.
        let ping = Message::Ping { token: 0 }.to_packet().map_err(Error::connection)?;
        within(PAIRING, peripheral.write(&from_host, &ping, WriteType::WithResponse)).await.map_err(
            |error| {
                if let Error::Connection(cause) = error { Error::NotPaired(cause) } else { error }
            },
        )?;

        let mut notifications = within(CALL, peripheral.notifications()).await?;
        let mut events = within(CALL, adapter.events()).await?;
        within(CALL, peripheral.subscribe(&to_host)).await?;
        let (id, failures) = (peripheral.id(), incoming.clone());
        // Apart from the events, whose stream makes calls of its own: on macOS and Windows only 16
        // notifications can wait.
        self.listeners.push(tokio::spawn(async move {
            while let Some(notification) = notifications.next().await {
                if notification.uuid == to_host.uuid {
                    incoming.received(notification.value);
                }
            }
        }));
        self.listeners.push(tokio::spawn(async move {
            while let Some(event) = events.next().await {
                match event {
                    CentralEvent::DeviceDisconnected(gone) if gone == id => {
                        failures.failed(Error::connection("the headband disconnected"));
                    }
                    CentralEvent::StateUpdate(CentralState::PoweredOff) => failures.failed(Error::AdapterOff),
                    _ => {}
                }
            }
        }));
        Ok(from_host)
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.listeners.iter().for_each(JoinHandle::abort);
        let _ = block_on(within(CALL, self.peripheral.disconnect()));
    }
}

struct Writing {
    connection: Connection,
    from_host: Characteristic,
}

impl Outgoing for Writing {
    fn packet_len(&self) -> usize {
        packet_len_for_mtu(self.connection.peripheral.mtu())
    }

    fn send(&mut self, packet: &[u8]) -> Result<(), Error> {
        block_on(within(CALL, self.connection.peripheral.write(&self.from_host, packet, write_type(packet))))
    }
}

/// A headband's Bluetooth stack holds only 8 writes, so a long message waits for it after every fourth fragment.
fn write_type(packet: &[u8]) -> WriteType {
    match packet {
        [FRAGMENT, position, ..] if (position >> 4) % 4 == 3 => WriteType::WithResponse,
        _ => WriteType::WithoutResponse,
    }
}
