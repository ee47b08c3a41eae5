//! Each kind of report, opened from `file://` in headless Chromium.

use super::browser::Browser;
use crate::common::{Workspace, assert_contains, chain, flow, simulate};
use serde_json::json;

const SCRIPT: &str = "<script>console.error(1)</script>";
const NO_COMPLAINTS: [&serde_json::Value; 0] = [];

/// A vehicle, a relay and a sink in a row, 200 m apart, in UTM coordinates from 06:00 on.
fn relay_with_hostile_names() -> Workspace {
    let workspace = Workspace::new();
    let step = |second| {
        let id = SCRIPT.replace('<', "&lt;");
        format!(
            r#"<timestep time="{second}"><vehicle id="{id}" x="644000" y="5493000"/></timestep>"#
        )
    };
    let steps: String = (21600..=21660).map(step).collect();
    workspace.write("cars.xml", format!("<fcd-export>{steps}</fcd-export>"));
    let scenario = format!(
        r#"protocols = ["direct", "gpsr"]
        mobility.trace = "cars.xml"
        radio = {{ model = "disk", range = 250 }}
        output.traces = "none"
        node = [{{ id = "=1+1", x = 644200, y = 5493000 }}, {{ id = "</script><!--", x = 644400, y = 5493000 }}]
        flow = [{{ from = "{SCRIPT}", to = "</script><!--", rate = 2, start = 5, stop = 60 }}]"#
    );
    workspace.simulate(&scenario).workspace
}

#[test]
#[ignore = "needs Chromium"]
fn the_replay_plays_and_a_click_on_a_packet_shows_its_hops_with_names_as_written() {
    let workspace = relay_with_hostile_names();
    let mut page = Browser::open(&workspace.path("out/report.html"));
    assert_eq!(
        page.texts("#comparison .protocol").concat().split_whitespace().collect::<String>(),
        "directgpsr"
    );
    assert_eq!(page.texts("#protocols [aria-pressed=true]"), ["gpsr"]);

    let picture = "document.querySelector('#replay canvas').toDataURL()";
    let before = page.evaluate(picture);
    page.click("#play");
    page.wait_until("parseFloat(document.getElementById('clock').textContent) > 21607");
    page.click("#play");
    assert_eq!(page.texts("#play"), ["Play"]);
    assert_ne!(page.evaluate(picture), before);

    // The middle of the timeline is 30 s into the run, and the middle of the map is the relay.
    page.click("#scrub");
    let clock_s = page.evaluate("parseFloat(document.getElementById('clock').textContent)");
    crate::common::assert_near(clock_s.as_f64().unwrap(), 21630.0, 1.0);
    page.click("#replay canvas");
    let links = [format!("{SCRIPT} → =1+1"), "=1+1 → </script><!--".to_owned()];
    assert_eq!(page.texts("#hops td:nth-child(3)"), links);
    assert_eq!(page.texts("#hops td:nth-child(5)"), ["acked", "acked"]);
    assert_contains(&page.texts("#inspector")[0], &["Delivered in", "over 2 hops", "Sent at 216"]);

    let before = page.evaluate(picture);
    page.click("#replay .zoom button");
    assert_ne!(page.evaluate(picture), before);

    // The same packet without routing: 400 m is out of range, for all 2 × 55 of them.
    page.click("#protocols button");
    assert_contains(&page.texts("#inspector")[0], &[&format!("Lost at {SCRIPT}"), "retry-limit"]);
    assert_eq!(page.texts("#losses-legend li"), ["retry-limit 110"]);

    let phone = json!({ "width": 360, "height": 700, "deviceScaleFactor": 2, "mobile": false });
    page.call("Emulation.setDeviceMetricsOverride", phone);
    page.wait_until("innerWidth === 360");
    assert_eq!(page.evaluate("document.documentElement.scrollWidth <= innerWidth"), true);
    assert_eq!(page.complaints(), NO_COMPLAINTS);
}

#[test]
#[ignore = "needs Chromium"]
fn a_run_without_packets_has_a_replay_and_its_policy_stops_other_code() {
    let run = simulate(&format!("duration = 5\n[beacon]\nrate = 10\n{}", chain(3, 100.0)));
    let mut page = Browser::open(&run.workspace.path("out/report.html"));
    page.click("#play");
    page.wait_until("parseFloat(document.getElementById('clock').textContent) > 0.2");
    assert_eq!(page.texts("#inspector, #losses").len(), 0);
    assert_eq!(page.complaints(), NO_COMPLAINTS);

    let inject = "try { document.body.innerHTML = '<b>'; 'ran' } catch (error) { error.name }";
    assert_eq!(page.evaluate(inject), "TypeError");
    page.wait_until("true");
    assert_ne!(page.complaints(), NO_COMPLAINTS);
}

#[test]
#[ignore = "needs Chromium"]
fn a_study_shows_a_panel_for_each_variant_with_names_as_written() {
    let workspace = Workspace::new();
    let (nodes, flow) = (chain(3, 200.0), flow(0, 2, "rate = 2, start = 3"));
    let scenario = format!(
        "duration = 6\nprotocols = ['direct', 'gpsr']\nradio.model = 'disk'\n{nodes}{flow}"
    );
    workspace.write("scenario.toml", scenario).write("study.toml", STUDY);
    workspace.expect(0, &["sweep", "study.toml", "--out", "out"]);
    let mut page = Browser::open(&workspace.path("out/report.html"));
    assert_eq!(
        page.texts("#panel option"),
        [format!("variant = {SCRIPT}"), "variant = =1+1".into()]
    );
    assert_eq!(page.texts("#results tbody tr").len(), 2 * 2 * 2);
    assert_contains(&page.texts("#results")[0], &[SCRIPT, "\t=1+1"]);

    let shown = ".panel:not([hidden]) figure:first-child :is(text, figcaption)";
    assert_contains(&page.texts(shown).join("|"), &["radio.range (m)", "On time (%)", SCRIPT]);
    page.evaluate("document.getElementById('panel').focus()");
    let down = json!({ "type": "keyDown", "key": "ArrowDown", "windowsVirtualKeyCode": 40 });
    page.call("Input.dispatchKeyEvent", down);
    page.wait_until("document.querySelector('.panel').hidden");
    assert_contains(&page.texts(shown).join("|"), &["variant = =1+1"]);
    assert_eq!(page.complaints(), NO_COMPLAINTS);
}

#[test]
#[ignore = "needs Chromium"]
fn a_placement_names_its_streets_as_written_fits_a_phone_and_prints() {
    let workspace = super::export::placed_town();
    let mut page = Browser::open(&workspace.path("out/report.html"));
    assert_eq!(page.texts("#sites tbody tr").len(), 3);
    assert_contains(&page.texts("#coverage-caption")[0], &["with direct", "within 0.002 s"]);

    page.evaluate(
        "drawn = []; const { prototype } = CanvasRenderingContext2D, { fillText } = prototype;
         prototype.fillText = function (...all) { drawn.push(all[0]); fillText.apply(this, all); }",
    );
    page.click("#protocols button:last-child");
    let drawn: Vec<String> = serde_json::from_value(page.evaluate("drawn")).unwrap();
    assert_contains(&drawn.join("|"), &super::export::NAMES);
    assert_contains(&page.texts("#coverage-caption")[0], &["with gpsr"]);

    let phone = json!({ "width": 400, "height": 700, "deviceScaleFactor": 1, "mobile": false });
    page.call("Emulation.setDeviceMetricsOverride", phone);
    page.wait_until("innerWidth === 400");
    assert_eq!(page.evaluate("document.documentElement.scrollWidth <= innerWidth"), true);
    let heights = "[...document.querySelectorAll('.plot text')]
        .map((it) => it.getBoundingClientRect().height).filter(Boolean)";
    assert!(page.evaluate(&format!("Math.min(...{heights})")).as_f64().unwrap() >= 12.0);

    page.evaluate("drawn = []");
    page.call("Page.printToPDF", json!({}));
    assert_ne!(page.evaluate("drawn.length"), 0);
    assert_eq!(page.complaints(), NO_COMPLAINTS);
}

const STUDY: &str = r#"
scenario = "scenario.toml"
seeds = 2
vary."radio.range" = [250, 450]
[[variant]]
name = "<script>console.error(1)</script>"
"flow.size" = 100
[[variant]]
name = "=1+1"
"flow.size" = 1000
"#;
