#include <gtest/gtest.h>
#include "filter/compile.h"
#include "filter/match.h"
#include "stats/merge/summary.h"
#include "tests/support/crowd.h"
#include "tests/support/host_rig.h"
#include "tests/unit/sums/stored.h"

namespace tusk::testing {
namespace {

using Minute = std::vector<std::vector<FlowDelta>>;

Minute draw_minute(Crowd& crowd, size_t flows, uint32_t peers) {
    Minute minute(12);
    std::ranges::generate(minute, [&] { return crowd.draw(flows, peers); });
    return minute;
}

std::vector<Window> windows_of(Crowd& crowd, const Minute& minute) {
    std::vector<Window> windows;
    for (const auto& flows : minute) {
        windows.push_back(stored(crowd.window(std::ssize(windows), flows)));
    }
    return windows;
}

Window answer(const std::vector<Window>& windows, const MergeOptions& options) {
    WindowMerger merger(options);
    for (const Window& window : windows) {
        merger.add(window);
    }
    return merger.result().window;
}

template <typename Passes>
double bytes_where(const Minute& minute, Passes passes) {
    double bytes = 0;
    for (const auto& flows : minute) {
        for (const FlowDelta& flow : flows) {
            bytes += passes(flow) ? flow.weighted_bytes : 0;
        }
    }
    return bytes;
}

Direction direction_of(const FlowDelta& flow) {
    return flow.source == 0 ? Direction::ingress : Direction::egress;
}

// Counts how an estimator does over trials.
struct Record {
    void add(const Estimate& figure, double truth) {
        ++trials;
        covered += figure.covers(truth) ? 1 : 0;
        const double error = figure.est / truth - 1;
        errors += error;
        squares += error * error;
        worst = std::max(worst, std::abs(error));
        widest = std::max({widest, figure.hi / figure.est - 1, 1 - figure.lo / figure.est});
    }
    double coverage() const { return covered / trials; }
    // The mean error, in standard errors of itself.
    double bias() const { return squares > 0 ? std::abs(errors) / std::sqrt(squares) : 0; }

    double trials = 0;
    double covered = 0;
    double errors = 0;
    double squares = 0;
    double worst = 0;
    double widest = 0;
};

TEST(Groups, TheLargestAreExactInACrowdAndTheRowsAddUp) {
    Crowd crowd(1);
    const Minute minute = draw_minute(crowd, 12000, 1'000'000);
    const std::vector<Window> windows = windows_of(crowd, minute);
    ASSERT_FALSE(windows[0].breakdown.value()[Facet::src].absent[0].is_none()) << "it was thinned";
    const std::vector summary{stored(merge_windows(windows))};
    for (const By by : {By::peer, By::service, By::process, By::container}) {
        std::map<std::pair<Direction, std::string>, double> truth;
        for (const auto& flows : minute) {
            for (const FlowDelta& flow : flows) {
                truth[{direction_of(flow), Crowd::group_of(by, flow)}] += flow.weighted_bytes;
            }
        }
        for (const Window& merged :
             {answer(windows, {.top = 20, .by = by}), answer(summary, {.top = 20, .by = by})}) {
            ASSERT_EQ(merged.groups.size(), std::min<size_t>(truth.size(), 20));
            double sum = other_traffic(merged).bytes.est;
            for (const Group& group : merged.groups) {
                EXPECT_EQ(group.bytes,
                          Estimate::exactly(truth.at({group.place.direction, group.name})));
                sum += group.bytes.est;
            }
            EXPECT_EQ(sum, merged.totals.bytes);
            EXPECT_EQ(std::ranges::count_if(truth,
                                            [&](const auto& entry) {
                                                return entry.second >=
                                                       merged.groups.back().bytes.est;
                                            }),
                      merged.groups.size());
        }
    }
}

TEST(Groups, APeerThatIsSmallInEveryWindowIsTheLargestOfThemAll) {
    Crowd crowd(2);
    WindowMerger merger({.grouping = Grouping::parse("src"), .top = 5});
    uint32_t next_peer = 1;
    constexpr int windows = 60;
    for (int index = 0; index < windows; ++index) {
        std::vector flows{Crowd::inbound(0, 40000, 443, 5000)};
        while (flows.size() < 2500) {
            flows.push_back(Crowd::inbound(next_peer++, 40000, 443, 10000));
        }
        merger.add(stored(crowd.window(index, flows)));
    }
    const Elephant first = merger.result().window.elephants.at(0);
    EXPECT_EQ(first.key.src, Crowd::inbound(0, 0, 0, 0).key.src);
    EXPECT_TRUE(first.bytes.covers(5000 * windows));
    EXPECT_GE(first.bytes.lo, 5000 * (windows - 3)) << "kept in all but its first windows";
}

// Nothing in the sample's order follows a client's port, so this gets no help from it.
TEST(Groups, AnyFilterOrKeyIsUnbiasedAndCovered) {
    const auto half = compile_filter("portrange 32768-46767");
    const auto small = compile_filter("portrange 32768-33327");
    Record halves;
    Record smalls;
    Record ports;
    Record processes;
    for (uint64_t seed = 0; seed < 60; ++seed) {
        Crowd crowd(seed);
        const Minute minute = draw_minute(crowd, 2000, 500);
        const std::vector<Window> windows = windows_of(crowd, minute);
        for (const auto& [filter, record] : {std::pair(half, &halves), std::pair(small, &smalls)}) {
            record->add(
                answer(windows, {.filter = filter_of(filter), .top = 1}).matched.value().bytes,
                bytes_where(minute, [&, &program = filter](const FlowDelta& flow) {
                    return filter_accepts(program, flow.key);
                }));
        }
        for (const Elephant& port : answer(windows, {Grouping::parse("dport"), {}, 5}).elephants) {
            ports.add(port.bytes, bytes_where(minute, [&](const FlowDelta& flow) {
                          return flow.key.dport == port.key.dport;
                      }));
        }
        const Group group =
            answer(windows, {.filter = filter_of(half), .top = 3, .by = By::process}).groups.at(0);
        processes.add(group.bytes, bytes_where(minute, [&](const FlowDelta& flow) {
                          return std::min(flow.key.sport, flow.key.dport) == 443 &&
                                 direction_of(flow) == group.place.direction &&
                                 filter_accepts(half, flow.key);
                      }));
        EXPECT_EQ(group.name, "server443");
    }
    for (const Record* record : {&halves, &smalls, &ports, &processes}) {
        EXPECT_GE(record->coverage(), 0.93);
    }
    for (const Record* record : {&halves, &smalls, &ports}) {
        EXPECT_LT(record->bias(), 3);
    }
    EXPECT_LT(halves.worst, 0.05);
    EXPECT_LT(halves.widest, 0.05);
}

TEST(Groups, HoldInAFloodThatTheTableCannot) {
    Record record;
    for (uint64_t seed = 0; seed < 40; ++seed) {
        HostRig rig({.memory = 256 << 10, .seed = seed});
        Census census({.seed = seed}, nullptr);
        rig.meter.set_observer(&census);
        const FlowFilter tenth{[](const FlowKey& key) { return flow_of_key(key) % 10 == 0; },
                               [](const Grouping& keys) { return keys.is_flow(); }};
        WindowMerger merger({.filter = tenth, .top = 1});
        double truth = 0;
        for (uint32_t flow = 1; flow <= 30000; ++flow) {
            rig.send(flow);
            truth += flow % 10 == 0 ? packet_bytes_of_flow(flow) : 0;
            if (flow % 10000 == 0) {
                rig.wait(std::chrono::seconds(5));
                Window window = rig.close();
                census.annotate(window);
                ASSERT_GT(window.totals.untracked_packets, 0U);
                merger.add(stored(window));
            }
        }
        record.add(merger.result().window.matched.value().bytes, truth);
    }
    EXPECT_GE(record.coverage(), 0.93);
    EXPECT_LT(record.bias(), 3);
    EXPECT_LT(record.widest, 0.5);
}

TEST(Groups, AWindowWithoutABreakdownGivesBounds) {
    Crowd crowd(3);
    const std::vector<FlowDelta> flows = crowd.draw(1000, 10);
    Window window = crowd.window(0, flows);
    window.breakdown.reset();
    const Window merged = answer({stored(window)}, {.by = By::peer});
    ASSERT_FALSE(merged.groups.empty());
    for (const Group& group : merged.groups) {
        EXPECT_FALSE(group.bytes.is_exact());
        EXPECT_TRUE(group.bytes.covers(bytes_where({flows}, [&](const FlowDelta& flow) {
            return direction_of(flow) == group.place.direction &&
                   Crowd::group_of(By::peer, flow) == group.name;
        })));
    }
}

TEST(Groups, SurviveDamageToWhatIsStored) {
    Crowd crowd(4);
    const std::string bytes = encode_window(crowd.window(0, crowd.draw(600, 50)));
    std::mt19937_64 random(1);
    int decoded = 0;
    for (int i = 0; i < 200; ++i) {
        std::string damaged = bytes;
        damaged[random() % damaged.size()] = static_cast<char>(random());
        if (Window window; decode_window(damaged, window)) {
            ++decoded;
            EXPECT_LE(
                answer({merge_windows({&window, 1})}, {.top = 5, .by = By::process}).groups.size(),
                5U);
        }
    }
    EXPECT_GT(decoded, 0);
    EXPECT_LT(decoded, 200);
}

}  // namespace
}  // namespace tusk::testing
