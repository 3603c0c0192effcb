//! The faults of the virtual headband, for `sws simulate` and `sws run --source virtual`.

use sws_simulator::{Options, ScheduledFault};

#[derive(clap::Args)]
pub struct FaultFlags {
    /// Give the virtual headband a fault, such as lead-off@60-90; may be repeated
    ///
    /// KIND is lead-off[:CHANNEL], link-loss, low-battery[:PERCENT] or noise[:MICROVOLTS]. FROM and UNTIL are
    /// seconds from the first sample that it takes; without them the fault lasts.
    #[arg(long, value_name = "KIND[@FROM[-UNTIL]]")]
    fault: Vec<ScheduledFault>,
}

impl FaultFlags {
    pub fn is_empty(&self) -> bool {
        self.fault.is_empty()
    }

    pub fn apply(&self, options: Options) -> Options {
        self.fault.iter().cloned().fold(options, Options::fault)
    }
}
