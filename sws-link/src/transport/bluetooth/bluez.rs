//! Pairing through BlueZ itself, since btleplug has no call for it.
//!
//! BlueZ pairs only while some program has registered an agent, and a computer without a desktop has none.
//! It confirms a Just Works pairing by itself if that program asked for it. So the agent registered here is
//! never consulted, accepts nothing, and ends with its connection to the bus.

use dbus::Path;
use dbus::blocking::Connection;
use dbus::blocking::stdintf::org_freedesktop_dbus::Properties;

use super::{CALL, PAIRING};
use crate::Error;

const SERVICE: &str = "org.bluez";
const DEVICE: &str = "org.bluez.Device1";
const AGENT_PATH: &str = "/org/slowwave/agent";

/// Pairs with a connected device, such as `hci0/dev_C0_11_22_33_44_55`, unless it is paired already.
pub(super) fn pair(device_id: &str) -> Result<(), Error> {
    let bus = Connection::new_system().map_err(Error::connection)?;
    let path = Path::new(format!("/org/bluez/{device_id}")).map_err(Error::connection)?;
    let is_paired: bool =
        bus.with_proxy(SERVICE, &path, CALL).get(DEVICE, "Paired").map_err(Error::connection)?;
    if is_paired {
        return Ok(());
    }
    let agent = (Path::from(AGENT_PATH), "NoInputNoOutput");
    let manager = bus.with_proxy(SERVICE, "/org/bluez", CALL);
    // If that is not allowed, a desktop's own agent may still serve.
    let _: Result<(), _> = manager.method_call("org.bluez.AgentManager1", "RegisterAgent", agent);
    match bus.with_proxy(SERVICE, &path, PAIRING).method_call(DEVICE, "Pair", ()) {
        Err(error) if error.name() != Some("org.bluez.Error.AlreadyExists") => {
            Err(Error::NotPaired(error.to_string()))
        }
        Ok(()) | Err(_) => Ok(()),
    }
}
