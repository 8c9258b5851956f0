//! What a program takes from its start to its end.

use std::io::{Seek, read_to_string};
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

pub struct Took {
    pub seconds: f64,
    /// The most resident memory, as the system counted it.
    pub megabytes: f64,
    pub printed: String,
}

pub fn measure(command: &mut Command) -> Took {
    let attempt = |command: &mut Command| -> std::io::Result<Took> {
        let mut complaints = tempfile::tempfile()?;
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(complaints.try_clone()?);
        let start = Instant::now();
        let mut child = command.spawn()?;
        let printed = read_to_string(child.stdout.take().expect("it is piped"))?;
        let (usage, seconds) = (child.wait4()?, start.elapsed().as_secs_f64());
        complaints.rewind()?;
        match usage.status.success() {
            true => Ok(Took { seconds, megabytes: usage.rusage.maxrss as f64 / 1e6, printed }),
            false => Err(std::io::Error::other(format!("{}\n{}", usage.status, read_to_string(complaints)?))),
        }
    };
    attempt(command).unwrap_or_else(|error| panic!("{command:?} failed: {error}"))
}
