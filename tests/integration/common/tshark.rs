//! Reads a run's `frames.pcap` with the real tshark.

use super::Run;
use std::process::Command;

impl Run {
    /// For each frame that passes the display `filter`, its `fields`. Spaces separate them.
    pub fn dissect(&self, protocol: &str, filter: &str, fields: &str) -> Vec<String> {
        let mut command = Command::new("tshark");
        command.arg("-r").arg(self.workspace.path(&format!("out/{protocol}/frames.pcap")));
        command.args(["-n", "-Y", filter, "-T", "fields", "-E", "separator=/s"]);
        command.args(["wlan", "ip", "udp"].map(|layer| format!("-o{layer}.check_checksum:TRUE")));
        command.args(fields.split(' ').map(|field| format!("-e{field}")));
        let output = command.output().expect("this test needs tshark");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        // Flags are 1 and 0 up to tshark 4.0, and words since.
        let text =
            String::from_utf8(output.stdout).unwrap().replace("True", "1").replace("False", "0");
        text.lines().map(str::to_owned).collect()
    }
}
