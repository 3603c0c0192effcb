//! Notices a dongle that holds samples back, from how they arrive. That works on any system.

/// The first so many packets are judged: 3 s.
const JUDGED_PACKETS: usize = 750;
/// 16 ms of packets, which is what an FTDI chip's default latency timer gathers at least.
const BURST_PACKETS: usize = 4;

const FIX: &str = if cfg!(target_os = "linux") {
    "`sws doctor` gives the command that sets its latency timer to 1 ms"
} else if cfg!(windows) {
    "In Device Manager, open its port's Port Settings, Advanced, and set Latency Timer to 1"
} else {
    "Its driver's latency timer should be 1 ms; OpenBCI's guide to the FTDI buffer says how"
};

#[derive(Default)]
pub(super) struct Bursts {
    packets: usize,
    /// How many packets came in each arrival so far.
    sizes: Vec<usize>,
}

impl Bursts {
    /// Takes the number of packets that came together. Gives a warning at most once.
    pub fn push(&mut self, packets: usize) -> Option<String> {
        if self.packets >= JUDGED_PACKETS {
            return None;
        }
        self.packets += packets;
        self.sizes.push(packets);
        if self.packets < JUDGED_PACKETS {
            return None;
        }
        // The median, so that a stall of the computer does not count.
        self.sizes.sort_unstable();
        let usual = self.sizes[self.sizes.len() / 2];
        let delay_ms = usual * 1000 / usize::from(sws_ble_proto::cyton::PACKET_RATE_HZ);
        (usual >= BURST_PACKETS).then(|| {
            format!(
                "the Cyton's dongle holds samples back for about {delay_ms} ms, which delays the loop. {FIX}"
            )
        })
    }
}
