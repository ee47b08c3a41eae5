//! Runs the events of each epoch in order.

use super::reach::ReachSearch;
use crate::app::{
    ApplicationSettings, Applications, BeaconSettings, BeaconStatistics, Beacons, FlowSettings,
    Flows, PacketOrder, Warned,
};
use crate::base::{NodeId, Time, motion::Motion, queue::EventQueue, random};
use crate::link::{Category, Link, MacSettings, congestion::CongestionSettings, sidelink::Pool};
use crate::map::{RoadMap, Walls};
use crate::mobility::{Command, MobilitySettings, Step};
use crate::network::ledger::{Closing, Ledger};
use crate::network::nodes::Nodes;
use crate::network::packet::Origin;
use crate::network::records::{Counters, Records};
use crate::network::sensors::Sensors;
use crate::network::world::{Encapsulation, Event, World};
use crate::radio::{self, Blueprint, RadioSettings, SharedLinks};
use crate::routing::{AnyProtocol, Past, RoutingSettings, script::Session};
use std::sync::Arc;

/// Bounds the rows that pile up, and the wait after Ctrl-C.
const EVENTS_BETWEEN_HANDOVERS: usize = 1 << 16;

/// How often protocols free the memory of what is past.
const FORGETTING_INTERVAL: Time = Time::from_millis(1000);

/// The settings of each layer under the loop, and the place where it runs.
pub(crate) struct Parts<'a> {
    pub seed: u64,
    pub mobility: &'a MobilitySettings,
    pub radio: &'a RadioSettings,
    pub mac: &'a MacSettings,
    pub congestion: &'a CongestionSettings,
    /// `None` on 802.11.
    pub sidelink: Option<&'a Pool>,
    pub routing: &'a RoutingSettings,
    pub flows: &'a [FlowSettings],
    pub beacon: Option<&'a BeaconSettings>,
    pub applications: ApplicationSettings<'a>,
    pub captures_frames: bool,
    /// Whether it may start threads. Results are the same either way.
    pub has_helpers: bool,
    pub nodes: &'a Nodes,
    pub roads: Option<Arc<RoadMap>>,
    pub walls: &'a Arc<Walls>,
}

pub(crate) struct Simulation {
    pub(super) world: World,
    pub(super) protocol: Box<dyn AnyProtocol>,
    pub(super) flows: Flows,
    pub(super) beacons: Option<Beacons>,
    pub(super) applications: Option<Applications>,
    pub(super) receivers: Vec<NodeId>,
    nodes: Nodes,
    reach: ReachSearch,
    next_forgetting: Time,
}

/// Empties the records. Its second argument holds the names of the nodes, by index.
type TakeRecords<'a> = &'a mut dyn FnMut(&mut Records, &[String]) -> anyhow::Result<()>;

/// What is left of a simulation when it has ended.
pub(crate) struct Ending {
    pub records: Records,
    pub nodes: Nodes,
    pub counters: Counters,
    pub beacons: Option<BeaconStatistics>,
    /// `None` without applications.
    pub warned: Option<Vec<Warned>>,
    pub warnings: Vec<String>,
}

impl Simulation {
    pub fn new(parts: Parts<'_>, blueprint: &Blueprint, protocol: Box<dyn AnyProtocol>) -> Self {
        let Parts { seed, radio, mac, mobility, routing, nodes, walls, .. } = parts;
        let location_interval = Time::from_secs(routing.location_interval);
        let mut world = World {
            now: Time::ZERO,
            motion: Motion::default(),
            sensors: Sensors::new(seed, mobility, location_interval),
            link: Link::new(radio, mac, parts.sidelink, blueprint, seed),
            events: EventQueue::default(),
            lives: Vec::new(),
            protocol_random: random::stream(seed, "protocol"),
            roads: parts.roads,
            walls: walls.clone(),
            nominal_range_m: routing.nominal_range.unwrap_or(blueprint.longest_link_m()),
            senses_two_hops: radio.model == Some(radio::Model::Disk)
                && radio.carrier_sense_range >= Some(2.0 * radio.range_m()),
            goes_round_corners: radio.model == Some(radio::Model::City),
            hop_limit: routing.hop_limit,
            hold: routing.hold.map(Time::from_secs),
            ledger: Ledger::default(),
            records: Records { frames: parts.captures_frames.then(Vec::new), ..Records::default() },
            counters: Counters::default(),
        };
        let flows =
            Flows::new(parts.flows, nodes.scripted(), mobility.has_vehicles(), seed, &mut world);
        world.link.control_congestion(parts.congestion, seed);
        let beacons = parts
            .beacon
            .map(|it| Beacons::new(it, parts.congestion, radio, seed, parts.has_helpers));
        Self {
            world,
            protocol,
            flows,
            beacons,
            applications: Applications::new(&parts.applications, nodes.scripted(), seed),
            receivers: Vec::new(),
            nodes: nodes.clone(),
            reach: ReachSearch::default(),
            next_forgetting: FORGETTING_INTERVAL,
        }
    }

    /// Those of its protocol and its applications that are scripts.
    pub fn sessions(&self) -> Vec<Arc<dyn Session>> {
        let applications = self.applications.iter().flat_map(Applications::sessions);
        self.protocol.session().into_iter().chain(applications).collect()
    }

    /// Runs every event before the end of `step`, handing over the new rows as they come.
    pub fn advance(
        &mut self,
        step: &Step,
        links: &SharedLinks,
        take_records: TakeRecords<'_>,
    ) -> anyhow::Result<()> {
        self.within(&self.sessions(), &mut |this| this.run_step(step, links, take_records))
    }

    fn within(
        &mut self,
        sessions: &[Arc<dyn Session>],
        work: &mut dyn FnMut(&mut Self) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let Some((session, others)) = sessions.split_first() else { return work(self) };
        let mut outcome = Ok(());
        if let Err(fault) = session.enter(&mut || outcome = self.within(others, work)) {
            // Ctrl-C stops a script by making it fail.
            crate::base::interrupt::check()?;
            return Err(fault.explain(self.nodes.names()));
        }
        outcome
    }

    fn run_step(
        &mut self,
        step: &Step,
        links: &SharedLinks,
        take_records: TakeRecords<'_>,
    ) -> anyhow::Result<()> {
        self.nodes.admit(&step.newcomers)?;
        for crash in &step.crashes {
            let node = self.nodes.equip(crash);
            self.world.lives.resize(self.world.lives.len().max(node.index() + 1), 0);
            if let Some(applications) = &mut self.applications {
                applications.on_crash(&mut self.world, node, crash);
            }
        }
        self.world.link.propagation().begin_step(step.start, &mut self.nodes.vehicles(step), links);
        self.flows.learn_names(self.nodes.names());
        while self.world.now < step.end {
            let end = self.nodes.epoch_end(step, self.world.now);
            self.begin_epoch(step, end);
            self.forget_if_due();
            while self.world.now < end {
                self.run_towards(end);
                self.world.link.check()?;
                take_records(&mut self.world.records, self.nodes.names())?;
            }
        }
        self.applications.as_mut().map_or(Ok(()), Applications::check)
    }

    /// What applications have asked of their vehicles since the last call.
    pub fn take_commands(&mut self) -> Vec<Command> {
        let applications = self.applications.as_mut();
        applications.map_or_else(Vec::new, |all| all.take_commands(self.nodes.names()))
    }

    pub fn finish(self) -> Ending {
        let Self { mut world, protocol, flows, beacons, applications, nodes, .. } = self;
        let all_nodes = (0..world.motion.node_count() as u32).map(NodeId);
        world.counters.busy_s =
            all_nodes.map(|node| world.link.busy_time(node, world.now).secs()).sum();
        let mut warnings = flows.warnings();
        let beacons = beacons.map(|beacons| beacons.finish(&mut world, &mut warnings));
        let World { link, mut ledger, motion, now, mut records, counters, .. } = world;
        drop((protocol, link));
        while let Some(finished) = ledger.take_finished() {
            ledger.close(finished, Closing::RunEnded, &motion, now, &mut records.packets);
        }
        Ending {
            records,
            warned: applications.map(|all| all.into_warned(nodes.names())),
            nodes,
            counters,
            beacons,
            warnings,
        }
    }

    fn begin_epoch(&mut self, step: &Step, end: Time) {
        let world = &mut self.world;
        let before = world.motion.present().to_vec();
        world.motion.begin_epoch(world.now, end, self.nodes.tracks(step, world.now));
        world.link.begin_epoch(&world.motion);
        world.lives.resize(world.motion.node_count(), 0);

        let present = world.motion.present();
        let vehicles = present.len()
            - present.partition_point(|node| node.index() < self.nodes.scripted().len());
        world.counters.node_s += present.len() as f64 * (end - world.now).secs();
        world.counters.equipped_vehicle_s += vehicles as f64 * (end - world.now).secs();
        let mut arrivals = Vec::new();
        if present != before {
            arrivals.extend(present.iter().filter(|node| before.binary_search(node).is_err()));
        }
        world.sensors.begin_epoch(&world.motion, &arrivals);
        self.flows.begin_epoch(world, self.nodes.names());
        if let Some(beacons) = &mut self.beacons {
            beacons.begin_epoch(world, step);
        }
        for node in before {
            if !self.world.motion.is_present(node) {
                self.remove_node(node);
            }
        }
        for node in arrivals {
            self.add_node(node);
        }
    }

    fn forget_if_due(&mut self) {
        let World { now, ledger, motion, .. } = &self.world;
        if *now >= self.next_forgetting {
            self.next_forgetting = *now + FORGETTING_INTERVAL;
            self.protocol.forget(motion.present(), Past { now: *now, ledger });
        }
    }

    fn add_node(&mut self, node: NodeId) {
        self.world.link.switch_on(node, self.world.now);
        self.protocol.start(&mut self.world, node);
        if let Some(beacons) = &mut self.beacons {
            beacons.start(&mut self.world, node);
        }
        if let Some(applications) = &mut self.applications {
            applications.start(&mut self.world, node);
        }
    }

    fn remove_node(&mut self, node: NodeId) {
        self.world.lives[node.index()] += 1;
        if let Some(beacons) = &mut self.beacons {
            beacons.stop(&mut self.world, node);
        }
        self.world.link.switch_off(node);
        self.protocol.stop(node);
        if let Some(applications) = &mut self.applications {
            applications.stop(node);
        }
        self.close_finished_packets(Closing::NodeLeft(node));
    }

    fn run_towards(&mut self, end: Time) {
        for _ in 0..EVENTS_BETWEEN_HANDOVERS {
            let (event_time, mac_time) =
                (self.world.events.next_time(), self.world.link.next_time());
            self.world.now = event_time.min(mac_time).min(end);
            if self.world.now == end {
                return;
            }
            // The MAC goes last, so that frames handed to it at the same moment can collide.
            if mac_time < event_time {
                self.world.link.step(&self.world.motion);
                self.handle_notices();
            } else if let Some((_, event)) = self.world.events.pop() {
                self.handle_event(event);
            }
            self.close_finished_packets(Closing::AsNoted);
        }
    }

    fn handle_event(&mut self, event: Event) {
        match event {
            Event::Timer(key) => self.protocol.on_timer(&mut self.world, key),
            Event::Flow(flow) => self.send_packet(flow as usize, None),
            Event::FlowFrom { flow, source } => self.send_packet(flow as usize, Some(source)),
            Event::Application(key) => self.run_application(key),
            Event::Beacon { node, life } => {
                if let Some(beacons) = &mut self.beacons
                    && self.world.lives[node.index()] == life
                {
                    beacons.on_timer(&mut self.world, node);
                }
            }
            Event::SafetyMessage(node) => {
                if let Some(beacons) = &mut self.beacons {
                    beacons.on_safety_message_due(&mut self.world, node);
                }
            }
        }
    }

    fn run_application(&mut self, key: u32) {
        let Some(applications) = &mut self.applications else { return };
        let next_packet = self.world.ledger.next_id();
        if let Some(PacketOrder { application, ends, bytes }) =
            applications.on_event(&mut self.world, key, next_packet)
        {
            self.issue_packet(
                self.flows.number_for(application),
                ends,
                (bytes, Category::default()),
            );
        }
    }

    fn send_packet(&mut self, flow: usize, sender: Option<NodeId>) {
        if let Some(ends) = self.flows.on_due(&mut self.world, flow, sender) {
            self.issue_packet(flow, ends, self.flows.packet_kind(flow));
        }
    }

    fn issue_packet(
        &mut self,
        flow: usize,
        [source, destination]: [NodeId; 2],
        (bytes, category): (u32, Category),
    ) {
        let world = &mut self.world;
        let reachable = self.reach.connects(
            world.link.propagation(),
            &world.motion,
            [source, destination],
            world.now,
        );
        let id = world.ledger.next_id();
        let origin = Origin {
            id,
            flow,
            shares_flow: self.flows.is_from_all(flow),
            source,
            destination,
            bytes,
            category,
            sent: world.now,
            position: world.motion.position(source, world.now),
            reachable,
        };
        let packet = world.ledger.issue(origin);
        self.protocol.on_send(world, source, packet);
    }

    /// Lets a saturating flow replace a packet that its source no longer holds.
    pub(super) fn on_left_source(&mut self, origin: &Origin) {
        let world = &mut self.world;
        let bytes = world.frame_bytes(Encapsulation::Udp, origin.bytes);
        let airtime = world.link.airtime(bytes, world.link.data_kbps());
        // No sooner than it could have been sent, or a protocol that drops at once would stop time.
        self.flows.replenish(world, origin, origin.sent + airtime);
    }

    fn close_finished_packets(&mut self, closing: Closing) {
        while let Some(finished @ (origin, fate)) = self.world.ledger.take_finished() {
            if !fate.left_source {
                self.on_left_source(&origin);
            }
            if let Some(applications) = &mut self.applications {
                applications.on_packet_closed(origin.id);
            }
            let World { ledger, motion, now, records, .. } = &mut self.world;
            ledger.close(finished, closing, motion, *now, &mut records.packets);
        }
    }
}
