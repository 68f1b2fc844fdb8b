// The stages against a plain filter, which lowers every counter, and against their guarantee.
#include <gtest/gtest.h>

#include <map>
#include <random>

#include "bpf/rates.h"
#include "meter/stored_key.h"
#include "tests/support/host_rig.h"
#include "tests/support/score.h"

namespace tusk::testing {
namespace {

struct Design {
    Method method;
    uint32_t stages;
    uint32_t lines;
    uint32_t threshold;
    double fill;
    uint64_t first_epoch;
};

struct Packet {
    uint16_t port;
    uint32_t segments;
    uint32_t bytes;  // of each
};

// The real stages, in a datapath whose table is full, so that every packet reaches them.
class Stages {
public:
    static constexpr unsigned cpus = 4;

    explicit Stages(const Design& design) : design_(design), datapath_({}, layout_for(design)) {
        const SharedState& state = datapath_.state();
        state.control().bloom_threshold = design.threshold;
        state.control().bloom_epoch = design.first_epoch;
        std::ranges::fill(state.bloom_counters(), static_cast<uint16_t>(design.first_epoch));
        for (tusk_bucket& bucket : state.buckets()) {
            bucket = {{TUSK_EACH_FIELD, TUSK_EACH_FIELD, TUSK_EACH_FIELD, TUSK_EACH_FIELD >> 32}};
        }
    }

    uint64_t shifts() const {
        return datapath_.state().control().bloom_epoch - design_.first_epoch;
    }
    uint64_t weight_of(const Packet& packet) const {
        return tusk_weight(&datapath_.state().settings(), packet.segments,
                           uint64_t{packet.segments} * packet.bytes);
    }

    std::vector<size_t> counters_of(uint16_t port) const {
        const StoredKey key{{uint64_t{port} << TUSK_HEAD_SPORT_SHIFT | 17}};
        const uint64_t hash = key.hash(datapath_.state().settings());
        std::vector<size_t> found(design_.stages);
        for (size_t stage = 0; stage < found.size(); ++stage) {
            found[stage] =
                tusk_scale(static_cast<uint32_t>(hash), design_.lines) * TUSK_BLOOM_LINE_COUNTERS +
                tusk_stage_position(hash, static_cast<int>(stage));
        }
        return found;
    }

    // Returns whether the stages would have admitted the flow.
    bool count(const Packet& packet, unsigned cpu) {
        const uint32_t payload = packet.bytes - 28;
        const Bytes frame = ethernet(
            ipv4("0.0.0.0", "0.0.0.0", udp(packet.port, 0, size_t{payload} * packet.segments)));
        const uint64_t before = datapath_.state().overload().unplaced_weight;
        datapath_.act_as_cpu(cpu);
        datapath_.feed(0,
                       {.data = frame,
                        .segment_size = static_cast<uint16_t>(packet.segments > 1 ? payload : 0)});
        return datapath_.state().overload().unplaced_weight > before;
    }

    std::vector<uint64_t> levels() const {
        std::vector<uint64_t> read;
        const uint64_t epoch = datapath_.state().control().bloom_epoch;
        for (const uint16_t counter : datapath_.state().bloom_counters()) {
            read.push_back(std::max<int>(0, static_cast<int16_t>(counter - epoch)));
        }
        return read;
    }

    double share_that_the_shift_lowered() const {
        const auto counters = datapath_.state().bloom_counters();
        const auto was_above_zero =
            [epoch = datapath_.state().control().bloom_epoch](uint16_t counter) {
                return static_cast<int16_t>(counter - epoch) >= 0;
            };
        return double(std::ranges::count_if(counters, was_above_zero)) / double(counters.size());
    }

private:
    static Layout layout_for(const Design& design) {
        Layout layout = make_layout(
            {.method = design.method, .memory = 64 << 10, .bloom_stages = design.stages},
            {.cpus = cpus});
        set_bloom_lines(design.lines, design.fill, layout.settings);
        return layout;
    }

    Design design_;
    HostDatapath datapath_;
};

class RandomDesigns : public ::testing::TestWithParam<int> {
protected:
    uint32_t between(uint32_t low, uint32_t high) {
        return std::uniform_int_distribution(low, high)(random_);
    }
    // The epoch starts just before its lowest sixteen bits wrap.
    Design any_design() {
        return {GetParam() % 2 == 0 ? Method::adaptive : Method::filter,
                between(1, TUSK_BLOOM_MAX_STAGES),
                between(2, 6),
                GetParam() % 4 < 2 ? TUSK_BLOOM_MAX_PACKETS * TUSK_PACKET_WEIGHT : between(1, 120),
                between(20, 80) / 100.0,
                65'536 - between(0, 100)};
    }
    Packet any_packet() {
        return {static_cast<uint16_t>(between(0, 3) == 0 ? between(0, 2) : between(0, 299)),
                between(1, 3), between(0, 9) == 0 ? 9000 : between(29, 1500)};
    }

private:
    std::mt19937_64 random_{static_cast<uint64_t>(GetParam())};
};

}  // namespace

TEST_P(RandomDesigns, TheEpochEqualsLoweringEveryCounter) {
    const Design design = any_design();
    Stages stages(design);
    std::vector<uint64_t> plain = stages.levels();
    for (int turn = 0; turn < 2000; ++turn) {
        const Packet packet = any_packet();
        const std::vector<size_t> counters = stages.counters_of(packet.port);
        uint64_t lowest = UINT64_MAX;
        for (const size_t counter : counters) {
            lowest = std::min(lowest, plain[counter]);
        }
        const uint64_t target =
            std::min<uint64_t>(lowest + stages.weight_of(packet), design.threshold);
        for (const size_t counter : counters) {
            plain[counter] = std::max(plain[counter], target);
        }
        const uint64_t shifts_before = stages.shifts();
        ASSERT_EQ(stages.count(packet, between(0, Stages::cpus - 1)), target == design.threshold);
        for (uint64_t& level : plain) {
            level -= std::min(level, stages.shifts() - shifts_before);
        }
        ASSERT_EQ(stages.levels(), plain) << "after " << turn << " packets";
    }
}

TEST_P(RandomDesigns, NoFlowSendsMoreUnadmittedThanItsLevelAndTheShifts) {
    Stages stages(any_design());
    std::map<uint16_t, uint64_t> unadmitted;
    for (int turn = 0; turn < 2000; ++turn) {
        const Packet packet = any_packet();
        const bool is_admitted = stages.count(packet, between(0, Stages::cpus - 1));
        unadmitted[packet.port] += is_admitted ? 0 : stages.weight_of(packet);
        const std::vector<uint64_t> levels = stages.levels();
        for (const size_t counter : stages.counters_of(packet.port)) {
            ASSERT_LE(unadmitted[packet.port], levels[counter] + stages.shifts());
        }
    }
}

INSTANTIATE_TEST_SUITE_P(Bloom, RandomDesigns, ::testing::Range(0, 8));

TEST(Bloom, ShiftsKeepTheWantedShareOfCountersAboveZero) {
    for (const double fill : {0.3, 0.5, 0.7}) {
        Stages stages({Method::adaptive, 3, 64, 96, fill, 0});
        Mean share;
        for (uint16_t port = 0; port < 60'000; ++port) {
            const uint64_t shifts = stages.shifts();
            stages.count({port, 1, 100}, port % Stages::cpus);
            if (port >= 30'000 && stages.shifts() > shifts) {
                share.add(stages.share_that_the_shift_lowered());
            }
        }
        EXPECT_NEAR(share.value(), fill, 0.025);
    }
}

}  // namespace tusk::testing
