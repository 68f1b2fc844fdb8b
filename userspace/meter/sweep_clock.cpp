#include "meter/sweep_clock.h"

#include <algorithm>

#include "meter/cell_sample.h"
#include "meter/slot_states.h"

namespace tusk {
namespace {

using namespace std::chrono_literals;

// After FIN or RST: long enough for the last acknowledgements and a retransmission.
constexpr Duration closing_timeout = 1s;

Duration sweep_period(const MeterConfig& config) {
    const bool ages = config.idle_timeout > Duration::zero();
    const Duration for_ageing = ages ? std::clamp<Duration>(config.idle_timeout / 8, 5ms, 1s) : 1s;
    if (!config.lifetimes) {
        return std::max<Duration>(for_ageing, config.idle_timeout / SlotStates::most_idle_sweeps);
    }
    // Every probe must be a sweep.
    const Duration probe = config.lifetimes->probe_interval;
    return probe / ((probe + for_ageing - 1ns) / for_ageing);
}

uint32_t sweeps_in(Duration time, Duration period) {
    return static_cast<uint32_t>(std::min<int64_t>((time + period - 1ns) / period, INT32_MAX));
}

}  // namespace

SweepClock::SweepClock(const MeterConfig& config, Duration start, bool always_sweeps)
    : start_(start),
      period_(sweep_period(config)),
      next_due_(start + period_),
      ages_(config.idle_timeout > Duration::zero()),
      idle_sweeps_(sweeps_in(config.idle_timeout, period_)),
      closing_sweeps_(std::min(idle_sweeps_, sweeps_in(closing_timeout, period_))),
      sweeps_in_tick_(1 + idle_sweeps_ / CellSample::most_idle_ticks) {
    if (!ages_ && !config.lifetimes && !always_sweeps) {
        next_due_ = Duration::max();
    }
}

uint32_t SweepClock::take_due(Duration now) {
    const int64_t periods = (now - start_) / period_;
    next_due_ = start_ + period_ * (periods + 1);
    latest_ = static_cast<uint32_t>(periods + 1);
    return latest_;
}

void SweepClock::skip_to(Duration now, uint64_t needed) {
    const uint64_t periods =
        std::min<uint64_t>((now - start_) / period_, std::max(needed, 1UL) - 1);
    next_due_ = std::max(next_due_, start_ + period_ * static_cast<int64_t>(periods));
}

uint32_t SweepClock::upcoming(Duration now) const {
    return static_cast<uint32_t>((now - start_ + period_ - 1ns) / period_ + 1);
}

}  // namespace tusk
