//! Downloads roads and buildings from an Overpass server.

use super::osm::OsmData;
use crate::base::{bad_input, interrupt};
use crate::input::{excerpt, parse_number};
use anyhow::{Context, Result, anyhow};
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;
use std::str::FromStr;
use std::sync::{Arc, mpsc};
use std::time::Duration;
use ureq::http::{Response, Uri};

/// The public server that the Overpass manual describes.
pub(crate) const DEFAULT_OVERPASS_SERVER: &str = "https://overpass-api.de/api/interpreter";
/// The server's own defaults. A request for more is more likely to be turned away.
const QUERY_LIMITS: &str = "[timeout:180][maxsize:536870912]";
const MAX_AREA_KM2: f64 = 2500.0;
const ATTEMPTS: u32 = 4;
/// A server that asks for a longer pause is given up on.
const LONGEST_PAUSE: Duration = Duration::from_secs(300);

/// A rectangle in degrees, written `W,S,E,N`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct GeoBox {
    west: f64,
    south: f64,
    east: f64,
    north: f64,
}

impl FromStr for GeoBox {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let refuse = |problem: &str| Err(bad_input!("the box `{}` {problem}", excerpt(text)));
        let numbers: Option<Vec<f64>> = text.split(',').map(parse_number).collect();
        let Some(&[west, south, east, north]) = numbers.as_deref() else {
            return refuse("must be four numbers in degrees: west,south,east,north");
        };
        if west.abs().max(east.abs()) > 180.0 || south.abs().max(north.abs()) > 90.0 {
            return refuse("must have longitudes within ±180 and latitudes within ±90");
        }
        if west >= east || south >= north {
            return refuse("must have west below east and south below north");
        }
        let width_deg = (east - west) * libm::cos(((south + north) / 2.0).to_radians());
        let area_km2 = width_deg * (north - south) * 111.2 * 111.2;
        if area_km2 > MAX_AREA_KM2 {
            return refuse(&format!(
                "covers {area_km2:.0} km², and the limit is {MAX_AREA_KM2}; import a PBF extract"
            ));
        }
        Ok(Self { west, south, east, north })
    }
}

impl GeoBox {
    /// A global box also makes the server write `<bounds>`, to which the import cuts the roads.
    fn query(self) -> String {
        let Self { west, south, east, north } = self;
        format!(
            "[out:xml]{QUERY_LIMITS}[bbox:{south:.7},{west:.7},{north:.7},{east:.7}];\
             (way[highway];way[building];relation[building][type=multipolygon];\
             relation[type=restriction];);(._;>;);out body qt;"
        )
    }
}

/// Saves the map of `area` as OSM XML, whole or not at all. `notify` is told of each wait.
pub(crate) fn download(
    area: GeoBox,
    server: &str,
    dest: &Path,
    notify: impl FnMut(&str),
) -> Result<()> {
    // The server may queue a request, and then work on it for 180 s before it sends anything.
    let (silence, first_pause) = (Duration::from_secs(240), Duration::from_secs(30));
    Client { server, silence, first_pause, max_bytes: 1 << 30 }.download(area, dest, notify)
}

struct Client<'a> {
    server: &'a str,
    /// How long the server may send nothing.
    silence: Duration,
    /// It doubles with each attempt.
    first_pause: Duration,
    max_bytes: u64,
}

enum Failure {
    /// Worth another attempt, after the pause that the server asked for, if any.
    Passing(String, Option<Duration>),
    Lasting(String),
}

impl Client<'_> {
    fn download(&self, area: GeoBox, dest: &Path, mut notify: impl FnMut(&str)) -> Result<()> {
        let agent = self.agent()?;
        let failed = |cause: String| anyhow!("cannot download from {}: {cause}", self.server);
        let unwritable = || format!("cannot write {}", dest.display());
        let dir = dest.parent().filter(|dir| !dir.as_os_str().is_empty()).unwrap_or(".".as_ref());
        std::fs::create_dir_all(dir).with_context(unwritable)?;
        let drafts = tempfile::Builder::new().prefix(".download").tempdir_in(dir);
        let drafts = drafts.with_context(unwritable)?;
        let draft = drafts.path().join("answer");
        for attempt in 1.. {
            let file = File::create(&draft).with_context(unwritable)?;
            let (request, max_bytes) = (agent.post(self.server), self.max_bytes);
            let fetch = move || save(request.send_form([("data", area.query())]), file, max_bytes);
            let (cause, asked) = match unless_interrupted(fetch)? {
                Ok(()) => break,
                Err(Failure::Lasting(cause)) => return Err(failed(cause)),
                Err(Failure::Passing(cause, asked)) => (cause, asked),
            };
            let pause = asked.unwrap_or_default().max(self.first_pause * (1 << (attempt - 1)));
            if attempt == ATTEMPTS || pause > LONGEST_PAUSE {
                return Err(failed(format!("{cause}; try later, or use another server")));
            }
            notify(&format!("{cause}; trying again in {} s", pause.as_secs()));
            unless_interrupted(move || std::thread::sleep(pause))?;
        }
        // A query that runs out of time or memory still has the status 200.
        let data = OsmData::read(&draft).map_err(|error| {
            interrupt::check().err().unwrap_or_else(|| {
                let fault =
                    || error.to_string().replace(&draft.display().to_string(), "its answer");
                failed(message_in_place_of_map(&draft).unwrap_or_else(fault))
            })
        })?;
        if data.roads().is_none() {
            return Err(bad_input!("the box holds no road; its order is west,south,east,north"));
        }
        crate::base::files::rename(&draft, dest).with_context(unwritable)
    }

    fn agent(&self) -> Result<ureq::Agent> {
        let uri = self.server.parse::<Uri>().ok();
        let uri = uri.filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")));
        let host = uri.as_ref().and_then(Uri::host).ok_or_else(|| {
            bad_input!("the server `{}` is no http or https address", excerpt(self.server))
        })?;
        #[allow(deprecated, reason = "ring lacks post-quantum ciphers; public maps need none")]
        let crypto = Arc::new(rustls::crypto::ring::default_provider());
        let tls = ureq::tls::TlsConfig::builder().unversioned_rustls_crypto_provider(crypto);
        let is_local = matches!(host, "localhost" | "127.0.0.1" | "[::1]");
        let config = ureq::Agent::config_builder()
            .tls_config(tls.build())
            .proxy(if is_local { None } else { ureq::Proxy::try_from_env() })
            .user_agent(concat!("roadcast/", env!("CARGO_PKG_VERSION")))
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_connect(Some(Duration::from_secs(30)))
            .timeout_per_read(Some(self.silence))
            .timeout_global(Some(Duration::from_secs(1800)));
        Ok(config.build().into())
    }
}

/// Blocking calls do not notice Ctrl-C, so they run on a thread that can be left behind.
fn unless_interrupted<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || sender.send(work()));
    loop {
        interrupt::check()?;
        match receiver.recv_timeout(interrupt::POLL_INTERVAL) {
            Err(mpsc::RecvTimeoutError::Timeout) => {}
            result => return Ok(result?),
        }
    }
}

fn save(
    response: Result<Response<ureq::Body>, ureq::Error>,
    mut file: File,
    max_bytes: u64,
) -> Result<(), Failure> {
    let (head, body) = response.map_err(transport_failure)?.into_parts();
    let header = |name| head.headers.get(name).and_then(|value| value.to_str().ok());
    let (status, mut body) = (head.status, body.into_reader());
    match status.as_u16() {
        200 => {}
        code @ (429 | 502..=504) => {
            let cause = if code == 429 { "this address has used its quota" } else { "it is busy" };
            let asked = header("retry-after").and_then(|seconds| seconds.trim().parse().ok());
            let cause = format!("the server says that {cause} ({status})");
            return Err(Failure::Passing(cause, asked.map(Duration::from_secs)));
        }
        _ => {
            let detail = match header("location") {
                Some(address) => format!("it has moved to {address}"),
                None => message_in(&start_of(body)),
            };
            return Err(Failure::Lasting(format!("the server answers {status}: {detail}")));
        }
    }
    let (mut buffer, mut bytes) = (vec![0; 1 << 16], 0);
    loop {
        let length = body.read(&mut buffer).map_err(|error| transport_failure(error.into()))?;
        bytes += length as u64;
        if length == 0 {
            return Ok(());
        } else if bytes > max_bytes {
            let cause = format!("the answer is larger than {max_bytes} bytes; use a smaller box");
            return Err(Failure::Lasting(cause));
        }
        let unsaved = |error| Failure::Lasting(format!("the answer cannot be saved: {error}"));
        file.write_all(&buffer[..length]).map_err(unsaved)?;
    }
}

fn transport_failure(error: ureq::Error) -> Failure {
    use std::io::ErrorKind::{ConnectionReset, UnexpectedEof};
    match error {
        ureq::Error::Timeout(_) => Failure::Lasting("the server did not answer in time".into()),
        ureq::Error::Io(error) | ureq::Error::Decompress(_, error)
            if matches!(error.kind(), UnexpectedEof | ConnectionReset) =>
        {
            Failure::Passing("the answer was cut off".into(), None)
        }
        other => Failure::Lasting(other.to_string()),
    }
}

fn start_of(page: impl Read) -> String {
    let mut bytes = Vec::new();
    // What could be read is still worth showing.
    let _ = page.take(1 << 16).read_to_end(&mut bytes);
    String::from_utf8_lossy(&bytes).into_owned()
}

/// A busy server, or a proxy before it, may send a page of its own with the status 200.
fn message_in_place_of_map(answer: &Path) -> Option<String> {
    let page = start_of(File::open(answer).ok()?);
    let is_map = page.contains("<osm>") || page.contains("<osm ");
    let message = Some(message_in(&page)).filter(|message| !is_map && !message.is_empty())?;
    Some(format!("it sent no map, but says: {message}"))
}

/// The words of an HTML error page, from its first mention of an error.
fn message_in(page: &str) -> String {
    let text: String =
        page.split('<').map(|part| part.split_once('>').map_or(part, |p| p.1)).collect();
    let words = text[text.find("Error").unwrap_or(0)..].split_whitespace();
    words.collect::<Vec<_>>().join(" ").chars().filter(|c| !c.is_control()).take(300).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::error::is_bad_input;
    use std::io::{BufRead, BufReader};
    use std::net::TcpListener;

    const MAP: &str = r#"<osm><node id="1" lon="2" lat="41"/><node id="2" lon="2.01" lat="41"/>
        <way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way></osm>"#;
    /// In place of an answer: the connection stays open and silent.
    const SILENCE: String = String::new();

    fn answer(status: &str, body: &str) -> String {
        let length = body.len();
        format!("HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n{body}")
    }

    /// Downloads from a local server that gives these answers in turn. Returns the saved map or the
    /// error, and the requests.
    fn download_from(answers: Vec<String>) -> (Result<String>, Vec<String>) {
        let silence = Duration::from_millis(if answers[0].is_empty() { 100 } else { 60_000 });
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = format!("http://{}/api/interpreter", listener.local_addr().unwrap());
        let (sender, requests) = mpsc::channel();
        std::thread::spawn(move || {
            for answer in answers {
                let mut client = BufReader::new(listener.accept().unwrap().0);
                let mut request = String::new();
                while client.read_line(&mut request).unwrap() > 2 {}
                let request_lower = request.to_lowercase();
                let length = request_lower.lines().find_map(|l| l.strip_prefix("content-length: "));
                let length = length.unwrap().parse().unwrap();
                client.by_ref().take(length).read_to_string(&mut request).unwrap();
                let _ = sender.send(request);
                let _ = client.get_mut().write_all(answer.as_bytes());
                if answer.is_empty() {
                    let _ = client.read(&mut [0]);
                }
            }
        });
        let dir = tempfile::tempdir().unwrap();
        let dest = dir.path().join("map.osm");
        let first_pause = Duration::from_millis(1);
        let client = Client { server: &server, silence, first_pause, max_bytes: 10_000 };
        let result = client.download("1.9,40.9,2.1,41.1".parse().unwrap(), &dest, |_| {});
        assert_eq!(dir.path().read_dir().unwrap().count(), usize::from(result.is_ok()));
        (result.map(|()| std::fs::read_to_string(dest).unwrap()), requests.try_iter().collect())
    }

    #[test]
    fn the_request_names_the_program_and_puts_south_first() {
        let (map, requests) = download_from(vec![answer("200 OK", MAP)]);
        assert_eq!(map.unwrap(), MAP);
        let request = requests[0].replace("%2C", ",").replace("%3A", ":");
        assert!(request.starts_with("POST /api/interpreter"), "{request}");
        assert!(request.contains("roadcast/"), "{request}");
        assert!(request.contains("bbox:40.9000000,1.9000000,41.1000000,2.1000000"), "{request}");
    }

    #[test]
    fn a_busy_server_and_a_cut_off_answer_are_tried_again() {
        let whole = answer("200 OK", MAP);
        let cut_off = whole[..whole.len() - 20].to_owned();
        let (map, requests) =
            download_from(vec![answer("429 No", ""), answer("504 No", ""), cut_off, whole]);
        assert_eq!((map.unwrap().as_str(), requests.len()), (MAP, 4));
    }

    #[test]
    fn failures_name_their_cause_after_a_bounded_number_of_requests() {
        let remark = "<remark> runtime error: Query timed out in &quot;query&quot; </remark></osm>";
        let page = "<html><p><strong>Error</strong>: line 1: parse error</p></html>";
        for (reply, cause, expected_requests) in [
            (answer("429 No", ""), "quota (429", 4),
            (answer("504 No", ""), "busy (504", 4),
            (answer("429 No\r\nRetry-After: 86400", ""), "try later", 1),
            (answer("400 No", page), "400 Bad Request: Error: line 1: parse error", 1),
            (answer("301 No\r\nLocation: /new", ""), "moved to /new", 1),
            (answer("200 OK", &MAP.replace("</osm>", remark)), "error: Query timed out", 1),
            (answer("200 OK", &MAP.replace("</osm>", "")), "cut off", 1),
            (answer("200 OK", page), "says: Error: line 1: parse error", 1),
            (answer("200 OK", "Please log in"), "says: Please log in", 1),
            (answer("200 OK", "<osm/>"), "holds no road", 1),
            (answer("200 OK", &" ".repeat(10_001)), "larger than 10000 bytes", 1),
        ] {
            let (map, requests) = download_from(vec![reply; 5]);
            let error = map.unwrap_err();
            assert!(error.to_string().contains(cause), "{error}");
            assert_eq!(requests.len(), expected_requests, "{error}");
            assert_eq!(is_bad_input(&error), cause == "holds no road", "{error}");
        }
    }

    #[test]
    fn a_silent_server_times_out() {
        let error = download_from(vec![SILENCE]).0.unwrap_err();
        assert!(error.to_string().contains("did not answer in time"), "{error}");
    }

    #[test]
    fn impossible_boxes_are_refused() {
        for (text, cause) in [
            ("1,2,3", "four numbers"),
            ("1,2,NaN,4", "four numbers"),
            ("2.2,41,2.1,42", "west below east"),
            ("18,98,18.1,98.1", "±90"),
            ("0,0,1,1", "12365 km²"),
        ] {
            let error = text.parse::<GeoBox>().unwrap_err();
            assert!(is_bad_input(&error) && error.to_string().contains(cause), "{error}");
        }
    }
}
