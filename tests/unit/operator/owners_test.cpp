#include <gtest/gtest.h>
#include "annotate/owners/socket_locator.h"
#include "annotate/owners/workloads.h"
#include "tests/unit/operator/windows.h"

namespace tusk::testing {
namespace {

using namespace std::chrono_literals;
using Kind = Conntrack::Answer::Kind;

// Its process has the socket's id for its pid.
Socket udp_socket(uint32_t id, std::string_view local, uint16_t port, std::string_view remote = "",
                  uint16_t remote_port = 0) {
    return {{IPPROTO_UDP, port, remote_port, address(local), address(remote)},
            id,
            0,
            false,
            Holder{id, 0, 1, {"server"}}};
}

Socket in_network(NetworkId network, Socket socket) {
    socket.network = network;
    return socket;
}

Socket held_by(uint32_t pid, Socket socket) {
    socket.holder = Holder{pid, 0, 1, {"other"}};
    return socket;
}

class SocketOwners : public ::testing::Test {
protected:
    void list(const std::vector<Socket>& open, Duration now = 1s) {
        sockets.reconcile(open, {now, now}, std::exchange(listed, now));
        sockets.forget_closed(now);
    }
    Owner owner_of(const Place& place, const FlowKey& key, const TimeSpan& when = {1s, 2s}) {
        SocketLocator locator;
        locator.set_topology(topology);
        return Workloads().owner_of(
            locator.find(sockets, place, key, when, [this](const SocketKey&) { return nat; })
                .holders);
    }
    uint32_t pid_of(const Place& place, const FlowKey& key) { return owner_of(place, key).pid; }
    uint32_t receiver(std::string_view src, std::string_view dst, const TimeSpan& when = {1s, 2s}) {
        return owner_of(inbound, udp_flow(src, 7, dst, 53), when).pid;
    }

    SocketRegistry sockets{10s};
    Duration listed{};
    HostTopology topology{.own_addresses = {address("10.0.0.1"), address("10.0.0.2")}};
    Conntrack::Answer nat;
};

TEST_F(SocketOwners, PrefersTheMostSpecificSocket) {
    Socket any_ipv6 = udp_socket(4, "::", 53);
    list({udp_socket(1, "10.0.0.1", 53, "192.0.2.1", 7), udp_socket(2, "10.0.0.1", 53), any_ipv6});
    EXPECT_EQ(receiver("192.0.2.1", "10.0.0.1"), 1);
    EXPECT_EQ(receiver("192.0.2.2", "10.0.0.1"), 2);
    EXPECT_EQ(receiver("192.0.2.2", "10.0.0.2"), 4);
    EXPECT_EQ(receiver("192.0.2.2", "239.1.1.1"), 4);
    EXPECT_EQ(receiver("192.0.2.2", "10.0.0.3"), 0) << "forwarded";
    EXPECT_EQ(receiver("10.0.0.1", "192.0.2.1"), 0) << "a forged source";

    any_ipv6.is_ipv6_only = true;
    any_ipv6.id = 5;
    list({any_ipv6}, 5s);
    EXPECT_EQ(receiver("192.0.2.2", "10.0.0.2", {7s, 8s}), 0);
}

TEST_F(SocketOwners, TellsNamespacesWithOneAddressApartByTheirInterface) {
    for (const NetworkId id : {1, 2}) {
        topology.neighbours[id] = {{"veth" + std::to_string(id), "br0"}, {address("172.17.0.2")}};
        sockets.open(in_network(id, udp_socket(id, "0.0.0.0", 53)), 0s);
    }
    const FlowKey reply = udp_flow("172.17.0.2", 53, "192.0.2.1", 7);
    EXPECT_EQ(pid_of({"veth1", Direction::ingress}, reply), 1);
    EXPECT_EQ(pid_of({"veth2", Direction::ingress}, reply), 2);
    EXPECT_EQ(pid_of({"br0", Direction::ingress}, reply), 0);
    EXPECT_EQ(pid_of(outbound, reply), 0);

    topology.neighbours.erase(1);
    EXPECT_EQ(pid_of({"br0", Direction::ingress}, reply), 2);
    EXPECT_EQ(pid_of(outbound, reply), 2);
    topology.uplinks = {"br0"};
    EXPECT_EQ(pid_of({"br0", Direction::ingress}, reply), 0) << "beyond the default route";
}

TEST_F(SocketOwners, RemembersASocketForTheWindowsThatItWasOpenIn) {
    list({udp_socket(1, "0.0.0.0", 53)});
    list({udp_socket(2, "0.0.0.0", 53)}, 6s);
    EXPECT_EQ(owner_of(inbound, udp_flow("192.0.2.1", 7, "10.0.0.1", 53), {5s, 10s}),
              (Owner{.process = "server", .user = "0"}));
    EXPECT_EQ(receiver("192.0.2.1", "10.0.0.1", {7s, 10s}), 2);
    list({}, 17s);
    EXPECT_EQ(sockets.size(), 1);
}

TEST_F(SocketOwners, AClosedConnectionIsKeptWhileItGoesOnSending) {
    Socket client = udp_socket(1, "10.0.0.1", 40000, "192.0.2.1", 443);
    client.key.proto = IPPROTO_TCP;
    sockets.open(client, 1s);
    sockets.close(held_by(9, client), 2s);
    FlowKey upload = udp_flow("10.0.0.1", 40000, "192.0.2.1", 443);
    upload.proto = IPPROTO_TCP;
    for (Duration now = 5s; now < 60s; now += 5s) {
        sockets.forget_closed(now);
        EXPECT_EQ(owner_of(outbound, upload, {now - 5s, now}).pid, 1) << "not its heir's";
    }
    sockets.forget_closed(70s);
    EXPECT_EQ(sockets.size(), 0);
}

TEST_F(SocketOwners, LearnsAPortFromAListingOrFromTheClose) {
    sockets.open(udp_socket(1, "0.0.0.0", 0), 1s);
    sockets.open(udp_socket(2, "0.0.0.0", 0), 1s);
    sockets.close(held_by(9, udp_socket(1, "0.0.0.0", 4001)), 1100ms);
    list({udp_socket(1, "0.0.0.0", 4001), udp_socket(2, "0.0.0.0", 4002)}, 1050ms);
    EXPECT_EQ(pid_of(outbound, udp_flow("10.0.0.1", 4001, "192.0.2.1", 7)), 1);
    EXPECT_EQ(pid_of(outbound, udp_flow("10.0.0.1", 4002, "192.0.2.1", 7)), 2);
    EXPECT_EQ(sockets.size(), 2) << "a late listing opens nothing again";
}

TEST_F(SocketOwners, AnHeirOwnsASocketFromTheSecondListingOn) {
    const Socket socket = udp_socket(5, "0.0.0.0", 53);
    sockets.open(socket, 0s);
    list({socket, held_by(9, socket)}, 1s);
    list({held_by(9, socket)}, 2s);
    EXPECT_EQ(receiver("192.0.2.1", "10.0.0.1"), 5);
    list({held_by(9, socket)}, 3s);
    EXPECT_EQ(receiver("192.0.2.1", "10.0.0.1"), 9);
}

TEST_F(SocketOwners, BehindNatAnOwnerIsRightOrBlank) {
    topology.tracks_connections = topology.forwards = true;
    topology.neighbours[7] = {{"veth0"}, {address("172.17.0.2")}};
    const Socket inside = in_network(7, udp_socket(2, "172.17.0.2", 5353, "192.0.2.1", 7));
    list({udp_socket(1, "0.0.0.0", 53), inside});
    nat = {Kind::found, inside.key};
    EXPECT_EQ(receiver("192.0.2.1", "10.0.0.1"), 2);
    nat.inner.local = address("172.17.0.3");
    EXPECT_EQ(receiver("192.0.2.1", "10.0.0.1"), 0) << "another machine's";
    nat = {Kind::unknown};
    EXPECT_EQ(receiver("192.0.2.1", "10.0.0.1"), 0);
    nat = {Kind::untracked};
    EXPECT_EQ(receiver("192.0.2.1", "10.0.0.1"), 1);
}

}  // namespace
}  // namespace tusk::testing
