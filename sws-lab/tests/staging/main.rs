//! The stagers and the gate on whole nights. These need files and the synthetic sleeper, so they live here.

mod channels;
mod real;
mod support;
mod synthetic;
mod tables;
mod watch;
