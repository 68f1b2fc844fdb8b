#include "source/datapath/arena.h"

#include <algorithm>
#include <cmath>
#include <random>

namespace tusk {
namespace {

// A random phase, so that the first packets are sampled as often as any others.
uint64_t first_countdown(const tusk_gaps& gaps, std::mt19937_64& random) {
    const double uniform = std::ldexp(static_cast<double>((random() >> 11) + 1), -53);
    if (gaps.spread == 0) {
        return static_cast<uint64_t>(std::ceil(uniform * static_cast<double>(gaps.fixed)));
    }
    const auto spread =
        static_cast<uint64_t>(-std::log2(uniform) * static_cast<double>(gaps.spread));
    return gaps.fixed + (spread >> TUSK_GAP_BITS << TUSK_GAP_BITS);
}

}  // namespace

Arena::Arena(const Blueprint& blueprint, const MeterConfig& config, Mapping memory)
    : blueprint_(blueprint), memory_(std::move(memory)) {
    std::mt19937_64 random(~config.seed);  // apart from the hash's secret
    for (unsigned source = 0; source < blueprint.site.sources; ++source) {
        for (tusk_lane& lane : lanes(static_cast<SourceId>(source))) {
            lane.random = random();
            lane.countdown = first_countdown(settings().skipping, random);
            lane.taps.sample_countdown = first_countdown(settings().taps.packet_samples, random);
            lane.largest_ip = UINT32_MAX;
        }
    }
    std::ranges::copy(config.filter, at<tusk_filter_test>(layout().filter));
    for (unsigned cpu = 0; settings().bloom_stages > 0 && cpu < blueprint.site.cpus; ++cpu) {
        bloom(cpu).census[0] = settings().bloom_stages * layout().stage_counters;
    }
}

}  // namespace tusk
