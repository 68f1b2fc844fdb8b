// Seeded expressions and packets, judged by tusk and by libpcap.
#include <fmt/core.h>
#include <gtest/gtest.h>
#include <pcap/pcap.h>

#include <algorithm>
#include <random>

#include "base/error.h"
#include "filter/compile.h"
#include "filter/match.h"
#include "source/datapath/host_datapath.h"
#include "tests/support/packets.h"

namespace tusk::testing {
namespace {

// Values come from small pools, so that expressions and packets meet often.
class Generator {
public:
    explicit Generator(uint64_t seed) : random_(seed) {}

    FlowKey flow() {
        const bool is_ipv6 = one_in(2);
        FlowKey key{Address::parse(host(is_ipv6)).value(), Address::parse(host(is_ipv6)).value(),
                    pick<uint8_t>({6, 6, 6, 17, 17, 132, 1, 2, 9, 47, 50, 51, 58, 103, 112})};
        if (key.has_ports()) {
            key.sport = port();
            key.dport = port();
        }
        return key;
    }

    std::string expression(int depth = 0) {
        std::string text = term(depth);
        while (one_in(2 + depth)) {
            text += conjunction();
            text += term(depth);
        }
        return text;
    }

private:
    enum class Kind { host4, host6, host, net, port, portrange, proto };

    bool one_in(int n) { return random_() % n == 0; }

    template <typename T = const char*>
    T pick(std::initializer_list<std::type_identity_t<T>> choices) {
        return choices.begin()[random_() % choices.size()];
    }

    std::string conjunction() { return pick({" and ", " or ", " && ", "||"}); }
    std::string negation() { return pick({"", "", "", "", "not ", "!", "not not "}); }
    uint16_t port() { return pick<uint16_t>({0, 1, 22, 53, 80, 123, 1023, 1024, 20480, 65535}); }

    std::string host(bool is_ipv6) {
        return is_ipv6 ? pick({"2001:db8::1", "2001:db8::2", "2001:db8:0:1::1",
                               "a00:1:a00:2::", "ff02::1", "::"})
                       : pick({"10.0.0.1", "10.0.0.2", "10.1.0.1", "32.1.13.184", "224.0.0.1",
                               "255.255.255.255", "0.0.0.0"});
    }

    std::string term(int depth) {
        const std::string sign = negation();
        if (depth < 3 && one_in(4)) {
            return sign + "(" + expression(depth + 1) + ")";
        }
        if (one_in(4)) {
            return sign +
                   pick({"ip", "ip6", "tcp", "udp", "sctp", "icmp", "icmp6", "igmp", "igrp", "esp",
                         "ah", "pim", "vrrp", "carp", "ip multicast", "ip6 multicast"});
        }
        const auto kind = static_cast<Kind>(random_() % 7);
        std::string text = sign + qualifiers(kind);
        text += values(kind, depth);
        while (one_in(4)) {
            text += conjunction();
            if (one_in(4)) {  // qualifiers in brackets must not reach the value after them
                text += "(" + expression(3) + ") or ";
            }
            text += values(kind, depth);
        }
        return text;
    }

    std::string qualifiers(Kind kind) {
        const std::string side = pick({"", "", "src ", "dst ", "src or dst ", "dst and src "});
        switch (kind) {
        case Kind::host4:
            return "ip " + side + "host ";
        case Kind::host6:
            return "ip6 " + side + "host ";
        case Kind::host:
            return side.empty() ? "host " : side;
        case Kind::net:
            return side + "net ";
        case Kind::port:
            return pick({"", "", "tcp ", "udp ", "sctp "}) + side + "port ";
        case Kind::portrange:
            return pick({"", "", "tcp ", "udp ", "sctp "}) + side + "portrange ";
        default:
            return pick({"proto ", "ip proto ", "ip6 proto "});
        }
    }

    std::string values(Kind kind, int depth) {
        std::string text = negation();
        if (depth >= 3 || !one_in(6)) {
            return text + value(kind);
        }
        text += "(" + value(kind);
        text += conjunction();
        return text + values(kind, depth + 1) + ")";
    }

    std::string value(Kind kind) {
        switch (kind) {
        case Kind::net:
            return pick({"10", "10.1", "10.0.0", "10.0.0.2", "10.0.0.0/31", "10.0/9", "0.0.0.0/0",
                         "10.0.0.1 mask 255.0.255.255", "10.0.0.0 mask 255.255", "2001:db8::/32",
                         "2001:db8::/64", "2001:db8::/127", "2001:db8::2", "::/0", "ff00::/8"});
        case Kind::port:
            return one_in(4) ? pick({"0x50", "026", "http", "domain", "ntp"})
                             : std::to_string(port());
        case Kind::portrange: {
            const uint16_t first = port();
            return fmt::format("{}-{}", first, port());
        }
        case Kind::proto:
            return pick({"1", "6", "47", "58", "0x84", "\\tcp ", "\\udp ", "\\icmp ", "gre"});
        default:
            return host(kind == Kind::host6 || (kind == Kind::host && one_in(2)));
        }
    }

    std::mt19937_64 random_;
};

class Libpcap {
public:
    // Unoptimised, because the optimiser refuses expressions that match nothing.
    explicit Libpcap(const std::string& expression) {
        pcap_t* const handle = pcap_open_dead(DLT_EN10MB, 65535);
        is_valid_ =
            pcap_compile(handle, &program_, expression.c_str(), 0, PCAP_NETMASK_UNKNOWN) == 0;
        pcap_close(handle);
    }
    Libpcap(const Libpcap&) = delete;
    Libpcap& operator=(const Libpcap&) = delete;
    ~Libpcap() { pcap_freecode(&program_); }

    bool is_valid() const { return is_valid_; }
    bool accepts(const Bytes& frame) const {
        const auto size = static_cast<uint32_t>(frame.size());
        const pcap_pkthdr header{.caplen = size, .len = size};
        return pcap_offline_filter(&program_, &header, frame.data()) != 0;
    }

private:
    bpf_program program_{};
    bool is_valid_ = false;
};

bool datapath_accepts(HostDatapath& datapath, const Bytes& frame) {
    const tusk_percpu& percpu = datapath.state().percpu(0)[0];
    const uint64_t before = percpu.tracked_packets + percpu.untracked_packets;
    datapath.feed(0, {frame, static_cast<uint32_t>(frame.size())});
    return percpu.tracked_packets + percpu.untracked_packets > before;
}

TEST(FilterAgainstLibpcap, AgreesInTheDatapathAndOnStoredFlows) {
    Generator generate(1);
    std::vector<FlowKey> flows(200);
    std::ranges::generate(flows, [&] { return generate.flow(); });
    std::vector<Bytes> frames(flows.size());
    std::ranges::transform(flows, frames.begin(),
                           [](const FlowKey& key) { return frame_of(key, 80); });

    int telling = 0;
    for (int round = 0; round < 2000; ++round) {
        const std::string expression = generate.expression();
        SCOPED_TRACE(expression);
        const Libpcap oracle(expression);
        if (!oracle.is_valid()) {  // such as "tcp port ntp"
            EXPECT_THROW(compile_filter(expression), UsageError);
            continue;
        }
        const MeterConfig config{.memory = 64 << 10, .filter = compile_filter(expression)};
        HostDatapath datapath(config, 1);
        size_t accepted = 0;
        for (size_t i = 0; i < flows.size(); ++i) {
            const bool expected = oracle.accepts(frames[i]);
            ASSERT_EQ(filter_accepts(config.filter, flows[i]), expected) << "flow " << i;
            ASSERT_EQ(datapath_accepts(datapath, frames[i]), expected) << "flow " << i;
            accepted += expected ? 1 : 0;
        }
        telling += accepted > 0 && accepted < flows.size() ? 1 : 0;
    }
    EXPECT_GT(telling, 1400) << "expressions that tell some packets from others";
}

}  // namespace
}  // namespace tusk::testing
