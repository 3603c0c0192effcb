//! A recording's rate and gaps, from time stamps.
//!
//! Stamps are often those of arrival, so they come in bursts and stall without any loss. After a stall they
//! catch up; after a gap they stay late.

mod fit;
mod stamps;

pub(crate) use fit::Fit;
pub(crate) use stamps::Stamps;
