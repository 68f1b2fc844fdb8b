// Stand-ins for collectors on loopback, and what the tests of the exports share.
#pragma once

#include <gtest/gtest.h>
#include <netinet/in.h>
#include <poll.h>

#include <numeric>
#include <set>

#include "base/descriptor.h"
#include "base/log.h"
#include "base/losses.h"
#include "model/window.h"
#include "sink/export/endpoint.h"
#include "sink/export/transport.h"
#include "tests/support/packets.h"

namespace tusk::testing {

inline uint64_t big_endian(std::span<const uint8_t> bytes, size_t offset, size_t size) {
    const auto field = bytes.subspan(offset, size);
    return std::accumulate(field.begin(), field.end(), uint64_t{0},
                           [](uint64_t value, uint8_t byte) { return value << 8 | byte; });
}

// A port that stays this test's own while its collector is down.
class LoopbackCollector {
public:
    explicit LoopbackCollector(int type) : socket_(::socket(AF_INET, type | SOCK_NONBLOCK, 0)) {
        address_ = Endpoint{"127.0.0.1", 0}.resolve().front();
        EXPECT_EQ(::bind(socket_.get(), address_.get(), address_.size), 0);
        ::getsockname(socket_.get(), address_.get(), &address_.size);
    }

    Endpoint endpoint() const { return {"127.0.0.1", port_of(address_)}; }

    void listen() { EXPECT_EQ(::listen(socket_.get(), 4), 0); }
    Descriptor accept() { return Descriptor(::accept(socket_.get(), nullptr, nullptr)); }

    // A UDP socket that is connected to itself takes nothing from others, who get "refused".
    void refuse_datagrams() {
        EXPECT_EQ(::connect(socket_.get(), address_.get(), address_.size), 0);
    }
    void take_datagrams() {
        socket_ = {};
        socket_ = Descriptor(::socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0));
        EXPECT_EQ(::bind(socket_.get(), address_.get(), address_.size), 0);
    }

    // Those that are waiting: loopback delivers before a send returns.
    std::vector<Bytes> datagrams() {
        std::vector<Bytes> received;
        Bytes buffer(UINT16_MAX);
        SocketAddress from;
        for (ssize_t size = 0; (size = ::recvfrom(socket_.get(), buffer.data(), buffer.size(), 0,
                                                  from.get(), &from.size)) >= 0;) {
            received.emplace_back(buffer.begin(), buffer.begin() + size);
            source_ports.insert(port_of(from));
        }
        return received;
    }

    std::set<uint16_t> source_ports;

private:
    static uint16_t port_of(const SocketAddress& address) {
        return ntohs(reinterpret_cast<const sockaddr_in*>(address.get())->sin_port);
    }

    Descriptor socket_;
    SocketAddress address_;
};

// Keeps the log, and counts losses from the start of the test.
class ExportTest : public ::testing::Test {
protected:
    void SetUp() override {
        redirect_log([this](std::string_view line) { log.emplace_back(line); });
    }
    void TearDown() override { redirect_log({}); }

    uint64_t lost(const std::string& output, const std::string& unit) {
        return all_losses()[{output, unit}] - earlier_losses_[{output, unit}];
    }

    std::vector<std::string> log;

private:
    Losses earlier_losses_ = all_losses();
};

inline FlowKey numbered_flow(size_t number, bool is_ipv6 = false) {
    return {.src = *Address::parse(is_ipv6 ? "2001:db8::1" : "192.0.2.1"),
            .dst = *Address::parse(is_ipv6 ? "2001:db8::2" : "192.0.2.2"),
            .proto = IPPROTO_UDP,
            .sport = static_cast<uint16_t>(number),
            .dport = 53};
}

// Five seconds of 2026 on eth0, whose ingress and egress are sources 0 and 1.
inline Window empty_window() {
    const WallTime start(std::chrono::milliseconds(1'767'261'600'250));
    Window window{.host = "web1", .start = start, .end = start + std::chrono::seconds(5)};
    for (const Direction direction : {Direction::ingress, Direction::egress}) {
        window.sources.push_back({.source = {.place = {"eth0", direction}, .ifindex = 7}});
    }
    return window;
}

inline Window window_of_flows(size_t count) {
    Window window = empty_window();
    for (size_t i = 0; i < count; ++i) {
        window.deltas.push_back({.key = numbered_flow(i, i % 3 == 2), .packets = 1, .bytes = 100});
    }
    return window;
}

}  // namespace tusk::testing
