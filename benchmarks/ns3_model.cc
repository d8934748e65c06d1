// The benchmark job in ns-3: four nodes with UDP sockets on one SimpleChannel, the lightest
// medium that it has. Data is broadcast, and each listener sends its answer to the transmitters.
// Usage: ns3_model FRAMES. Prints the frames, their mean size, and the seconds.
#include <array>
#include <bitset>
#include <chrono>
#include <deque>
#include <iostream>
#include <random>

#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/network-module.h"

using namespace ns3;

constexpr int NP = 50, NS = 30, ALL = NP + NS, SIZE = 64, NONE = 255, PORT = 9000;
enum Role : uint8_t { PT, ST, PR, SR };
constexpr double LOSS[2][4] = {{0, 0.1, 0.5, 0.3}, {0, 0, 0.2, 0.4}};  // [sender][listener]

using Payload = std::array<uint8_t, SIZE>;
struct Label { uint8_t from, first, second; };
struct Data { Label header; Payload payload; };
struct Answer { Label header; uint8_t ack; };

struct Radio {
  Ptr<Socket> socket;
  std::array<Payload, ALL> cache;
  std::bitset<ALL> held;
  std::bitset<ALL> acked[4];  // a transmitter's picture of the others
} radios[4];

Ipv4InterfaceContainer addresses;
std::mt19937_64 generator(1);
long frames, framesDone = 0, slots = 0;
int awaited, nextPrimary, nextSecondary;
std::deque<int> forPr, forSr;
bool paired;

void Xor(Payload &into, const Payload &other) {
  for (int i = 0; i < SIZE; i++) into[i] ^= other[i];
}

template <class Message> void Send(Role from, const Message &message, Ipv4Address to) {
  auto packet = Create<Packet>(reinterpret_cast<const uint8_t *>(&message), sizeof message);
  radios[from].socket->SendTo(packet, 0, InetSocketAddress(to, PORT));
}

void Transmit(Role from, int first, int second = NONE) {
  Data data{{from, uint8_t(first), uint8_t(second)}, radios[from].cache[first]};
  if (second != NONE) Xor(data.payload, radios[from].cache[second]);
  slots++;
  awaited = from == PT ? 3 : 2;
  Send(from, data, Ipv4Address::GetBroadcast());
}

void NextSlot();

void StartFrame() {
  for (auto &radio : radios) {
    radio.held.reset();
    for (auto &picture : radio.acked) picture.reset();
  }
  for (int n = 0; n < ALL; n++) {
    Radio &owner = radios[n < NP ? PT : ST];
    for (int i = 0; i < SIZE; i += 8) {
      uint64_t word = generator();
      memcpy(&owner.cache[n][i], &word, 8);
    }
    owner.held[n] = true;
  }
  nextPrimary = 0, nextSecondary = NP, paired = false;
  NextSlot();
}

void NextSlot() {
  auto &byPt = radios[PT].acked, &bySt = radios[ST].acked;
  while (nextPrimary < NP && (byPt[PR][nextPrimary] || byPt[ST][nextPrimary])) nextPrimary++;
  if (nextPrimary < NP) return Transmit(PT, nextPrimary);
  if (nextSecondary < ALL) return Transmit(ST, nextSecondary++);
  for (int n = 0; !paired && n < ALL; n++) {
    if (n < NP && !bySt[PR][n] && bySt[SR][n]) forPr.push_back(n);
    if (n >= NP && !bySt[SR][n] && bySt[PR][n]) forSr.push_back(n);
  }
  paired = true;
  if (!forPr.empty() && bySt[PR][forPr[0]]) forPr.pop_front();
  if (!forSr.empty() && bySt[SR][forSr[0]]) forSr.pop_front();
  if (!forPr.empty()) return Transmit(ST, forPr[0], forSr.empty() ? NONE : forSr[0]);
  if (!forSr.empty()) return Transmit(ST, forSr[0]);
  for (int n = 0; n < ALL; n++)
    if (!bySt[n < NP ? PR : SR][n]) return Transmit(ST, n);
  for (int n = 0; n < ALL; n++) {
    Radio &sender = radios[n < NP ? PT : ST], &receiver = radios[n < NP ? PR : SR];
    NS_ABORT_MSG_IF(!receiver.held[n] || receiver.cache[n] != sender.cache[n], "wrong payload");
  }
  if (++framesDone < frames) StartFrame();
}

void Listen(Role me, Data data) {
  Radio &radio = radios[me];
  auto [from, first, second] = data.header;
  bool heard = std::uniform_real_distribution<>()(generator) >= LOSS[from][me];
  if (heard) {
    int wanted = second != NONE && radio.held[first] ? second : first;
    if (second != NONE) Xor(data.payload, radio.cache[first + second - wanted]);
    radio.cache[wanted] = data.payload;
    radio.held[wanted] = true;
  }
  // Only in Session 1 must PR's and SR's answers reach both transmitters.
  bool toBoth = from == PT && me != ST;
  Answer answer{{me, first, second}, heard};
  Send(me, answer, toBoth ? Ipv4Address::GetBroadcast() : addresses.GetAddress(from));
}

void Learn(Role me, Answer answer) {
  auto [from, first, second] = answer.header;
  if (answer.ack) {
    radios[me].acked[from][first] = true;
    if (second != NONE) radios[me].acked[from][second] = true;
  }
  bool mine = me == (nextPrimary < NP ? PT : ST);
  if (mine && --awaited == 0) Simulator::Schedule(MicroSeconds(1), NextSlot);
}

void Receive(Role me, Ptr<Socket> socket) {
  while (Ptr<Packet> packet = socket->Recv()) {
    union { Data data; Answer answer; } message;
    bool isData = packet->GetSize() == sizeof(Data);
    packet->CopyData(reinterpret_cast<uint8_t *>(&message), sizeof message);
    if (isData && me != PT) Listen(me, message.data);
    if (!isData && me <= ST) Learn(me, message.answer);
  }
}

int main(int, char **argv) {
  frames = std::stol(argv[1]);
  NodeContainer nodes(4);
  NetDeviceContainer devices = SimpleNetDeviceHelper().Install(nodes);
  InternetStackHelper stack;
  stack.SetIpv6StackInstall(false);
  stack.Install(nodes);
  addresses = Ipv4AddressHelper("10.1.1.0", "255.255.255.0").Assign(devices);
  NeighborCacheHelper().PopulateNeighborCache(addresses);
  for (Role role : {PT, ST, PR, SR}) {
    Ptr<Socket> socket = Socket::CreateSocket(nodes.Get(role), UdpSocketFactory::GetTypeId());
    socket->Bind(InetSocketAddress(Ipv4Address::GetAny(), PORT));
    socket->SetAllowBroadcast(true);
    socket->SetRecvCallback(MakeBoundCallback(Receive, role));
    radios[role].socket = socket;
  }
  Simulator::Schedule(Seconds(0), StartFrame);
  auto started = std::chrono::steady_clock::now();
  Simulator::Run();
  std::chrono::duration<double> took = std::chrono::steady_clock::now() - started;
  std::cout << framesDone << " " << double(slots) / framesDone << " " << took.count() << "\n";
  Simulator::Destroy();
}
