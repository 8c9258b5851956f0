//! Starts servers on loopback, and talks to them.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use serde_json::Value;
use ureq::http::Request;

use crate::harness::{Ran, Scratch};

/// Only a test that has failed waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// A child process that does not outlive its test.
pub struct Daemon(pub Child);

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Reads up to the first line with `marker`, and returns the rest of that line. A thread reads on.
pub fn announced(output: impl Read + Send + 'static, marker: &str) -> (String, JoinHandle<String>) {
    let (mut lines, mut seen) = (BufReader::new(output).lines().map_while(Result::ok), String::new());
    let found = lines.find_map(|line| {
        seen += &line;
        line.split_once(marker).map(|(_, rest)| rest.to_owned())
    });
    let found = found.unwrap_or_else(|| panic!("`{marker}` never came: {seen}"));
    (found, thread::spawn(move || lines.map(|line| line + "\n").collect()))
}

#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

/// The status and the body of the answer.
pub fn http(method: &str, url: &str, headers: &[(&str, &str)], body: &str) -> (u16, String) {
    let settings = ureq::config::Config::builder().proxy(None).http_status_as_error(false);
    let agent = settings.timeout_global(Some(PATIENCE)).build().new_agent();
    let request = Request::builder().method(method).uri(url);
    let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
    let response = match method {
        "POST" => agent.run(request.body(body).unwrap()),
        _ => agent.run(request.body(()).unwrap()),
    };
    let mut response = response.unwrap();
    (response.status().as_u16(), response.body_mut().read_to_string().unwrap())
}

/// Sends Ctrl-C.
pub fn interrupt(child: &Child) {
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
}

/// `swarmlab run small.toml --json --serve`, on a free port.
pub struct Served {
    pub url: String,
    /// Such as `127.0.0.1:7878`.
    pub address: String,
    pub bearer: String,
    program: Daemon,
    stderr: JoinHandle<String>,
}

impl Served {
    pub fn start(scratch: &Scratch, arguments: &[&str]) -> Self {
        let mut command = scratch.command(&["run", "small.toml", "--json", "--serve", "0"]);
        let mut program =
            Daemon(command.args(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap());
        let (url, stderr) = announced(program.0.stderr.take().unwrap(), "watch at ");
        let (address, token) = url.strip_prefix("http://").unwrap().split_once("/?token=").unwrap();
        Self { address: address.to_owned(), bearer: format!("Bearer {token}"), url, program, stderr }
    }

    pub fn ask(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &str) -> (u16, String) {
        http(method, &format!("http://{}{path}", self.address), headers, body)
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> String {
        let (status, body) = self.ask("GET", path, &[], "");
        assert_eq!(status, 200, "{body}");
        body
    }

    pub fn json(&self, path: &str) -> Value {
        serde_json::from_str(&self.get(path)).unwrap()
    }

    #[track_caller]
    pub fn control(&self, control: Value) {
        let (status, why) =
            self.ask("POST", "/control", &[("Authorization", &self.bearer)], &control.to_string());
        assert_eq!(status, 204, "{why}");
    }

    #[track_caller]
    pub fn await_frame(&self, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
        eventually(what, || Some(self.json("/frame")).filter(&holds))
    }

    pub fn run_to_end(&self) -> Value {
        self.control(serde_json::json!({ "paused": true }));
        self.control(serde_json::json!({ "speed": 1e9 }));
        self.control(serde_json::json!({ "paused": false }));
        self.await_frame("the run ends", |frame| frame["ended"] == true)
    }

    pub fn stop(mut self) -> Ran {
        interrupt(&self.program.0);
        let stdout = std::io::read_to_string(self.program.0.stdout.take().unwrap()).unwrap();
        let status = self.program.0.wait().unwrap().code().unwrap_or(-1);
        Ran { status, stdout, stderr: self.stderr.join().unwrap() }
    }
}
