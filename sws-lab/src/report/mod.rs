//! Self-contained HTML reports: the [`night`]'s, and the parts to build others.
//!
//! A page has no script and loads nothing. Whatever text it is given stays text.
//!
//! ```
//! use sws_lab::report::{Axis, Colour, Page, Plot};
//!
//! let spo2 = [96.0, 91.0, 95.0];
//! let mut plot = Plot::new("Oxygen", Axis::new("Minute", 0.0..=2.0), Axis::covering("%", spo2));
//! plot.line((0..).map(f64::from).zip(spo2), Colour::Blue);
//!
//! let mut page = Page::new("A <short> night");
//! page.figures(&[("91 %", "Lowest")]).section("Oxygen").plot(&plot);
//! assert!(page.finish().contains("A &lt;short&gt; night"));
//! ```

mod average;
mod axis;
mod channels;
mod night;
mod page;
mod phase;
mod plot;
mod silence;
mod spectrogram;
mod timeline;

pub use axis::Axis;
pub use channels::add_channels;
pub use night::night;
pub use page::{Page, duration_text, escape};
pub use plot::{Colour, Plot};
pub use silence::add_lost_sleep;
pub use timeline::hypnogram_plot;
