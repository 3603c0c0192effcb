//! A Muse's characteristics. It needs no pairing.

use btleplug::api::{Characteristic, Peripheral as _, WriteType};
use btleplug::platform::Adapter;
use sws_ble_proto::MIN_PACKET_LEN;
use sws_ble_proto::muse::Characteristic as Number;

use super::{CALL, Connection, block_on, within};
use crate::Error;
use crate::transport::Outgoing;
use crate::worker::Incoming;

/// Subscribes to replies, EEG and the battery. Each notification is passed on after its characteristic's number.
pub(super) fn open(
    mut connection: Connection,
    adapter: &Adapter,
    incoming: Incoming,
) -> Result<Box<dyn Outgoing>, Error> {
    let find = |number: Number| connection.characteristic(number.uuid());
    let need = |number: Number| {
        let lacking =
            || Error::connection(format!("it is not a Muse: it has no characteristic {:04x}", number.0));
        find(number).ok_or_else(lacking)
    };
    let [athena, athena_second] = Number::ATHENA_DATA;
    let (eeg, optional) = match find(athena) {
        Some(_) => (&[athena][..], athena_second),
        None => (&Number::CLASSIC_EEG[..], Number::CLASSIC_BATTERY),
    };
    let control = need(Number::CONTROL)?;
    let mut wanted = eeg.iter().copied().map(need).collect::<Result<Vec<_>, _>>()?;
    wanted.extend(find(optional).into_iter().chain([control.clone()]));

    let numbered = |uuid: u128, value: Vec<u8>| Some([vec![Number::from_uuid(uuid)?.0], value].concat());
    block_on(connection.listen(adapter, &wanted, incoming, numbered))?;
    Ok(Box::new(Writing { connection, control, eeg: eeg[0] }))
}

struct Writing {
    connection: Connection,
    control: Characteristic,
    eeg: Number,
}

impl Outgoing for Writing {
    fn packet_len(&self) -> usize {
        MIN_PACKET_LEN
    }

    /// An empty notification of its EEG, which tells its layout.
    fn introduction(&self) -> Option<Vec<u8>> {
        Some(vec![self.eeg.0])
    }

    fn send(&mut self, packet: &[u8]) -> Result<(), Error> {
        let write = self.connection.peripheral.write(&self.control, packet, WriteType::WithoutResponse);
        block_on(within(CALL, write))
    }
}
