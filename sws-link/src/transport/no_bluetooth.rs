//! Takes the place of the Bluetooth transport in a build without the feature `bluetooth`.

use std::sync::Arc;
use std::time::Duration;

use super::{Kind, Transport};
use crate::{Error, Nearby};

pub(crate) fn scan(_: Duration) -> Result<Vec<(Kind, Nearby)>, Error> {
    Err(left_out())
}

pub(crate) fn transport(_: Kind, _: Option<String>) -> Result<Arc<dyn Transport>, Error> {
    Err(left_out())
}

fn left_out() -> Error {
    Error::NoBluetooth("this program was built without the feature `bluetooth`".into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Address, Link, Options};

    #[test]
    fn a_bluetooth_address_and_a_scan_are_refused_by_the_features_name() {
        let address = Address::Bluetooth(Some("slowwave-1A2B".into()));
        let opening = Link::open(&address, Options::default()).unwrap_err();
        for error in [opening, crate::scan(Duration::ZERO).unwrap_err()] {
            assert!(error.to_string().contains("the feature `bluetooth`"), "{error}");
            assert!(error.advice(&address).contains("serial:PORT"));
        }
    }
}
