#include "meter/admission_control.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tusk {
namespace {

// Crowded cells are thinned to this share, or to the step below it.
constexpr double cell_target_load = 0.85;
// The coin fills this share of the table, with flows that make sums of traffic unbiased. More than
// the most would cost the daemon time, for sums that are good to a fraction of a percent already.
constexpr double coin_load = 0.6;
constexpr double most_coin_flows = 1 << 17;

// The stages admit a flow at this fraction of what it takes to stay. Any sooner, and newcomers push
// each other out before they can grow; any later, and more of an elephant is an estimate.
constexpr uint64_t kept_per_threshold = 16;

// From this many untracked packets a second, only about one small packet in ten goes to the stages.
// The shifts then take more from a flow in a second than the grain blurs.
constexpr double coarse_from_rate = 1e6;
constexpr uint64_t coarse_grain = 64;
constexpr uint64_t least_grains_to_threshold = 8;  // or mice would get in by chance

uint64_t least_threshold_of(const MeterConfig& config) {
    switch (config.method) {
    case Method::filter:
        return std::clamp<uint64_t>(config.elephant_packets, 1, TUSK_BLOOM_MAX_PACKETS);
    case Method::adaptive:
        return std::clamp<uint64_t>(config.elephant_packets, 4, 16) * TUSK_PACKET_WEIGHT;
    default:
        return 0;
    }
}

}  // namespace

uint8_t step_down_to(double share) {
    uint8_t step = 0;
    while (step < TUSK_LAST_STEP - 1 && chance_at(TUSK_CERTAIN, step) > share) {
        ++step;
    }
    return step;
}

AdmissionControl::AdmissionControl(const MeterConfig& config, const SharedState& state,
                                   Duration horizon)
    : state_(state),
      settings_(state.settings()),
      method_(config.method),
      horizon_(horizon),
      least_threshold_(least_threshold_of(config)),
      threshold_(least_threshold_) {
    publish();
}

uint64_t AdmissionControl::threshold() const {
    return grain_ > 1 ? std::max(threshold_, least_grains_to_threshold * grain_) : threshold_;
}

void AdmissionControl::set_pace(double untracked_rate) {
    const bool is_coarse = method_ == Method::adaptive && untracked_rate > coarse_from_rate;
    if (const uint64_t grain = is_coarse ? coarse_grain : 1;
        std::exchange(grain_, grain) != grain) {
        publish();
    }
}

void AdmissionControl::publish() {
    uint8_t coin_step = flow_step_;
    if (uses_cells_) {
        const double flows =
            std::min(coin_load * static_cast<double>(state_.slots()), most_coin_flows);
        const double widest = chance_at(settings_.widest_coin_rate, 0);
        coin_step = step_down_to(flows / std::max(offered_bytes_, 1.0) / widest);
    }
    tusk_control& control = state_.control();
    write_shared(control.cell_step,
                 uses_cells_ ? std::max(unbroken_step(), flow_step_) : uint32_t{TUSK_NO_CELLS});
    write_shared(control.flow_step, flow_step_);
    write_shared(control.flow_rate, tusk_rate_at(settings_.widest_flow_rate, flow_step_));
    // While these two differ, a packet's chance is not the one that it records: a few nanoseconds.
    write_shared(control.coin_step, coin_step);
    write_shared(control.coin_rate, tusk_rate_at(settings_.widest_coin_rate, coin_step));
    write_shared(control.bloom_threshold, static_cast<uint32_t>(threshold()));
    write_shared(control.bloom_grain, static_cast<uint32_t>(grain_));
}

uint8_t AdmissionControl::flow_step() const {
    const tusk_control& control = state_.control();
    return static_cast<uint8_t>(
        uses_cells_
            ? tusk_throttled(flow_step_, &settings_.cell_throttle, read_shared(control.cells_used))
            : tusk_throttled(flow_step_, &settings_.table_throttle, read_shared(control.occupied)));
}

double AdmissionControl::flow_rate_at(uint8_t step) const {
    return chance_at(settings_.widest_flow_rate, step);
}

bool AdmissionControl::samples(uint64_t hash, uint8_t step) const {
    return tusk_flow_rank(hash) < tusk_rate_at(settings_.widest_flow_rate, step);
}

Rates AdmissionControl::current() const {
    const tusk_control& control = state_.control();
    const uint64_t occupied = read_shared(control.occupied);
    const uint64_t packet = tusk_packet_weight(&settings_);
    const uint32_t coin_step =
        tusk_throttled(control.coin_step, &settings_.table_throttle, occupied);
    const bool is_raised = threshold_ > 0 && occupied >= settings_.table_throttle.from;
    return {flow_rate_at(flow_step()),
            std::min(1.0, chance_at(settings_.widest_coin_rate, coin_step) *
                              static_cast<double>(tusk_stake(&settings_, 1, packet_size_))),
            is_raised ? TUSK_BLOOM_MAX_PACKETS * packet : threshold(), grain_};
}

void AdmissionControl::remember(Duration now) {
    const uint8_t step = flow_step();
    while (!lowest_.empty() && lowest_.back().step <= step) {
        lowest_.pop_back();
    }
    lowest_.push_back({now, step});
    if (uses_cells_) {
        publish();
    }
}

void AdmissionControl::forget_before_horizon(Duration now) {
    while (now - lowest_.front().time > horizon_) {
        lowest_.pop_front();
    }
}

void AdmissionControl::tighten(uint8_t flow_step, uint64_t kept_weight, double arriving) {
    offered_bytes_ = uses_cells_ ? offered_bytes_ : arriving;
    flow_step_ = std::max(flow_step, this->flow_step());
    uses_cells_ = !state_.cells().empty();
    threshold_ = std::clamp<uint64_t>(kept_weight / kept_per_threshold, least_threshold_,
                                      TUSK_BLOOM_MAX_PACKETS * tusk_packet_weight(&settings_));
    publish();
}

double AdmissionControl::cell_target() const {
    return cell_target_load * static_cast<double>(state_.cells().size());
}

void AdmissionControl::fit_cells(uint64_t wanted) {
    const double share = cell_target() / static_cast<double>(std::max<uint64_t>(wanted, 1));
    flow_step_ = std::max(flow_step(), step_down_to(flow_rate_at(flow_step()) * share));
    publish();
}

void AdmissionControl::note_untracked(const Counts& traffic) {
    if (traffic.packets > 0) {
        packet_size_ = traffic.bytes / traffic.packets;
    }
    if (uses_cells_) {
        offered_bytes_ += static_cast<double>(traffic.bytes);
        publish();
    }
}

void AdmissionControl::raise_flow_rate(double factor) {
    const double share = chance_at(TUSK_CERTAIN, flow_step_) * std::clamp(factor, 1.0, 16.0);
    flow_step_ = std::min(flow_step_, step_down_to(share));
}

void AdmissionControl::relax(const Load& load, uint64_t target, uint64_t limit) {
    if (!uses_bloom_stages(method_) || horizon_ == Duration::max()) {
        return;
    }
    const auto at_most = [&](uint64_t arrivals) {
        const auto seen = static_cast<double>(arrivals);
        return (seen + 2 * std::sqrt(seen) + 4) * load.turns;
    };
    const auto live = static_cast<double>(load.live_slots);
    const auto cells = static_cast<double>(read_shared(state_.control().cells_used));
    const double slots_per_cell = load.slots_per_flow / flow_rate_at(flow_step_);
    const bool untracked_would_fit =  // even if each packet were a new flow
        static_cast<double>(load.untracked.packets) * load.turns * load.slots_per_flow <=
        (static_cast<double>(limit) - live) / 2;
    const bool cells_would_fit =
        uses_cells_ && std::max(at_most(load.new_cells) * slots_per_cell,
                                live + cells * slots_per_cell) <= static_cast<double>(target);
    if (untracked_would_fit || cells_would_fit) {
        flow_step_ = 0;
        uses_cells_ = false;
    } else if (uses_cells_ && cells < cell_target()) {
        raise_flow_rate(cell_target() / at_most(load.new_cells));
    } else if (!uses_cells_ && load.live_slots < target) {
        raise_flow_rate(static_cast<double>(target) / load.slots_per_flow /
                        at_most(load.admissions));
    }
    if (load.live_slots < target) {
        threshold_ = std::max(least_threshold_, threshold_ * 7 / 8);
    }
    const auto offered = static_cast<double>(load.untracked.bytes + load.admitting_bytes);
    offered_bytes_ = uses_cells_ ? std::max(offered * load.turns, offered_bytes_ / 2) : 0;
    publish();
}

}  // namespace tusk
