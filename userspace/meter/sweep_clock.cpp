#include "meter/sweep_clock.h"

#include <algorithm>

namespace tusk {
namespace {

using namespace std::chrono_literals;

// After FIN or RST: long enough for the last acknowledgements and a retransmission.
constexpr Duration closing_timeout = 1s;

Duration sweep_period(const MeterConfig& config) {
    const bool ages = config.idle_timeout > Duration::zero();
    const Duration for_ageing = ages ? std::clamp<Duration>(config.idle_timeout / 8, 5ms, 1s) : 1s;
    if (!config.lifetimes) {
        return for_ageing;
    }
    // Every probe must be a sweep.
    const Duration probe = config.lifetimes->probe_interval;
    return probe / ((probe + for_ageing - 1ns) / for_ageing);
}

int32_t sweeps_in(Duration time, Duration period) {
    return static_cast<int32_t>(std::min<int64_t>((time + period - 1ns) / period, INT32_MAX - 2));
}

}  // namespace

SweepClock::SweepClock(const MeterConfig& config, Duration start)
    : start_(start),
      period_(sweep_period(config)),
      next_due_(start + period_),
      ages_(config.idle_timeout > Duration::zero()),
      idle_sweeps_(sweeps_in(config.idle_timeout, period_)),
      closing_sweeps_(std::min(idle_sweeps_, sweeps_in(closing_timeout, period_))) {
    if (!ages_ && !config.lifetimes) {
        next_due_ = Duration::max();
    }
}

uint32_t SweepClock::take_due(Duration now) {
    const int64_t periods = (now - start_) / period_;
    next_due_ = start_ + period_ * (periods + 1);
    latest_ = static_cast<uint32_t>(periods + 1);
    return latest_;
}

void SweepClock::skip_to(Duration now) {
    next_due_ = std::max(next_due_, start_ + (now - start_) / period_ * period_);
}

uint32_t SweepClock::upcoming(Duration now) const {
    return static_cast<uint32_t>((now - start_ + period_ - 1ns) / period_ + 1);
}

}  // namespace tusk
