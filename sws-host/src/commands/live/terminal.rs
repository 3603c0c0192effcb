//! The terminal of a command that may outlive it: nothing here panics on a closed pipe.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::channel;

use anyhow::Result;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use sws_live::{Note, Session};

pub fn result(text: impl Display) -> Result<()> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

pub fn say(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

#[cfg(feature = "sound")]
pub fn ask(question: &str) -> Result<String> {
    write!(io::stderr(), "{question} ")?;
    let mut answer = String::new();
    anyhow::ensure!(io::stdin().read_line(&mut answer)? > 0, "there was no answer, so nothing was stored");
    Ok(answer.trim().to_lowercase())
}

/// Runs a session until it ends or is closed by Ctrl-C or by its terminal closing.
/// A second Ctrl-C quits at once.
pub fn run_session(session: Session) -> Result<()> {
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(signal, 128 + signal, Arc::clone(&stop))?;
        flag::register(signal, Arc::clone(&stop))?;
    }
    // A closing terminal can send this twice, so the second does not quit at once.
    #[cfg(unix)]
    if !is_under_nohup() {
        flag::register(signal_hook::consts::SIGHUP, Arc::clone(&stop))?;
    }
    // Printing has its own thread, so that a frozen terminal cannot hold up the night.
    let (notes, inbox) = channel();
    let printer = std::thread::spawn(move || inbox.iter().for_each(show));
    let outcome = session.run(&stop, move |note| _ = notes.send(note));
    let _ = printer.join();
    outcome
}

/// Whether SIGHUP is being ignored, which a handler would undo. Only Linux tells; elsewhere the sign is
/// that `nohup` never leaves standard error on a terminal.
#[cfg(unix)]
fn is_under_nohup() -> bool {
    use std::io::IsTerminal;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    match mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()) {
        Some(ignored) => ignored >> (signal_hook::consts::SIGHUP - 1) & 1 == 1,
        None => !io::stderr().is_terminal(),
    }
}

fn show(note: Note) {
    match note {
        Note::Page(url) => say(format_args!("Page: {url}")),
        Note::Message(text) => say(text),
        Note::Recording(path) | Note::Report(path) => _ = result(path.display()),
        _ => {}
    }
}
