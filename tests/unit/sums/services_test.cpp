#include <gtest/gtest.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include "stats/shares/server_ports.h"
#include "tests/support/windows.h"

namespace tusk::testing {
namespace {

FlowKey reversed(const FlowKey& key) {
    return {key.dst, key.src, key.proto, key.dport, key.sport};
}

uint16_t server_port(const ServerPorts& servers, const FlowKey& key) {
    EXPECT_NE(servers.is_from_server(key), servers.is_from_server(reversed(key)));
    return servers.is_from_server(key) ? key.sport : key.dport;
}

TEST(ServerPorts, AHandshakeOutweighsThePortsAndIsRemembered) {
    const FlowKey call = key_of("192.0.2.1", "192.0.2.2", IPPROTO_TCP, 800, 50051);
    for (const bool sees_the_answer : {false, true}) {
        ServerPorts servers;
        EXPECT_EQ(server_port(servers, call), 800);
        sees_the_answer ? servers.note_new_flow(reversed(call), TH_SYN | TH_ACK)
                        : servers.note_new_flow(call, TH_SYN);
        servers.note_new_flow(reversed(call), TH_ACK);
        EXPECT_EQ(server_port(servers, call), 50051);
    }
}

TEST(ServerPorts, AUdpServerOnAHighPortIsKnownByItsClients) {
    ServerPorts servers;
    FlowKey call = key_of("192.0.2.1", "192.0.2.2", IPPROTO_UDP, 2000, 51820);
    for (; call.sport < 2004; ++call.sport) {
        servers.note_new_flow(call, 0);
        servers.note_new_flow(reversed(call), 0);
    }
    --call.sport;
    EXPECT_EQ(server_port(servers, call), 51820);
    EXPECT_EQ(server_port(servers, key_of("192.0.2.2", "192.0.2.3", IPPROTO_UDP, 51820, 53)), 53);
}

}  // namespace
}  // namespace tusk::testing
