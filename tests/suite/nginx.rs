//! Views are recovered from the logs that a real nginx writes. `.ci/nginx` installs it.

use std::fmt::Write;
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command};
use std::time::Duration;

use serde_json::json;

use crate::harness::Scratch;
use crate::logs::{run, start_from};

const SEGMENTS: u32 = 12;
/// Each rendition's bitrate in kbit/s. A segment plays for 2 s.
const LADDER: [u32; 2] = [200, 600];

/// One process, on loopback, with all its files in the scratch folder. A token in the path is ignored.
const CONFIGURATION: &str = r#"
daemon off;
master_process off;
pid nginx.pid;
error_log error.log;
events {}
http {
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    log_format json escape=json '{"time":"$time_iso8601","remote_addr":"$remote_addr","request":"$request",'
        '"status":$status,"body_bytes_sent":$body_bytes_sent,"http_user_agent":"$http_user_agent"}';
    server {
        listen 127.0.0.1:PORT;
        root www;
        access_log access.log combined;
        access_log access.json json;
        rewrite ^/signed/[^/]+(/.*)$ $1;
    }
}
"#;

struct Nginx {
    process: Child,
    port: u16,
}

impl Nginx {
    fn start(scratch: &Scratch) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        scratch.write("nginx.conf", CONFIGURATION.replace("PORT", &port.to_string()));
        let path = format!("{}:/usr/sbin", std::env::var("PATH").unwrap());
        let mut command = Command::new("nginx");
        command.env("PATH", path).args(["-e", "error.log", "-c", "nginx.conf", "-p"]).arg(scratch.path(""));
        let mut nginx = Self { process: command.spawn().expect("nginx is installed"), port };
        while TcpStream::connect(("127.0.0.1", port)).is_err() {
            assert!(nginx.process.try_wait().unwrap().is_none(), "{}", scratch.read("error.log"));
            std::thread::sleep(Duration::from_millis(20));
        }
        nginx
    }

    /// The status of the answer, and its text.
    fn get(&self, agent: &str, target: &str) -> (u16, String) {
        let client =
            ureq::Agent::config_builder().proxy(None).http_status_as_error(false).build().new_agent();
        let request =
            client.get(format!("http://127.0.0.1:{}{target}", self.port)).header("User-Agent", agent);
        let mut answer = request.call().unwrap();
        (answer.status().as_u16(), answer.body_mut().read_to_string().unwrap())
    }

    /// Follows the playlists as a player does: the first segment at the lowest rung, and the rest at `rung`.
    fn play(&self, agent: &str, folder: &str, query: &str, rung: usize, segments: usize) {
        let get = |path: &str| {
            let (status, text) = self.get(agent, &format!("{folder}/{path}{query}"));
            assert_eq!(status, 200, "{path}");
            Vec::from_iter(text.lines().filter(|line| !line.starts_with('#')).map(str::to_owned))
        };
        let renditions = get("master.m3u8");
        for (rung, wanted) in [(0, 0..1), (rung, 1..segments)] {
            let playlist = &renditions[rung];
            for segment in &get(playlist)[wanted] {
                get(&playlist.replace("index.m3u8", segment));
            }
        }
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn publish(scratch: &Scratch, title: &str) {
    let mut master = "#EXTM3U\n".to_owned();
    for kbps in LADDER {
        write!(master, "#EXT-X-STREAM-INF:BANDWIDTH={kbps}000\n{kbps}k/index.m3u8\n").unwrap();
        let mut media = "#EXTM3U\n#EXT-X-TARGETDURATION:2\n".to_owned();
        for segment in 0..SEGMENTS {
            write!(media, "#EXTINF:2,\nseg{segment}.ts\n").unwrap();
            scratch.write(&format!("www/{title}/{kbps}k/seg{segment}.ts"), "x".repeat(kbps as usize * 250));
        }
        scratch.write(&format!("www/{title}/{kbps}k/index.m3u8"), media + "#EXT-X-ENDLIST\n");
    }
    scratch.write(&format!("www/{title}/master.m3u8"), master);
}

#[test]
#[ignore = "needs nginx"]
fn views_are_recovered_from_the_logs_that_nginx_wrote() {
    let served = Scratch::new();
    publish(&served, "news");
    publish(&served, "film");
    let nginx = Nginx::start(&served);
    let players = [
        ("Browser/1", "/news", "", 1, 12),
        ("Browser/2 (\"quoted\")", "/news", "?token=5ec2e7", 1, 5),
        ("Phone/1", "/signed/9f8e7d6c5b4a3f2e/news", "", 0, 8),
        ("Phone/2", "/signed/0a1b2c3d4e5f6a7b/film", "", 1, 12),
        // Two behind one address, which only their sessions tell apart.
        ("Tv/1", "/film", "?CMCD=sid%3D%22a%22", 1, 3),
        ("Tv/1", "/film", "?CMCD=sid%3D%22b%22", 0, 4),
    ];
    std::thread::scope(|scope| {
        for (agent, folder, query, rung, segments) in players {
            let nginx = &nginx;
            scope.spawn(move || nginx.play(agent, folder, query, rung, segments));
        }
    });
    // Its one process logs each request before it answers the next, so all of the above are in the logs.
    for missing in ["/gone/master.m3u8", "/favicon.ico"] {
        assert_eq!(nginx.get("Crawler/1", missing).0, 404);
    }
    drop(nginx);

    for log in ["access.log", "access.json"] {
        let scratch = Scratch::new();
        let files = [log, "www/news/master.m3u8"].map(|name| served.path(name));
        let checked = start_from(&scratch, &files.each_ref().map(|path| path.to_str().unwrap()));
        let read =
            checked["inputs"].as_array().unwrap().iter().find(|input| input["kind"] == "requests").unwrap();
        let found = json!([read["views"], read["titles"], read["skipped"], read["ladder_bps"]]);
        assert_eq!(found, json!([6, 2, 0, LADDER.map(|kbps| kbps * 1_000)]), "{read}");
        // At the lowest rung each played segment has 50,000 bytes.
        let summary = run(&scratch, &["peers.viewers.max_bitrate=200 kbit/s"]);
        assert_eq!(summary["bytes"]["played"], 50_000 * players.iter().map(|player| player.4).sum::<usize>());
    }
}
