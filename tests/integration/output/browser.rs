//! Drives a headless Chromium through the DevTools protocol, over two pipes.

use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;
use tempfile::TempDir;

/// Only so that a broken page fails its test rather than hanging it.
const PATIENCE: Duration = Duration::from_secs(180);
const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run \
                     --disable-background-networking --disable-component-update --disable-sync \
                     --remote-debugging-pipe --window-size=1280,900";

pub struct Browser {
    process: Child,
    messages: Receiver<Value>,
    session: Value,
    last_id: u64,
    events: Vec<Value>,
    profile: TempDir,
}

fn find_chromium() -> PathBuf {
    let names = ["chromium", "chromium-browser", "google-chrome"];
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut on_path = std::env::split_paths(&path).flat_map(|dir| names.map(|name| dir.join(name)));
    (std::env::var_os("ROADCAST_CHROMIUM").map(PathBuf::from))
        .or_else(|| on_path.find(|program| program.is_file()))
        .expect("this test needs Chromium on PATH, or its path in ROADCAST_CHROMIUM")
}

impl Browser {
    pub fn open(page: &Path) -> Self {
        let profile = tempfile::tempdir().unwrap();
        let is_root = profile.path().metadata().unwrap().uid() == 0;
        // Chromium reads commands from descriptor 3 and answers on 4.
        let mut process = Command::new("sh")
            .args(["-c", r#"exec "$0" "$@" 3<&0 4>&1 </dev/null >&2"#])
            .arg(find_chromium())
            .args(FLAGS.split_whitespace().chain(is_root.then_some("--no-sandbox")))
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(std::fs::File::create(profile.path().join("log")).unwrap())
            .spawn()
            .unwrap();
        let (answers, (sender, messages)) = (process.stdout.take().unwrap(), channel());
        std::thread::spawn(move || {
            let mut answers = BufReader::new(answers).split(0).map_while(Result::ok);
            answers.try_for_each(|bytes| sender.send(serde_json::from_slice(&bytes).unwrap()))
        });
        let (session, events) = Default::default();
        let mut browser = Self { process, messages, session, last_id: 0, events, profile };

        let target = browser.call("Target.createTarget", json!({ "url": "about:blank" }));
        let attach = json!({ "targetId": target["targetId"], "flatten": true });
        browser.session = browser.call("Target.attachToTarget", attach)["sessionId"].take();
        for domain in ["Page", "Runtime", "Log", "Network"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser.call("Page.navigate", json!({ "url": format!("file://{}", page.display()) }));
        browser.wait_until("location.protocol === 'file:' && document.readyState === 'complete'");
        browser
    }

    fn send(&mut self, method: &str, params: Value) -> std::io::Result<()> {
        self.last_id += 1;
        let mut command = json!({ "id": self.last_id, "method": method, "params": params });
        if !self.session.is_null() {
            command["sessionId"] = self.session.clone();
        }
        self.process.stdin.as_mut().unwrap().write_all(format!("{command}\0").as_bytes())
    }

    pub fn call(&mut self, method: &str, params: Value) -> Value {
        // If Chromium is gone, the missing answer says so.
        let _ = self.send(method, params);
        loop {
            let mut message = self.messages.recv_timeout(PATIENCE).unwrap_or_else(|error| {
                let log = std::fs::read_to_string(self.profile.path().join("log")).unwrap();
                panic!("no answer to {method}: {error}\n{:?}\n{log}", self.complaints())
            });
            if message["id"] == self.last_id {
                assert!(message["error"].is_null(), "{method}: {message}");
                return message["result"].take();
            }
            self.events.push(message);
        }
    }

    pub fn evaluate(&mut self, expression: &str) -> Value {
        let params =
            json!({ "expression": expression, "awaitPromise": true, "returnByValue": true });
        let mut answer = self.call("Runtime.evaluate", params);
        assert!(
            answer["exceptionDetails"].is_null(),
            "{expression}: {answer}\n{:?}",
            self.complaints()
        );
        answer["result"]["value"].take()
    }

    /// Also lets the page draw what is due.
    pub fn wait_until(&mut self, condition: &str) {
        self.evaluate(&format!(
            "new Promise(function check(done) {{
                requestAnimationFrame({condition} ? () => setTimeout(done) : () => check(done));
            }})"
        ));
    }

    /// The text of each element that `selector` finds, as it is shown.
    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        let all = format!("[...document.querySelectorAll({selector:?})]");
        let texts = self.evaluate(&format!("{all}.map((it) => it.innerText ?? it.textContent)"));
        serde_json::from_value(texts).unwrap()
    }

    /// Clicks with the mouse in the middle of an element.
    pub fn click(&mut self, selector: &str) {
        let element = format!("document.querySelector({selector:?})");
        self.evaluate(&format!("{element}.scrollIntoView({{ block: 'center' }})"));
        self.wait_until("true");
        let area = self.evaluate(&format!("{element}.getBoundingClientRect().toJSON()"));
        let [x, y] = [["left", "right"], ["top", "bottom"]]
            .map(|edges| edges.map(|edge| area[edge].as_f64().unwrap()).iter().sum::<f64>() / 2.0);
        for kind in ["mousePressed", "mouseReleased"] {
            let event = json!({ "type": kind, "x": x, "y": y, "button": "left", "clickCount": 1 });
            self.call("Input.dispatchMouseEvent", event);
        }
        self.wait_until("true");
    }

    /// Whatever the page wrote to the console, threw, opened or asked the network for.
    pub fn complaints(&self) -> Vec<&Value> {
        let is_complaint = |event: &&Value| match event["method"].as_str().unwrap_or_default() {
            "Network.requestWillBeSent" => {
                let url = event["params"]["request"]["url"].as_str().unwrap();
                url != "data:," && !(url.starts_with("file://") && url.ends_with("/report.html"))
            }
            "Log.entryAdded" => event["params"]["entry"]["level"] != "verbose",
            "Runtime.consoleAPICalled" | "Runtime.exceptionThrown" => true,
            method => method == "Page.javascriptDialogOpening",
        };
        self.events.iter().filter(is_complaint).collect()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        self.session = Value::Null;
        let _ = self.send("Browser.close", json!({}));
        while self.messages.recv_timeout(Duration::from_secs(10)).is_ok() {}
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
