//! Headless Chromium, through ChromeDriver. `bash .ci/pages` installs both.

use std::os::unix::fs::MetadataExt;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::dashboard_harness::{Daemon, announced, eventually, http};
use crate::harness::Scratch;

const FLAGS: [&str; 8] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

pub struct Browser {
    session: String,
    _driver: Daemon,
}

impl Browser {
    /// What it downloads goes into the scratch folder.
    pub fn start(scratch: &Scratch) -> Self {
        let started = Command::new("chromedriver").arg("--port=0").stdout(Stdio::piped()).spawn();
        let mut driver = Daemon(started.expect("chromedriver is installed"));
        let (port, _log) = announced(driver.0.stdout.take().unwrap(), "started successfully on port ");
        // Chromium's sandbox does not start as root.
        let is_root = scratch.path("").metadata().unwrap().uid() == 0;
        let flags = Vec::from_iter(FLAGS.into_iter().chain(is_root.then_some("--no-sandbox")));
        let wanted = json!({
            "goog:chromeOptions": { "args": flags, "prefs": { "download.default_directory": scratch.path("") } },
            "goog:loggingPrefs": { "browser": "ALL", "performance": "ALL" },
        });
        let sessions = format!("http://127.0.0.1:{}/session", port.trim_end_matches('.'));
        let session = post(&sessions, json!({ "capabilities": { "alwaysMatch": wanted } }));
        Self { session: format!("{sessions}/{}", session["sessionId"].as_str().unwrap()), _driver: driver }
    }

    fn order(&self, path: &str, body: Value) -> Value {
        post(&format!("{}/{path}", self.session), body)
    }

    pub fn open(&self, url: &str, width: u32) {
        let screen = json!({ "width": width, "height": 900, "deviceScaleFactor": 1, "mobile": false });
        self.order(
            "goog/cdp/execute",
            json!({ "cmd": "Emulation.setDeviceMetricsOverride", "params": screen }),
        );
        // What the browser did before this page is not the page's doing.
        self.order("se/log", json!({ "type": "performance" }));
        self.order("url", json!({ "url": url }));
    }

    pub fn evaluate(&self, expression: &str) -> Value {
        self.order("execute/sync", json!({ "script": format!("return {expression}"), "args": [] }))
    }

    pub fn count(&self, selector: &str) -> u64 {
        self.evaluate(&format!("document.querySelectorAll({selector:?}).length")).as_u64().unwrap()
    }

    #[track_caller]
    pub fn await_text(&self, selector: &str, phrase: &str) {
        eventually(&format!("{selector} shows `{phrase}`"), || {
            let text = self.evaluate(&format!("document.querySelector({selector:?})?.innerText"));
            text.as_str()?.contains(phrase).then_some(())
        });
    }

    pub fn click(&self, selector: &str) {
        let found = self.order("element", json!({ "using": "css selector", "value": selector }));
        let element = found.as_object().unwrap().values().next().unwrap().as_str().unwrap();
        self.order(&format!("element/{element}/click"), json!({}));
    }

    /// The page has logged nothing, has asked for nothing outside `home`, and fits the window's width.
    #[track_caller]
    pub fn assert_tidy(&self, home: &str) {
        assert_eq!(self.order("se/log", json!({ "type": "browser" })), json!([]));
        let log = self.order("se/log", json!({ "type": "performance" }));
        let requests = Vec::from_iter(log.as_array().unwrap().iter().filter_map(|entry| {
            let entry: Value = serde_json::from_str(entry["message"].as_str()?).ok()?;
            Some(entry["message"]["params"]["request"]["url"].as_str()?.to_owned())
        }));
        assert!(requests.iter().any(|url| url.starts_with(home)), "the log has missed the page itself");
        assert!(requests.iter().all(|url| url.starts_with(home) || url.starts_with("data:")), "{requests:?}");
        assert_eq!(self.evaluate("document.documentElement.scrollWidth <= innerWidth"), true);
        assert_eq!(self.count("[d*=NaN], [d*=Infinity], [x=NaN], [y=NaN]"), 0);
    }
}

impl Drop for Browser {
    /// Chromium would outlive its driver.
    fn drop(&mut self) {
        http("DELETE", &self.session, &[], "");
    }
}

fn post(url: &str, body: Value) -> Value {
    let (status, answer) = http("POST", url, &[], &body.to_string());
    assert_eq!(status, 200, "{url} {body}: {answer}");
    serde_json::from_str::<Value>(&answer).unwrap()["value"].take()
}
