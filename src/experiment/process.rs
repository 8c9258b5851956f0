//! Runs another program, which can be stopped while it runs.

use std::io::{self, Read};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use tempfile::NamedTempFile;

const LONGEST_PAUSE: Duration = Duration::from_millis(50);

pub struct ProcessOutput {
    /// `None` if it was stopped.
    pub status: Option<ExitStatus>,
    pub stdout: String,
    pub stderr: String,
}

/// `should_stop` is asked from time to time, with the standard error so far.
pub fn run(command: &mut Command, should_stop: impl Fn(&str) -> bool) -> io::Result<ProcessOutput> {
    // Unlike pipes, files can be read without waiting.
    let stdout = NamedTempFile::new()?;
    let stderr = NamedTempFile::new()?;
    let read =
        |file: &NamedTempFile| String::from_utf8_lossy(&std::fs::read(file).unwrap_or_default()).into_owned();
    let mut child = command.stdin(Stdio::null()).stdout(stdout.reopen()?).stderr(stderr.reopen()?).spawn()?;
    let mut unread = stderr.reopen()?;
    let mut so_far = String::new();
    let mut pause = Duration::from_millis(1);
    let status = loop {
        if let Some(status) = child.try_wait()? {
            // Ctrl-C reaches the child too, and may end it before this process has heard.
            if status.code().is_none() {
                std::thread::sleep(LONGEST_PAUSE);
            }
            break Some(status);
        }
        let mut news = Vec::new();
        if unread.read_to_end(&mut news).is_ok() {
            so_far += &String::from_utf8_lossy(&news);
        }
        if should_stop(&so_far) {
            child.kill()?;
            // It may have ended by itself just before.
            break Some(child.wait()?).filter(ExitStatus::success);
        }
        std::thread::sleep(pause);
        pause = (pause * 2).min(LONGEST_PAUSE);
    };
    Ok(ProcessOutput { status, stdout: read(&stdout), stderr: read(&stderr) })
}

/// The end of a log, without the frames of a backtrace.
pub fn last_lines(log: &str) -> String {
    const LINES: usize = 6;
    let is_frame = |line: &&str| {
        let line = line.trim_start();
        line.starts_with("at ")
            || line.split_once(": ").is_some_and(|(start, _)| start.parse::<u32>().is_ok())
    };
    let lines = Vec::from_iter(log.lines().filter(|line| !is_frame(line)));
    let tail = lines.len().saturating_sub(LINES);
    // An error that quotes its file is longer, and its first line says what is wrong.
    let error = lines.iter().rposition(|line| line.starts_with("error:"));
    let first = error.filter(|error| error + 2 * LINES >= tail).map_or(tail, |error| error.min(tail));
    lines[first..].join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_end_of_a_log_has_six_lines_or_a_whole_error() {
        let quoted = "  | the file\n".repeat(8);
        assert_eq!(last_lines(&quoted).lines().count(), 6);
        assert!(
            last_lines(&format!("a warning\nerror: the fault\n{quoted}")).starts_with("error: the fault")
        );
    }
}
