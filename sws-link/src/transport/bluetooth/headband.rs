//! Our own headband's characteristics, and its pairing.

use btleplug::api::{Characteristic, Peripheral as _, WriteType};
use btleplug::platform::Adapter;
use sws_ble_proto::{Message, gatt, packet_len_for_mtu};

use super::{CALL, Connection, PAIRING, block_on, within};
use crate::Error;
use crate::transport::Outgoing;
use crate::worker::Incoming;

/// The first byte of a fragment. The second has its number in the high four bits.
const FRAGMENT: u8 = 0x7F;

/// Pairs, and passes on what the headband sends.
pub(super) fn open(
    mut connection: Connection,
    adapter: &Adapter,
    incoming: Incoming,
) -> Result<Box<dyn Outgoing>, Error> {
    let need = |uuid| {
        connection.characteristic(uuid).ok_or_else(|| Error::connection("the device has no slowwave service"))
    };
    let (from_host, to_host) = (need(gatt::FROM_HOST)?, need(gatt::TO_HOST)?);
    #[cfg(target_os = "linux")]
    super::bluez::pair(&connection.peripheral.id().to_string())?;

    // A write that is answered makes the system encrypt the link, and shows whether the headband agrees.
    // On macOS it also makes the system pair.
    let ping = Message::Ping { token: 0 }.to_packet().map_err(Error::connection)?;
    let write = connection.peripheral.write(&from_host, &ping, WriteType::WithResponse);
    block_on(within(PAIRING, write)).map_err(|error| {
        if let Error::Connection(cause) = error { Error::NotPaired(cause) } else { error }
    })?;

    let own = |uuid, value| (uuid == gatt::TO_HOST).then_some(value);
    block_on(connection.listen(adapter, &[to_host], incoming, own))?;
    Ok(Box::new(Writing { connection, from_host }))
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
