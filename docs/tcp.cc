// TCP in ns-3, over a link that orwp-sim has exported in Mahimahi's format. It prints the goodput of each second.
//   g++ -std=c++17 tcp.cc -o tcp -lns3-{core,network,internet,point-to-point,applications,traffic-control}
//   ./tcp A.down
#include <fstream>
#include <ns3/applications-module.h>
#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/network-module.h>
#include <ns3/point-to-point-module.h>
#include <ns3/traffic-control-module.h>
using namespace ns3;

// A queue that lets 1,504 bytes through for each line of the file. Packets wait in it during an outage.
struct LightQueue : QueueDisc {
    uint32_t credit = 0;
    LightQueue() { AddInternalQueue(CreateObjectWithAttributes<DropTailQueue<QueueDiscItem>>("MaxSize", StringValue("1000p"))); }
    void Open() { credit = GetNPackets() ? credit + 1504 : 0, Run(); }
    bool DoEnqueue(Ptr<QueueDiscItem> item) override { return GetInternalQueue(0)->Enqueue(item); }
    Ptr<QueueDiscItem> DoDequeue() override {
        auto next = GetInternalQueue(0)->Peek();
        if (!next || next->GetSize() > credit) return nullptr;
        credit -= next->GetSize();
        return GetInternalQueue(0)->Dequeue();
    }
    bool CheckConfig() override { return true; }
    void InitializeParams() override {}
};

int main(int count, char** arguments) {
    std::ifstream file(count > 1 ? arguments[1] : "");
    if (!file) return std::cerr << "name a file from `orwp-sim export --format mahimahi`\n", 2;
    Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(1448));
    for (auto name : {"ns3::TcpSocket::SndBufSize", "ns3::TcpSocket::RcvBufSize"}) Config::SetDefault(name, UintegerValue(1 << 20));

    NodeContainer nodes(2);  // a server, and the user
    PointToPointHelper wire;
    wire.SetDeviceAttribute("DataRate", StringValue("10Gbps"));
    wire.SetChannelAttribute("Delay", StringValue("5ms"));
    NetDeviceContainer devices = wire.Install(nodes);
    InternetStackHelper().Install(nodes);
    auto light = CreateObject<LightQueue>();
    nodes.Get(0)->GetObject<TrafficControlLayer>()->SetRootQueueDiscOnDevice(devices.Get(0), light);
    InetSocketAddress user(Ipv4AddressHelper("10.0.0.0", "255.255.255.0").Assign(devices).GetAddress(1), 9);
    BulkSendHelper("ns3::TcpSocketFactory", user).Install(nodes.Get(0));
    auto sink = DynamicCast<PacketSink>(PacketSinkHelper("ns3::TcpSocketFactory", user).Install(nodes.Get(1)).Get(0));

    uint64_t ms = 0, before = 0;
    while (file >> ms) Simulator::Schedule(MilliSeconds(ms), &LightQueue::Open, light);
    for (uint64_t second = 1; second <= ms / 1000; second++) {
        Simulator::Stop(Seconds(1)), Simulator::Run();
        std::cout << second << " s: " << (sink->GetTotalRx() - before) * 8e-6 << " Mbit/s\n";
        before = sink->GetTotalRx();
    }
    Simulator::Destroy();
}
