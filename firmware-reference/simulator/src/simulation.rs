//! A headband on a thread of its own, paced by the wall clock and wired to real hosts.

use std::io::{self, ErrorKind, Read, Write};
#[cfg(feature = "bluetooth")]
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::fault::Schedule;
use crate::terminal::{self, Terminal};
use crate::{Headband, ScheduledFault, SerialProtocol};

const POLL: Duration = Duration::from_millis(1);
/// The most virtual time between two looks at the hosts.
const LONGEST_STEP: Duration = Duration::from_millis(20);
/// A host that takes nothing for this long has gone, and time no longer waits for it.
const PATIENCE: Duration = Duration::from_millis(500);
const MIN_SPEED: f64 = 0.01;
const MAX_SPEED: f64 = 10_000.0;
/// The firmware's tasks pass through the stack on their way to the heap.
const STACK_BYTES: usize = 16 << 20;

/// How a [`Simulation`] runs.
#[derive(Debug)]
pub struct Options {
    speed: f64,
    faults: Schedule,
    #[cfg(feature = "bluetooth")]
    controller: Option<TcpStream>,
}

/// Real time, without Bluetooth.
impl Default for Options {
    fn default() -> Self {
        Self {
            speed: 1.0,
            faults: Schedule::default(),
            #[cfg(feature = "bluetooth")]
            controller: None,
        }
    }
}

impl Options {
    /// How many times faster than real time, from 0.01 to 10,000, as far as the machine and the host keep up.
    #[must_use]
    pub fn speed(mut self, speed: f64) -> Self {
        self.speed = speed;
        self
    }

    /// Adds a fault. One that the headband could not show makes [`Simulation::start`] fail.
    #[must_use]
    pub fn fault(mut self, fault: ScheduledFault) -> Self {
        self.faults.add(fault);
        self
    }

    /// A connection to the Bluetooth controller that the GATT server is to use.
    #[cfg(feature = "bluetooth")]
    #[must_use]
    pub fn controller(mut self, controller: TcpStream) -> Self {
        self.controller = Some(controller);
        self
    }
}

type Job = Box<dyn FnOnce(&mut Runner) + Send>;

/// A running [`Headband`]. Dropping it stops the thread and closes the terminal.
#[derive(Debug)]
pub struct Simulation {
    terminal: PathBuf,
    jobs: Option<mpsc::Sender<Job>>,
    thread: Option<JoinHandle<io::Result<()>>>,
}

impl Simulation {
    /// Calls `build` on a new thread, and runs the headband that it gives.
    pub fn start(options: Options, build: impl FnOnce() -> Headband + Send + 'static) -> io::Result<Self> {
        if !(MIN_SPEED..=MAX_SPEED).contains(&options.speed) {
            let message = format!("the speed must be from {MIN_SPEED} to {MAX_SPEED}, not {}", options.speed);
            return Err(io::Error::new(ErrorKind::InvalidInput, message));
        }
        let terminal = terminal::open()?;
        let path = terminal.path.clone();
        let (jobs, inbox) = mpsc::channel();
        let run = move || Runner::new(build(), terminal, options)?.run(&inbox);
        let thread = thread::Builder::new().name("headband".into()).stack_size(STACK_BYTES).spawn(run)?;
        let simulation = Self { terminal: path, jobs: Some(jobs), thread: Some(thread) };
        match simulation.ask(|runner| runner.conflict()).flatten() {
            Some(why) => Err(io::Error::new(ErrorKind::InvalidInput, why)),
            None => Ok(simulation),
        }
    }

    /// The path of the pseudo-terminal that is the headband's UART.
    pub fn terminal(&self) -> &Path {
        &self.terminal
    }

    /// Does something to the headband between two steps. `None` if the simulation has ended.
    pub fn with<R: Send + 'static>(
        &self,
        act: impl FnOnce(&mut Headband) -> R + Send + 'static,
    ) -> Option<R> {
        self.ask(|runner| act(&mut runner.headband))
    }

    /// When the signal's first frame was at the electrodes, once it has been.
    pub fn signal_start(&self) -> Option<Instant> {
        self.ask(|runner| {
            let start_s = runner.headband.signal_start_s()? - runner.origin.1.as_secs_f64();
            let offset = Duration::from_secs_f64(start_s.abs() / runner.speed);
            if start_s < 0.0 { runner.origin.0.checked_sub(offset) } else { Some(runner.origin.0 + offset) }
        })?
    }

    /// Blocks until the terminal or the Bluetooth controller fails.
    pub fn wait(mut self) -> io::Result<()> {
        let ended = self.thread.take().map_or(Ok(Ok(())), JoinHandle::join);
        ended.unwrap_or_else(|_| Err(io::Error::other("the firmware panicked")))
    }

    fn ask<R: Send + 'static>(&self, act: impl FnOnce(&mut Runner) -> R + Send + 'static) -> Option<R> {
        let (answer, answered) = mpsc::channel();
        self.jobs.as_ref()?.send(Box::new(move |runner| drop(answer.send(act(runner))))).ok()?;
        answered.recv().ok()
    }
}

impl Drop for Simulation {
    fn drop(&mut self) {
        self.jobs = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

struct Runner {
    headband: Headband,
    speed: f64,
    faults: Schedule,
    /// One moment on both clocks.
    origin: (Instant, Duration),
    terminal: Terminal,
    unsent: Vec<u8>,
    last_taken: Instant,
    #[cfg(feature = "bluetooth")]
    controller: Option<(TcpStream, Vec<u8>)>,
}

impl Runner {
    #[cfg_attr(not(feature = "bluetooth"), allow(unused_mut))]
    fn new(mut headband: Headband, terminal: Terminal, options: Options) -> io::Result<Self> {
        #[cfg(feature = "bluetooth")]
        if let Some(controller) = &options.controller {
            controller.set_nodelay(true)?;
            controller.set_nonblocking(true)?;
            if headband.board.hci.is_none() {
                headband.attach_controller();
            }
        }
        Ok(Self {
            origin: (Instant::now(), headband.now()),
            headband,
            speed: options.speed,
            faults: options.faults,
            terminal,
            unsent: Vec::new(),
            last_taken: Instant::now(),
            #[cfg(feature = "bluetooth")]
            controller: options.controller.map(|stream| (stream, Vec::new())),
        })
    }

    fn conflict(&self) -> Option<&'static str> {
        #[cfg(feature = "bluetooth")]
        let has_bluetooth = self.controller.is_some();
        #[cfg(not(feature = "bluetooth"))]
        let has_bluetooth = false;
        self.faults.conflict(matches!(self.headband.board.protocol, SerialProtocol::Cyton), has_bluetooth)
    }

    fn run(mut self, jobs: &mpsc::Receiver<Job>) -> io::Result<()> {
        loop {
            self.faults.apply(&mut self.headband);
            let due = self.origin.1 + self.origin.0.elapsed().mul_f64(self.speed);
            let behind = due.saturating_sub(self.headband.now());
            // In real time the headband waits for nobody, as a real one would not.
            let waits = self.speed > 1.0 && !self.unsent.is_empty();
            if !waits {
                self.headband.run(behind.min(LONGEST_STEP));
            }
            self.serve_terminal()?;
            #[cfg(feature = "bluetooth")]
            self.serve_controller()?;
            match jobs.recv_timeout(if behind > LONGEST_STEP && !waits { Duration::ZERO } else { POLL }) {
                Ok(job) => self.run_job(job),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
        }
    }

    /// Time that a job lets pass is skipped, not waited out.
    fn run_job(&mut self, job: Job) {
        let before = self.headband.now();
        job(self);
        self.origin.1 += self.headband.now() - before;
    }

    fn serve_terminal(&mut self) -> io::Result<()> {
        let received = read_available(&mut self.terminal.master)?;
        if self.faults.is_link_lost() {
            self.headband.read();
            self.unsent.clear();
            return Ok(());
        }
        if !received.is_empty() {
            self.headband.write(&received);
            self.headband.run(Duration::ZERO);
        }
        self.unsent.append(&mut self.headband.read());
        if write_available(&mut self.terminal.master, &mut self.unsent)? > 0 {
            self.last_taken = Instant::now();
        } else if self.last_taken.elapsed() > PATIENCE {
            self.unsent.clear();
        }
        Ok(())
    }

    #[cfg(feature = "bluetooth")]
    fn serve_controller(&mut self) -> io::Result<()> {
        let Some((stream, unsent)) = &mut self.controller else { return Ok(()) };
        let lost = |error: io::Error| io::Error::new(error.kind(), format!("lost the controller: {error}"));
        unsent.append(&mut self.headband.exchange_hci(&read_available(stream).map_err(lost)?));
        self.headband.run(Duration::ZERO);
        unsent.append(&mut self.headband.exchange_hci(&[]));
        write_available(stream, unsent).map(drop).map_err(lost)
    }
}

fn read_available(from: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut buffer = [0; 4096];
    match from.read(&mut buffer) {
        Ok(0) => Err(ErrorKind::UnexpectedEof.into()),
        result => Ok(buffer[..zero_if_not_ready(result)?].to_vec()),
    }
}

fn write_available(to: &mut impl Write, unsent: &mut Vec<u8>) -> io::Result<usize> {
    let written = if unsent.is_empty() { 0 } else { zero_if_not_ready(to.write(unsent))? };
    Ok(unsent.drain(..written).len())
}

fn zero_if_not_ready(result: io::Result<usize>) -> io::Result<usize> {
    match result {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => Ok(0),
        other => other,
    }
}
