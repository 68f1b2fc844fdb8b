#include "source/datapath/shared_state.h"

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

SharedState::SharedState(const Layout& layout, const MeterConfig& config, Mapping memory)
    : layout_(layout), memory_(std::move(memory)) {
    std::mt19937_64 random(~config.seed);  // apart from the hash's secret
    for (unsigned source = 0; source < layout.site.sources; ++source) {
        for (uint16_t cpu = 0; tusk_percpu & percpu : percpu(static_cast<SourceId>(source))) {
            percpu.cpu = cpu++;
            percpu.random = random();
            percpu.countdown = first_countdown(settings().skipping, random);
            percpu.taps.sample_countdown = first_countdown(settings().taps.packet_samples, random);
            percpu.largest_ip = UINT32_MAX;
        }
    }
    std::ranges::copy(config.filter, at<tusk_filter_test>(offsets().filter));
    control().cell_step = TUSK_NO_CELLS;
    control().bloom_grain = 1;
}

}  // namespace tusk
