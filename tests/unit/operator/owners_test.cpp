#include <gtest/gtest.h>

#include <future>

#include "annotate/host_names.h"
#include "annotate/owners/directory.h"
#include "annotate/owners/processes.h"
#include "tests/unit/operator/windows.h"

namespace tusk::testing {
namespace {

using namespace std::chrono_literals;

Socket udp_socket(uint64_t inode, std::string_view local, uint16_t port,
                  std::string_view remote = "", uint16_t remote_port = 0) {
    return {{IPPROTO_UDP, port, remote_port, address(local), address(remote)}, inode};
}

// Each socket's process has the socket's inode for its pid.
void open_sockets(NetworkNamespace& space, const std::vector<Socket>& sockets, Duration now = 1s) {
    space.update(sockets, now, now - 10s);
    for (KnownSocket& known : space.sockets) {
        known.owner = std::make_shared<Owner>(
            Owner{.process = "server", .pid = static_cast<uint32_t>(known.socket.inode)});
    }
}

class Directory : public ::testing::Test {
protected:
    Directory() { directory.own.addresses = {address("10.0.0.1"), address("10.0.0.2")}; }

    uint32_t pid_of(const Place& place, const FlowKey& key, Duration since = 0s) const {
        return common_owner(directory.find(place, key, since)).pid;
    }
    uint32_t receiver(std::string_view src, std::string_view dst, Duration since = 0s) const {
        return pid_of(inbound, udp_flow(src, 7, dst, 53), since);
    }

    SocketDirectory directory;
};

TEST_F(Directory, PrefersTheMostSpecificSocket) {
    Socket any_ipv6 = udp_socket(4, "::", 53);
    open_sockets(directory.own, {udp_socket(1, "10.0.0.1", 53, "192.0.2.1", 7),
                                 udp_socket(2, "10.0.0.1", 53), any_ipv6});
    EXPECT_EQ(receiver("192.0.2.1", "10.0.0.1"), 1);
    EXPECT_EQ(receiver("192.0.2.2", "10.0.0.1"), 2);
    EXPECT_EQ(receiver("192.0.2.2", "10.0.0.2"), 4);
    EXPECT_EQ(receiver("192.0.2.2", "239.1.1.1"), 4);
    EXPECT_EQ(receiver("192.0.2.2", "10.0.0.3"), 0) << "forwarded";
    EXPECT_EQ(receiver("10.0.0.1", "192.0.2.1"), 0) << "a forged source";
    any_ipv6.is_ipv6_only = true;
    open_sockets(directory.own, {any_ipv6});
    EXPECT_EQ(receiver("192.0.2.2", "10.0.0.2"), 0);
}

TEST_F(Directory, TellsNamespacesWithOneAddressApartByTheirInterface) {
    for (const int id : {1, 2}) {
        directory.neighbours[id] = {{"veth" + std::to_string(id), "br0"}, {address("172.17.0.2")}};
        open_sockets(directory.neighbours[id], {udp_socket(id, "0.0.0.0", 53)});
    }
    const FlowKey reply = udp_flow("172.17.0.2", 53, "192.0.2.1", 7);
    EXPECT_EQ(pid_of({"veth1", Direction::ingress}, reply), 1);
    EXPECT_EQ(pid_of({"veth2", Direction::ingress}, reply), 2);
    EXPECT_EQ(pid_of({"br0", Direction::ingress}, reply), 0);
    EXPECT_EQ(pid_of(outbound, reply), 0);
    directory.neighbours.erase(1);
    EXPECT_EQ(pid_of({"br0", Direction::ingress}, reply), 2);
    EXPECT_EQ(pid_of(outbound, reply), 2);
}

TEST_F(Directory, RemembersASocketForTheWindowsThatItWasOpenIn) {
    open_sockets(directory.own, {udp_socket(1, "0.0.0.0", 53)});
    open_sockets(directory.own, {udp_socket(0, "0.0.0.0", 53)}, 2s);
    EXPECT_EQ(receiver("192.0.2.1", "10.0.0.1", 5s), 1) << "closed, but still sending";
    open_sockets(directory.own, {udp_socket(2, "0.0.0.0", 53)}, 6s);
    const Owner either =
        common_owner(directory.find(inbound, udp_flow("192.0.2.1", 7, "10.0.0.1", 53), 5s));
    EXPECT_EQ(either, Owner{.process = "server"});
    EXPECT_EQ(receiver("192.0.2.1", "10.0.0.1", 7s), 2);
    open_sockets(directory.own, {}, 17s);
    EXPECT_EQ(directory.own.sockets.size(), 1);
}

TEST(Containers, AreToldByTheirCgroup) {
    const std::string id = "0123456789ab" + std::string(52, 'c');
    EXPECT_EQ(container_of("/system.slice/docker-" + id + ".scope"), "0123456789ab");
    EXPECT_EQ(container_of("/kubepods/burstable/pod1/" + id), "0123456789ab");
    EXPECT_EQ(container_of("/machine.slice/libpod-" + id + ".scope/container"), "0123456789ab");
    EXPECT_EQ(container_of("/lxc.payload.web/system.slice/nginx.service"), "web");
    EXPECT_EQ(container_of("/machine.slice/systemd-nspawn@db.service/payload"), "db");
    EXPECT_EQ(container_of("/system.slice/docker.service"), "");
    EXPECT_EQ(container_of(""), "");
}

TEST(HostNames, AStuckResolverHoldsUpNeitherAWindowNorTheEnd) {
    std::promise<void> release;
    {
        HostNames names(
            [released = release.get_future().share()](const Address&) {
                released.wait();
                return "late";
            },
            Duration::zero());
        names.start();
        Window window = empty_window(0);
        add_flow(window, udp_flow("192.0.2.1", 1, "192.0.2.2", 2), 1);
        names.annotate(window);
        EXPECT_EQ(window.elephants[0].names.src_host, "");
    }
    release.set_value();
}

TEST(HostNames, AsksOnceForEachHostAndNeverForAPrefix) {
    const auto questions = std::make_shared<std::atomic<int>>();
    HostNames names([questions](const Address&) { return "host" + std::to_string(++*questions); },
                    60s);
    names.start();
    for (int second = 0; second < 3; ++second) {
        Window window = empty_window(second);
        add_flow(window, udp_flow("192.0.2.1", 1, "198.51.100.0/24", 2), 1);
        names.annotate(window);
        EXPECT_EQ(window.elephants[0].names.src_host, "host1");
        EXPECT_EQ(window.elephants[0].names.dst_host, "");
    }
}

}  // namespace
}  // namespace tusk::testing
