#include "meter/doors.h"

#include <algorithm>
#include <cmath>

#include "bpf/brake.h"

namespace tusk {
namespace {

// Entry for entry, the flow hash says far more about the distribution than the coin does. The
// coin gets enough to keep sums of traffic unbiased.
constexpr double coin_per_flow_rate = 1.0 / 8;
// `filter` has no count of mice of its own; this share of flows gives it one.
constexpr double filter_flow_rate = 1.0 / 32;

uint32_t least_threshold_of(const MeterConfig& config) {
    if (!uses_bloom_stages(config.method)) {
        return 0;
    }
    const bool is_filter = config.method == Method::filter;
    return static_cast<uint32_t>(std::clamp<uint64_t>(config.elephant_packets, is_filter ? 1 : 4,
                                                      is_filter ? TUSK_BLOOM_MAX_LEVEL : 20));
}

uint64_t fixed_point(double probability) {
    return static_cast<uint64_t>(std::ceil(probability * TUSK_CERTAIN));
}

}  // namespace

Doors::Doors(const MeterConfig& config, const Arena& arena, Duration horizon)
    : arena_(arena),
      method_(config.method),
      horizon_(horizon),
      widest_flow_rate_(method_ == Method::hold     ? 0
                        : method_ == Method::filter ? filter_flow_rate
                                                    : 1),
      least_threshold_(least_threshold_of(config)),
      open_{widest_flow_rate_, method_ == Method::hold ? config.rate : 0, least_threshold_} {
    publish();
    tusk_control& control = arena_.control();
    control.widest_flow_rate = control.flow_rate;
    control.widest_coin_rate = control.coin_rate;
}

void Doors::publish() {
    if (method_ != Method::hold && !skips_packets(method_)) {
        open_.coin = open_.flow * coin_per_flow_rate;
    }
    tusk_control& control = arena_.control();
    write_shared(control.flow_rate, fixed_point(open_.flow));
    write_shared(control.coin_rate, fixed_point(open_.coin));
    write_shared(control.bloom_threshold, open_.bloom_threshold);
}

DoorRates Doors::current() const {
    const tusk_control& control = arena_.control();
    const uint32_t brake = tusk_brake(&arena_.settings(), read_shared(control.occupied));
    const auto braked = [brake](uint64_t rate, uint64_t widest) {
        return static_cast<double>(tusk_braked(rate, widest, brake)) / TUSK_CERTAIN;
    };
    const bool raised = brake > 0 && least_threshold_ > 0;
    return {braked(control.flow_rate, control.widest_flow_rate),
            braked(control.coin_rate, control.widest_coin_rate),
            raised ? uint32_t{TUSK_BLOOM_MAX_LEVEL} : open_.bloom_threshold};
}

void Doors::remember(Duration now) {
    const double flow = current().flow;
    while (!narrowest_.empty() && narrowest_.back().flow >= flow) {
        narrowest_.pop_back();
    }
    narrowest_.push_back({now, flow});
}

void Doors::forget_before_horizon(Duration now) {
    while (now - narrowest_.front().time > horizon_) {
        narrowest_.pop_front();
    }
}

void Doors::narrow(double flow_rate, uint64_t bloom_threshold) {
    open_.flow = std::max(std::min(flow_rate, current().flow), 0x1p-32);
    open_.bloom_threshold = static_cast<uint32_t>(
        std::clamp<uint64_t>(bloom_threshold, least_threshold_, TUSK_BLOOM_MAX_LEVEL));
    publish();
}

void Doors::widen(const Load& load, uint64_t target, uint64_t limit) {
    if (!uses_bloom_stages(method_) || horizon_ == Duration::max()) {
        return;
    }
    const double slots_each = load.stay_seconds / to_seconds(load.elapsed);
    const auto admissions = static_cast<double>(load.admissions);
    const double room = static_cast<double>(limit) - static_cast<double>(load.flows);
    if (static_cast<double>(load.untracked_packets) * slots_each <= room / 2) {
        open_.flow = widest_flow_rate_;  // even if each missed packet were a new flow
    } else if (load.flows < target) {
        const double most_admissions = admissions + 2 * std::sqrt(admissions) + 4;
        const double factor = static_cast<double>(target) / (most_admissions * slots_each);
        open_.flow = std::min(open_.flow * std::clamp(factor, 1.0, 16.0), widest_flow_rate_);
    }
    if (load.flows < target) {
        open_.bloom_threshold = std::max(least_threshold_, open_.bloom_threshold * 7 / 8);
    }
    publish();
}

}  // namespace tusk
