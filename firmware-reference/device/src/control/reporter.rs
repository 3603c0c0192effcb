//! The two places that an event goes to.

use sws_ble_proto::{DeviceEvent, Message};

use super::event_log::EventLog;
use super::hosts::{Hosts, SampleSender};
use crate::Device;

pub(super) struct Reporter<'a> {
    pub(super) hosts: Hosts<'a>,
    pub(super) log: EventLog<'a>,
}

impl<'a> Reporter<'a> {
    pub(super) fn new(device: &'a Device, sender: &'a mut SampleSender) -> Self {
        Self { hosts: Hosts::new(device, sender), log: EventLog::new(device) }
    }

    /// Logs an event, and sends it to every host.
    pub(super) fn report(&mut self, event: DeviceEvent, now_us: u64) {
        self.log.write(&event, now_us);
        self.hosts.broadcast(&Message::Event(event));
    }
}
