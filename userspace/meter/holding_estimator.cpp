#include <algorithm>
#include <cmath>

#include "meter/estimator.h"
#include "stats/coin_tally.h"
#include "stats/population.h"

namespace tusk {
namespace {

// A count of flows, from those seen and those that they stand for.
struct FlowCount {
    double seen = 0;
    Extrapolation unseen;
};

class HoldingEstimator final : public Estimator {
public:
    HoldingEstimator(const MeterConfig& config, const tusk_settings& settings,
                     const MissLog& misses)
        : by_coin_(config.method == Method::hold),
          flows_age_(config.idle_timeout > Duration::zero()),
          settings_(settings),
          misses_(misses),
          population_(config) {}

    uint64_t discover(const TrackedFlow& flow, const Amount& forgotten) override {
        ++admissions_;
        if (flow.state.phase == SlotState::Phase::whole) {
            return 0;
        }
        ++late_admissions_;
        Misses misses = misses_.in_window();
        if (flow.rule() == TUSK_RULE_COIN) {
            misses.lowest.coin = flow.coin_chance(settings_) / flow.details.first_packets;
        }
        const uint64_t threshold = misses.lowest.bloom_threshold;
        const uint16_t known = flow.details.bloom_level;
        const uint64_t level = known == TUSK_UNKNOWN_LEVEL ? threshold : known;
        const MissBounds bounds = misses_.bounds();
        return bounds.before_admission(misses, level) + bounds.weight_for(forgotten);
    }

    uint64_t missed_in_life(const TrackedFlow& flow) const override {
        if (flow.state.phase != SlotState::Phase::late) {
            return flow.state.missed;
        }
        // Never 0: part of its count may rest on a fingerprint, so it must not be called exact.
        return std::max<uint64_t>({flow.state.missed, tusk_packet_weight(&settings_),
                                   misses_.bounds().of_unseen(misses_.in_episode())});
    }

    void end(const TrackedFlow& flow) override {
        const double chance = flow.sample_chance(settings_);
        const MissBounds bounds = misses_.bounds();
        const auto [packets, bytes] =
            with_missed(flow, flow.counts, bounds.most_in(missed_in_life(flow)), chance == 0);
        const Counts later = flow.counts - flow.first();
        population_.add({{packets, static_cast<double>(later.packets)},
                         {bytes, static_cast<double>(later.bytes)},
                         by_coin_ ? flow.coin_chance(settings_) : chance});
        count_by_coin(flow, ended_);
    }

    // The miss log accounts for these.
    void evict(const TrackedFlow& /*flow*/) override {}
    void note_cut(uint64_t /*largest_evicted*/) override {}

    void carry_over(const TrackedFlow& flow) override { count_by_coin(flow, alive_); }

    void note_birth(double chance, double collision_chance) override {
        collisions_ += collision_chance / chance;
        born_.seen += 1;
        born_.unseen.add(1, chance);
    }

    void end_keyless(const Counts& counts, double chance, double collision_chance) override {
        population_.add_keyless(counts.amount(), chance, collision_chance);
        ended_.seen += 1;
    }

    ElephantList::Row row_of(const TrackedFlow& flow) const override {
        const bool is_late = flow.state.phase == SlotState::Phase::late;
        const Amount most =
            is_late ? misses_.bounds().most_in(flow.state.missed, misses_.in_window().traffic)
                    : Amount();
        const auto [packets, bytes] = with_missed(flow, flow.unreported(), most, true);
        return {.stored = flow.stored,
                .is_late = is_late,
                .credit = static_cast<float>(packets.est - packets.lo),
                .hash = flow.hash,
                .packets = packets,
                .bytes = bytes};
    }

    // Given all that came before, the other two rules were certain to admit it. Only a packet that
    // won the coin stands for others.
    void weigh(const TrackedFlow& flow, FlowDelta& delta) const override {
        Extrapolation packets;
        Extrapolation bytes;
        if (flow.rule() == TUSK_RULE_COIN && flow.is_new()) {
            packets.add(flow.details.first_packets, flow.coin_chance(settings_));
            bytes.add(flow.details.first_bytes, flow.coin_chance(settings_));
        }
        delta.weighted_packets = static_cast<double>(delta.packets) + packets.sum;
        delta.weighted_bytes = static_cast<double>(delta.bytes) + bytes.sum;
        delta.packets_variance = static_cast<float>(packets.variance);
        delta.bytes_variance = static_cast<float>(bytes.variance);
    }

    double row_scale() const override { return 1; }

    Amount most_untracked(uint64_t shifts) const override {
        const MissBounds bounds = misses_.bounds();
        Misses misses = misses_.in_window();
        misses.shifts -= shifts;
        return bounds.most_in(bounds.of_untracked(misses), misses.traffic);
    }

    void report(std::vector<ElephantList::Row>& /*rows*/, Window& window, bool is_last) override {
        window.new_flows = new_flows();
        const bool flows_ended = flows_age_ || is_last || ended_.seen > 0;
        population_.report(flows_ended ? unseen_flows() : UnseenFlows(), window);

        alive_before_ = std::exchange(alive_, {});
        born_ = ended_ = {};
        admissions_ = late_admissions_ = collisions_ = 0;
    }

private:
    // Other flows share its counters, so its level is only an estimate of what it missed. A level
    // that was at the threshold already was left by an earlier stay, and says nothing.
    double likely_missed_packets(const TrackedFlow& flow, const Counts& counts) const {
        if (settings_.bloom_stages > 0) {
            const bool is_stale = flow.rule() == TUSK_RULE_BLOOM && flow.details.step != 0;
            return is_stale || flow.details.bloom_level == TUSK_UNKNOWN_LEVEL
                       ? 0
                       : misses_.bounds().packets_like(counts, flow.details.bloom_level);
        }
        return flow.rule() != TUSK_RULE_COIN
                   ? 0
                   : packets_before_coin(static_cast<double>(counts.packets),
                                         flow.coin_chance(settings_), flow.details.first_packets);
    }

    std::pair<Estimate, Estimate> with_missed(const TrackedFlow& flow, const Counts& counts,
                                              const Amount& most, bool is_likely) const {
        const Estimate packets = Estimate::exactly(static_cast<double>(counts.packets));
        const Estimate bytes = Estimate::exactly(static_cast<double>(counts.bytes));
        if (most.packets == 0) {
            return {packets, bytes};
        }
        const auto [more_packets, more_bytes] = misses_.bounds().like(
            counts, is_likely ? likely_missed_packets(flow, counts) : 0, most);
        return {sum_of_bounds(packets, more_packets), sum_of_bounds(bytes, more_bytes)};
    }

    // A flow that has sent nothing since it won the coin stands for all that have not won yet.
    void count_by_coin(const TrackedFlow& flow, FlowCount& count) const {
        count.seen += 1;
        if (by_coin_ && flow.counts.packets == flow.details.first_packets) {
            count.unseen.add(1, flow.coin_chance(settings_));
        }
    }

    Estimate new_flows() const {
        const Misses& episode = misses_.in_episode();
        const double least = admissions_ - late_admissions_;
        const double most = admissions_ + static_cast<double>(misses_.in_window().traffic.packets);
        Estimate born;
        if (by_coin_) {
            const auto estimate = [&](const FlowCount& count) {
                return sum_of_bounds(Estimate::exactly(count.seen),
                                     count.unseen.interval(1 / episode.lowest.coin));
            };
            const Estimate before = estimate(alive_before_);
            born = sum_of_independent(sum_of_independent(estimate(alive_), estimate(ended_)),
                                      {-before.est, -before.hi, -before.lo});
        } else {
            born = sum_of_bounds(Estimate::exactly(born_.seen),
                                 born_.unseen.interval(1 / episode.lowest.flow));
            born.hi += collisions_ > 0 ? collisions_ + z95 * std::sqrt(collisions_) + 1 : 0;
        }
        // A flow that found no room may have been in the sample.
        born.hi += static_cast<double>(misses_.in_window().no_room) /
                   (by_coin_ ? episode.lowest.coin : episode.lowest.flow);
        return {std::clamp(born.est, least, most), std::clamp(born.lo, least, most),
                std::clamp(born.hi, least, most)};
    }

    UnseenFlows unseen_flows() const {
        const Misses& episode = misses_.in_episode();
        const MissBounds bounds = misses_.bounds();
        const Amount most = bounds.most_in(bounds.of_unseen(episode), episode.traffic);
        const double lowest_chance = by_coin_ ? episode.lowest.coin : episode.lowest.flow;
        const auto packets = static_cast<double>(episode.traffic.packets);
        return {
            .most_packets = most.packets,
            .most_bytes = most.bytes,
            .packets = packets,
            .bytes = static_cast<double>(episode.traffic.bytes),
            .lowest_chance = lowest_chance,
            .unaccounted = std::min(static_cast<double>(episode.no_room) / lowest_chance, packets)};
    }

    bool by_coin_;
    bool flows_age_;
    const tusk_settings& settings_;
    const MissLog& misses_;
    Population population_;

    // For the count of new flows.
    double admissions_ = 0;
    double late_admissions_ = 0;
    double collisions_ = 0;  // expected, each of which hides a birth
    FlowCount born_;
    FlowCount ended_;
    FlowCount alive_;
    FlowCount alive_before_;
};

}  // namespace

std::unique_ptr<Estimator> make_holding_estimator(const MeterConfig& config,
                                                  const tusk_settings& settings,
                                                  const MissLog& misses) {
    return std::make_unique<HoldingEstimator>(config, settings, misses);
}

}  // namespace tusk
