#include <gmock/gmock.h>

#include "paths/hash_check.h"
#include "paths/labeller.h"
#include "tests/support/packets.h"

namespace tusk::testing {
namespace {

// One flow in which only counters vary.
struct CountingFlow {
    std::string name;
    Bytes frame;
    struct Counter {
        size_t at;  // in the frame
        size_t bytes;
        uint32_t step;
        uint32_t every = 1;  // packets
    };
    std::vector<Counter> counters;
};

std::vector<CountingFlow> counting_flows() {
    const Layer stamped{6, be16(40000) + be16(5201) + Bytes(8, 0) + be16(0x8010) + be16(502) +
                               be32(0) + be32(0x0101080a) + Bytes(8 + 1448, 0)};
    std::vector<CountingFlow> flows;
    for (const bool is_ipv6 : {false, true}) {
        const size_t transport = is_ipv6 ? 54 : 34;
        const auto add = [&](const std::string& name, const Layer& inner,
                             std::vector<CountingFlow::Counter> counters) {
            if (!is_ipv6) {
                counters.push_back({18, 2, 1});  // the identification
            }
            flows.push_back(
                {name + (is_ipv6 ? " over IPv6" : " over IPv4"),
                 ethernet(is_ipv6 ? ipv6("2001:db8::1", "2001:db8::2", inner)
                                  : ipv4("192.0.2.1", "192.0.2.2", inner, {.fragment = 0x4000})),
                 std::move(counters)});
        };
        add("bulk TCP with timestamps", stamped,
            {{transport + 4, 4, 1448}, {transport + 24, 4, 1, 80}, {transport + 28, 4, 1, 80}});
        add("bulk TCP", tcp(1, 2, 1460), {{transport + 4, 4, 1460}});
        add("acknowledgements", tcp(1, 2), {{transport + 8, 4, 2920}});
        add("RTP", udp(1, 2, 172), {{transport + 10, 2, 1}, {transport + 12, 4, 160}});
        add("UDP with a last word that counts", udp(1, 2, 24), {{transport + 28, 4, 1}});
    }
    return flows;
}

std::vector<uint64_t> labels_of(CountingFlow flow, TrajectoryHash hash, uint32_t packets) {
    paths::Labeller labeller({.hash = hash});
    constexpr uint32_t start = 0xfff01234;  // the counters wrap
    std::vector<uint64_t> labels;
    for (uint32_t number = 0; number < packets; ++number) {
        for (const CountingFlow::Counter& counter : flow.counters) {
            const uint32_t value = start + number / counter.every * counter.step;
            for (size_t i = 0; i < counter.bytes; ++i) {
                flow.frame[counter.at + i] =
                    static_cast<uint8_t>(value >> 8 * (counter.bytes - 1 - i));
            }
        }
        labels.push_back(labeller.observe({.data = flow.frame}).at(0).label);
    }
    return labels;
}

// Of being sampled, against whether the packet `lag` before was.
double successive_chi_squared(const std::vector<uint64_t>& labels, double rate, size_t lag) {
    const TrajectoryConfig config{.rate = rate};
    std::vector<paths::HashBin> bins(2);
    for (size_t i = lag; i < labels.size(); ++i) {
        paths::HashBin& bin = bins[config.samples(labels[i - lag]) ? 1 : 0];
        ++bin.packets;
        bin.sampled += config.samples(labels[i]) ? 1 : 0;
    }
    const paths::ChiSquared result = paths::test_independence(bins);
    EXPECT_EQ(result.degrees, 1U);
    return result.statistic;
}

// A fair hash has a statistic of mean 1 and variance 2, above 19.5 once in 100,000 tests.
TEST(MixedHash, SamplesSuccessivePacketsIndependentlyWhereOnlyCountersVary) {
    constexpr uint32_t packets = 80'000;
    double sum = 0;
    double tests = 0;
    for (const CountingFlow& flow : counting_flows()) {
        const std::vector<uint64_t> labels = labels_of(flow, TrajectoryHash::mixed, packets);
        for (const double rate : {0.5, 0.1, 0.03, 0.01}) {
            SCOPED_TRACE(flow.name + " at " + std::to_string(rate));
            const TrajectoryConfig config{.rate = rate};
            const auto sampled =
                std::ranges::count_if(labels, [&](uint64_t each) { return config.samples(each); });
            EXPECT_NEAR(static_cast<double>(sampled), packets * rate,
                        4 * std::sqrt(packets * rate * (1 - rate)));
            for (const size_t lag : {1, 2, 45}) {
                const double statistic = successive_chi_squared(labels, rate, lag);
                EXPECT_LT(statistic, 19.5) << "lag " << lag;
                sum += statistic;
                ++tests;
            }
        }
    }
    EXPECT_NEAR(sum / tests, 1, 3 * std::sqrt(2 / tests));
}

TEST(ModularHash, FailsTheSameTest) {
    for (const CountingFlow& flow : counting_flows()) {
        const std::vector<uint64_t> labels = labels_of(flow, TrajectoryHash::modular, 10'000);
        EXPECT_GT(successive_chi_squared(labels, 0.1, 1), 19.5) << flow.name;
    }
}

TEST(TrajectoryLabel, NamesItsHash) {
    for (const TrajectoryHash hash : {TrajectoryHash::mixed, TrajectoryHash::modular}) {
        const std::vector<uint64_t> labels = labels_of(counting_flows().front(), hash, 2000);
        EXPECT_TRUE(std::ranges::all_of(
            labels, [&](uint64_t label) { return hash_of_label(label) == hash; }));
    }
}

}  // namespace
}  // namespace tusk::testing
