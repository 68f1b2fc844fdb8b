// The lazy shift against the filter as the paper has it, which lowers every counter.
#include <gtest/gtest.h>

#include <random>

#include "bpf/hash.h"
#include "tests/support/host_rig.h"

namespace tusk::testing {
namespace {

struct Design {
    uint32_t stages;
    uint32_t counters;  // in each
    uint32_t cap;
    double fill;
    uint64_t first_epoch;
};

class PlainFilter {
public:
    PlainFilter(const Design& design, uint32_t zeros_to_shift)
        : levels(size_t{design.stages} * design.counters),
          cap_(design.cap),
          zeros_to_shift_(zeros_to_shift) {}

    void count(const std::vector<size_t>& counters, uint32_t packets) {
        if (std::ranges::count(levels, 0U) <= zeros_to_shift_) {
            for (uint32_t& level : levels) {
                level -= level > 0 ? 1 : 0;
            }
            ++shifts;
        }
        uint32_t lowest = UINT32_MAX;
        for (const size_t counter : counters) {
            lowest = std::min(lowest, levels[counter]);
        }
        for (const size_t counter : counters) {
            levels[counter] = std::max(levels[counter], std::min(lowest + packets, cap_));
        }
    }

    std::vector<uint32_t> levels;
    uint64_t shifts = 0;

private:
    uint32_t cap_;
    long zeros_to_shift_;
};

// The real stages, in a datapath whose table is full, so that every packet reaches them.
class LazyFilter {
public:
    explicit LazyFilter(const Design& design)
        : design_(design),
          datapath_({}, blueprint_for(design)),
          bloom_(datapath_.arena().bloom(0)) {
        datapath_.arena().control().bloom_threshold = design.cap;
        for (tusk_bucket& bucket : datapath_.arena().buckets()) {
            bucket = {{TUSK_EACH_FIELD, TUSK_EACH_FIELD, TUSK_EACH_FIELD, TUSK_EACH_FIELD >> 32}};
        }
        bloom_.epoch = design.first_epoch;
        std::swap(bloom_.census[0], bloom_.census[design.first_epoch % std::size(bloom_.census)]);
        std::ranges::fill(counters(), static_cast<uint16_t>(design.first_epoch));
    }

    const tusk_settings& settings() const { return datapath_.arena().settings(); }
    uint64_t shifts() const { return bloom_.epoch - design_.first_epoch; }

    std::vector<size_t> counters_of(uint16_t port) const {
        const tusk_key key{uint64_t{port} << TUSK_HEAD_SPORT_SHIFT | 17, {}};
        const tusk_key_view view = tusk_view_of(&key, 0);
        const uint64_t hash = tusk_hash(&settings().secret, &view);
        std::vector<size_t> found(design_.stages);
        for (size_t stage = 0; stage < found.size(); ++stage) {
            found[stage] =
                stage * design_.counters +
                tusk_scale(tusk_stage_position(hash, static_cast<int>(stage)), design_.counters);
        }
        return found;
    }

    void count(uint16_t port, uint32_t packets) {
        Bytes& frame = frames_.at(packets - 1);
        frame[34] = static_cast<uint8_t>(port >> 8);
        frame[35] = static_cast<uint8_t>(port);
        datapath_.feed(0, {.data = frame, .segment_size = static_cast<uint16_t>(packets > 1)});
    }

    std::vector<uint32_t> levels() const {
        std::vector<uint32_t> read;
        for (const uint16_t counter : counters()) {
            read.push_back(std::max<int>(0, static_cast<int16_t>(counter - bloom_.epoch)));
        }
        return read;
    }

private:
    static Blueprint blueprint_for(const Design& design) {
        Blueprint blueprint =
            make_blueprint({.memory = 64 << 10, .bloom_stages = design.stages}, {});
        blueprint.settings.layout.stage_counters = design.counters;
        blueprint.settings.bloom_zeros =
            static_cast<uint32_t>(design.stages * design.counters * (1 - design.fill));
        return blueprint;
    }
    static Bytes frame_of_segments(size_t segments) {
        return ethernet(ipv4("0.0.0.0", "0.0.0.0", udp(0, 0, segments)));
    }
    std::span<uint16_t> counters() const {
        return {reinterpret_cast<uint16_t*>(&bloom_ + 1),
                size_t{design_.stages} * design_.counters};
    }

    Design design_;
    HostDatapath datapath_;
    tusk_bloom& bloom_;
    std::array<Bytes, 3> frames_ = {frame_of_segments(1), frame_of_segments(2),
                                    frame_of_segments(3)};
};

// No flow touches counter 0, so that it falls behind the epoch for as long as the run lasts.
void expect_equal_filters(const Design& design, uint64_t shifts, std::mt19937_64& random) {
    LazyFilter lazy(design);
    PlainFilter plain(design, lazy.settings().bloom_zeros);
    for (uint64_t compared = 0; plain.shifts < shifts;) {
        const auto port = static_cast<uint16_t>(random() % 4 == 0 ? random() % 3 : random());
        const auto packets = static_cast<uint32_t>(1 + random() % 3);
        const std::vector<size_t> counters = lazy.counters_of(port);
        if (counters.front() == 0) {
            continue;
        }
        lazy.count(port, packets);
        plain.count(counters, packets);
        ASSERT_EQ(lazy.shifts(), plain.shifts);
        if (plain.shifts >= compared) {
            ASSERT_EQ(lazy.levels(), plain.levels) << "after " << plain.shifts << " shifts";
            compared += 1 + shifts / 1000;
        }
    }
}

}  // namespace

TEST(LazyShift, EqualsThePlainFilterForAnyDesignAcrossTheWrap) {
    std::mt19937_64 random(1);
    for (int trial = 0; trial < 40; ++trial) {
        const auto between = [&](uint32_t low, uint32_t high) {
            return std::uniform_int_distribution(low, high)(random);
        };
        const Design design{between(1, TUSK_BLOOM_MAX_STAGES), between(8, 40),
                            trial % 4 == 0 ? uint32_t{TUSK_BLOOM_MAX_LEVEL} : between(1, 20),
                            between(20, 80) / 100.0, 65'536 - between(0, 100)};
        SCOPED_TRACE(trial);
        expect_equal_filters(design, 200, random);
    }
}

TEST(LazyShift, KeepsAnUntouchedCounterAtZeroForAWholeCycleOfEpochs) {
    std::mt19937_64 random(2);
    expect_equal_filters({2, 12, 5, 0.3, 0}, 70'000, random);
}

}  // namespace tusk::testing
