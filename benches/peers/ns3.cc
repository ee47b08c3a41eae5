// ns-3.37 as MAC/PHY/AODV oracle and speed peer: 802.11p OCB, 6 Mb/s, DCF, unit disk, fading or 3GPP. See docs/validation.md.
// g++ -O2 -std=c++17 ns3.cc -o peer -lns3-{core,network,mobility,propagation,wifi,wave,internet,aodv,buildings}
#include <ns3/aodv-helper.h>
#include <ns3/buildings-module.h>
#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/mobility-module.h>
#include <ns3/propagation-module.h>
#include <ns3/wave-mac-helper.h>
#include <ns3/wifi-80211p-helper.h>
#include <ns3/wifi-module.h>
#include <fstream>
#include <numeric>
#include <sys/resource.h>
using namespace ns3;

const uint16_t PORT = 9000, ETHERTYPE = 0x88dc;
NodeContainer nodes;
NetDeviceContainer devs;
std::map<std::string, double> out; // printed as one line of key=value
uint64_t inRange = 0, received = 0;
std::vector<double> sentAt, delays; // CBR packets; sentAt turns negative on first delivery
bool logFrames = false, countsByPlaces = false;
std::map<Address, int> nodeAt;

Ptr<WifiNetDevice> Dev(uint32_t i) { return DynamicCast<WifiNetDevice>(devs.Get(i)); }
Ipv4Address Ip(uint32_t i) { return Ipv4Address(0x0a000001 + i); }
double NowS() { return Simulator::Now().GetSeconds(); }
template <class F> void At(uint32_t node, double t, F f) {
  Simulator::ScheduleWithContext(node, Seconds(t) - Simulator::Now(), +[](F g) { g(); }, f);
}

// Chained behind the range model: counts (frame, in-range node) pairs as the channel sees them.
class PairCounter : public PropagationLossModel {
  double DoCalcRxPower(double dbm, Ptr<MobilityModel>, Ptr<MobilityModel>) const override {
    inRange += dbm > -500;
    return dbm;
  }
  int64_t DoAssignStreams(int64_t) override { return 0; }
};

// Classifies every frame put on the air. MAC retries are counted apart from first attempts.
void OnAir(uint32_t node, WifiConstPsduMap psdus, WifiTxVector v, double) {
  auto psdu = psdus.begin()->second;
  const auto& h = psdu->GetHeader(0);
  const char* kind = h.IsAck() ? "ack" : h.IsRetry() ? "retry" : "data";
  uint8_t b[37] = {}; // LLC 8, IPv4 20, UDP 8, AODV type 1
  if (h.IsData() && !h.IsRetry() && psdu->GetPayload(0)->CopyData(b, 37) == 37 && b[6] == 8) {
    if (b[17] == 1) kind = "icmp";
    else if (b[30] * 256 + b[31] == 654)
      kind = b[36] == 1 ? "rreq" : b[36] == 3 ? "rerr" : b[36] == 4 ? "rrepack"
           : h.GetAddr1().IsGroup() ? "hello" : "rrep";
  }
  out[std::string("tx_") + kind]++;
  out["frames"]++;
  if (logFrames)
    printf("TX %ld %u %s %u %ld %s\n", Simulator::Now().GetNanoSeconds(), node, kind, psdu->GetSize(),
           WifiPhy::CalculateTxDuration(psdus, v, WIFI_PHY_BAND_5GHZ).GetNanoSeconds(),
           v.GetMode().GetUniqueName().c_str());
}

void OnMacDrop(WifiMacDropReason why, Ptr<const WifiMpdu>) {
  out[why == WIFI_MAC_DROP_REACHED_RETRY_LIMIT ? "drop_retry"
      : why == WIFI_MAC_DROP_EXPIRED_LIFETIME ? "drop_expired" : "drop_queue"]++;
}

Ptr<PropagationLossModel> Disk(double range) {
  auto loss = CreateObjectWithAttributes<RangePropagationLossModel>("MaxRange", DoubleValue(range));
  loss->SetNext(CreateObject<PairCounter>());
  return loss;
}

Ptr<PropagationLossModel> Fading() {
  auto loss = CreateObjectWithAttributes<LogDistancePropagationLossModel>("Exponent", DoubleValue(2.5));
  loss->SetNext(CreateObject<NakagamiPropagationLossModel>());
  return loss;
}

// TR 37.885's urban model among the boxes "west south east north" in `path`. Whether a building or a
// vehicle is in the way is judged anew every half second, as often as roadcast does.
Ptr<PropagationLossModel> AmongBlocks(const std::string& path) {
  std::ifstream f(path);
  NS_ABORT_MSG_UNLESS(f, "cannot read " << path);
  for (double west, south, east, north; f >> west >> south >> east >> north;)
    CreateObject<Building>()->SetBoundaries(Box(west, east, south, north, 0, 20));
  BuildingsHelper::Install(nodes);
  auto condition =
      CreateObjectWithAttributes<ThreeGppV2vUrbanChannelConditionModel>("UpdatePeriod", TimeValue(Seconds(0.5)));
  return CreateObjectWithAttributes<ThreeGppV2vUrbanPropagationLossModel>(
      "Frequency", DoubleValue(5.89e9), "ChannelConditionModel", PointerValue(condition));
}

// 3.37's OcbWifiMac never reports a retry-limit drop, so AODV gets no link-layer feedback from it.
// `feedback` swaps in AdhocWifiMac, which does, with the same 802.11p PHY and the same DCF.
void InstallRadio(Ptr<PropagationLossModel> loss, bool feedback, double powerDbm, double sensitivityDbm) {
  auto channel = CreateObject<YansWifiChannel>();
  channel->SetPropagationLossModel(loss);
  channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
  YansWifiPhyHelper phy;
  phy.SetChannel(channel);
  phy.SetErrorRateModel("ns3::NistErrorRateModel"); // the default table model lets short overlaps through
  phy.Set("TxPowerStart", DoubleValue(powerDbm));
  phy.Set("TxPowerEnd", DoubleValue(powerDbm));
  phy.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel", "MinimumRssi", DoubleValue(sensitivityDbm));
  auto install = [&](WifiHelper&& wifi, WifiMacHelper&& mac) {
    StringValue rate("OfdmRate6MbpsBW10MHz");
    wifi.SetStandard(WIFI_STANDARD_80211p);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode", rate, "ControlMode", rate,
                                 "NonUnicastMode", rate);
    devs = wifi.Install(phy, mac, nodes);
  };
  if (feedback) install(WifiHelper(), WifiMacHelper());
  else install(Wifi80211pHelper::Default(), NqosWaveMacHelper::Default());
  for (uint32_t i = 0; i < nodes.GetN(); i++) {
    Dev(i)->GetPhy()->TraceConnectWithoutContext("PhyTxPsduBegin", MakeBoundCallback(OnAir, i));
    Dev(i)->GetMac()->TraceConnectWithoutContext("DroppedMpdu", MakeCallback(OnMacDrop));
  }
}

// Interfaces are set up by hand so that there is no queue disc above the MAC queue, and so that all
// nodes share one ARP cache of PERMANENT entries, which AODV needs to map a MAC drop to a neighbour.
void InstallIp(bool aodv) {
  InternetStackHelper stack;
  stack.SetIpv6StackInstall(false);
  if (aodv) stack.SetRoutingHelper(AodvHelper());
  stack.Install(nodes);
  auto arp = CreateObject<ArpCache>();
  for (uint32_t i = 0; i < nodes.GetN(); i++) {
    auto entry = arp->Add(Ip(i));
    entry->SetMacAddress(Dev(i)->GetAddress());
    entry->MarkPermanent();
    auto ip = nodes.Get(i)->GetObject<Ipv4L3Protocol>();
    uint32_t k = ip->AddInterface(Dev(i));
    ip->GetInterface(k)->SetArpCache(arp);
    ip->AddAddress(k, Ipv4InterfaceAddress(Ip(i), "255.255.0.0"));
    ip->SetUp(k);
  }
}

Ptr<Socket> Udp(uint32_t node) { return Socket::CreateSocket(nodes.Get(node), UdpSocketFactory::GetTypeId()); }

void Listen(uint32_t node, uint16_t port, void (*handler)(Ptr<Socket>)) {
  auto s = Udp(node);
  s->Bind(InetSocketAddress(Ipv4Address::GetAny(), port));
  s->SetRecvCallback(MakeCallback(handler));
}

// Node i keeps its MAC queue non-empty: topped up to 40 frames (over 15 ms of air) every 10 ms.
void Saturate(uint32_t i, Ptr<Socket> s, uint32_t size) {
  for (int k = Dev(i)->GetMac()->GetTxop()->GetWifiMacQueue()->GetNPackets(); k < 40; k++)
    s->SendTo(Create<Packet>(size), 0, InetSocketAddress(Ip(0), PORT));
  At(i, NowS() + 0.01, [=] { Saturate(i, s, size); });
}

// Raw broadcast (no IP or UDP), strictly periodic.
void Beacon(uint32_t i, uint32_t size, double period, double end) {
  if (NowS() >= end) return;
  devs.Get(i)->Send(Create<Packet>(size), Mac48Address::GetBroadcast(), ETHERTYPE);
  out["sent"]++;
  At(i, NowS() + period, [=] { Beacon(i, size, period, end); });
}

bool OnBeacon(Ptr<NetDevice> dev, Ptr<const Packet>, uint16_t, const Address& from) {
  received++;
  if (countsByPlaces) out["apart" + std::to_string(abs(nodeAt[from] - int(dev->GetNode()->GetId())))]++;
  if (logFrames) printf("RX %ld %u\n", Simulator::Now().GetNanoSeconds(), dev->GetNode()->GetId());
  return true;
}

void OnCbr(Ptr<Socket> s) {
  uint32_t id;
  s->Recv()->CopyData((uint8_t*)&id, 4);
  if (sentAt[id] >= 0) delays.push_back(1e3 * (NowS() - sentAt[id]));
  sentAt[id] = -1;
}

// Flow k sends at 5 + 0.05 k + j / rate, while that is before `end`.
void Cbr(uint32_t k, uint32_t src, uint32_t dst, uint32_t size, double rate, double end) {
  Listen(dst, PORT + k, OnCbr);
  auto s = Udp(src);
  for (int j = 0; 5 + 0.05 * k + j / rate < end; j++)
    At(src, 5 + 0.05 * k + j / rate, [=] {
      std::vector<uint32_t> payload(size / 4 + 1, sentAt.size());
      sentAt.push_back(NowS());
      s->SendTo(Create<Packet>((uint8_t*)payload.data(), size), 0, InetSocketAddress(Ip(dst), PORT + k));
    });
}

void Place(double x, double y) {
  nodes.Create(1);
  auto m = CreateObject<ConstantPositionMobilityModel>();
  m->SetPosition({x, y, 0});
  nodes.Get(nodes.GetN() - 1)->AggregateObject(m);
}

void LoadTrace(const std::string& path) {
  std::ifstream f(path);
  NS_ABORT_MSG_UNLESS(f, "cannot read " << path);
  for (std::string line; getline(f, line);)
    if (line.find("set X_") != line.npos) nodes.Create(1);
  Ns2MobilityHelper(path).Install();
}

void PrintParams() {
  auto phy = Dev(0)->GetPhy();
  auto txop = Dev(0)->GetMac()->GetTxop();
  std::cout << "slot " << phy->GetSlot() << " sifs " << phy->GetSifs() << " eifs_ack " << phy->GetAckTxTime()
            << " width " << phy->GetChannelWidth() << " freq " << phy->GetFrequency() << " aifsn "
            << +txop->GetAifsn() << " cw " << txop->GetMinCw() << ".." << txop->GetMaxCw() << " queue "
            << txop->GetWifiMacQueue()->GetMaxSize() << " " << txop->GetWifiMacQueue()->GetMaxDelay()
            << " qos " << Dev(0)->GetMac()->GetQosSupported() << std::endl;
}

int main(int argc, char** argv) {
  std::string name, trace, blocks;
  uint32_t n = 1, size = 0, seed = 1;
  double range = 250, time = 100, dist = 100, offset = 0, stop = 0, power = 16.0206, sensitivity = -82;
  bool feedback = false;
  CommandLine cmd;
  cmd.AddValue("case", "link cell hidden chain beacon row aodv; checks: overlap positions", name);
  cmd.AddValue("n", "senders (cell), hops (chain) or nodes (row)", n);
  cmd.AddValue("size", "payload bytes (default 500; beacon, overlap 300; aodv 512)", size);
  cmd.AddValue("range", "disk radius, m", range);
  cmd.AddValue("time", "simulated seconds", time);
  cmd.AddValue("stop", "cut a chain or aodv run short at this simulated second", stop);
  cmd.AddValue("dist", "link length (link) or spacing (row), m", dist);
  cmd.AddValue("power", "transmit power, dBm", power);
  cmd.AddValue("sensitivity", "weakest preamble that is detected, dBm", sensitivity);
  cmd.AddValue("offset", "lag of the second sender, us (overlap)", offset);
  cmd.AddValue("trace", "path prefix of the .ns2 and .flows files", trace);
  cmd.AddValue("blocks", "file of buildings; selects the 3GPP V2V urban model", blocks);
  cmd.AddValue("feedback", "AdhocWifiMac instead of OcbWifiMac: MAC drops reach AODV", feedback);
  cmd.AddValue("seed", "ns-3 run number", seed);
  cmd.AddValue("log", "print MAC parameters, every frame and every beacon reception", logFrames);
  cmd.Parse(argc, argv);
  RngSeedManager::SetRun(seed);
  bool saturated = name == "link" || name == "cell" || name == "hidden";
  countsByPlaces = name == "row";
  bool raw = name == "beacon" || name == "row" || name == "overlap", routed = name == "chain" || name == "aodv";
  NS_ABORT_MSG_UNLESS(saturated || raw || routed || name == "positions", "unknown --case, see --help");
  if (!size) size = raw ? 300 : name == "aodv" ? 512 : 500;
  // Saturation measures DCF alone: the 500 ms queue lifetime must not cut retries short.
  if (saturated) Config::SetDefault("ns3::WifiMacQueue::MaxDelay", TimeValue(Seconds(1e4)));

  if (name == "link") Place(0, 0), Place(dist, 0);
  else if (name == "hidden" || name == "overlap") Place(0, 0), Place(-200, 0), Place(200, 0);
  else if (name == "chain") for (uint32_t i = 0; i <= n; i++) Place(200 * i, 0);
  else if (name == "row") for (uint32_t i = 0; i < n; i++) Place(dist * i, 0);
  else if (name == "cell") {
    Place(0, 0);
    for (uint32_t i = 0; i < n; i++) Place(50 * cos(2 * M_PI * i / n), 50 * sin(2 * M_PI * i / n));
  } else LoadTrace(trace + ".ns2");
  auto loss = !blocks.empty() ? AmongBlocks(blocks) : countsByPlaces ? Fading() : Disk(range);
  InstallRadio(loss, feedback, power, sensitivity);
  if (saturated || routed) InstallIp(routed);
  if (logFrames) At(0, 0, PrintParams);
  auto random = CreateObject<UniformRandomVariable>();
  random->SetStream(0);

  if (saturated) { // the first second is warm-up
    Listen(0, PORT, [](Ptr<Socket> s) { s->Recv(), received += NowS() >= 1; });
    for (uint32_t i = 1; i < nodes.GetN(); i++)
      At(i, random->GetValue(0, 0.01), [=] { Saturate(i, Udp(i), size); });
  } else if (raw) {
    for (uint32_t i = 0; i < nodes.GetN(); i++) {
      devs.Get(i)->SetReceiveCallback(MakeCallback(OnBeacon));
      nodeAt[devs.Get(i)->GetAddress()] = i;
      double phase = name != "overlap" ? random->GetValue(0, 0.1) : 0.05 + (i == 2) * offset * 1e-6;
      if (name != "overlap" || i > 0) At(i, phase, [=] { Beacon(i, size, 0.1, time); });
    }
  } else if (name == "chain") {
    Cbr(0, 0, n, size, 10, time - 5);
  } else if (name == "aodv") { // lines "v<source> v<destination>"; vehicle v<i> is node i
    std::ifstream f(trace + ".flows");
    NS_ABORT_MSG_UNLESS(f, "cannot read " << trace << ".flows");
    uint32_t k = 0;
    for (std::string a, b; f >> a >> b;) Cbr(k++, stoi(a.substr(1)), stoi(b.substr(1)), size, 2, time - 5);
  } else {
    for (int t = 0; t <= time; t++)
      for (uint32_t i = 0; i < nodes.GetN(); i++)
        At(i, t, [=] {
          Vector p = nodes.Get(i)->GetObject<MobilityModel>()->GetPosition();
          printf("POS %d %u %.6f %.6f\n", t, i, p.x, p.y);
        });
  }
  Simulator::Stop(Seconds(saturated || routed ? time : time + 0.05)); // let the last beacons land
  if (routed && stop > 0) Simulator::Stop(Seconds(stop));
  Simulator::Run();

  if (saturated) out["pps"] = received / (time - 1);
  if (raw) out["received"] = received;
  if (inRange && raw) out["in_range"] = inRange, out["ratio"] = 1.0 * received / inRange;
  if (routed) {
    size_t m = delays.size();
    std::sort(delays.begin(), delays.end());
    out["sent"] = sentAt.size(), out["received"] = m, out["pdr"] = 1.0 * m / sentAt.size();
    if (m) out["mean_ms"] = std::accumulate(delays.begin(), delays.end(), 0.0) / m;
    if (m) out["median_ms"] = (delays[(m - 1) / 2] + delays[m / 2]) / 2;
    for (auto k : {"tx_rreq", "tx_rrep", "tx_rrepack", "tx_rerr", "tx_hello"}) out["control"] += out[k];
  }
  rusage use;
  getrusage(RUSAGE_SELF, &use);
  out["user_s"] = use.ru_utime.tv_sec + use.ru_utime.tv_usec * 1e-6;
  out["rss_mib"] = use.ru_maxrss / 1024.0;
  out["events"] = Simulator::GetEventCount();
  for (auto& [key, value] : out) printf("%s=%.10g ", key.c_str(), value);
  puts("");
  fflush(stdout);
  _Exit(0); // teardown is not part of the measurement
}
