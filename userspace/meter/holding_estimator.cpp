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
    HoldingEstimator(const MeterConfig& config, const MissLog& misses, unsigned cpus)
        : by_coin_(config.method == Method::hold),
          has_bloom_(uses_bloom_stages(config.method)),
          flows_age_(config.idle_timeout > Duration::zero()),
          elephant_packets_(static_cast<double>(config.elephant_packets)),
          cpus_(cpus),
          misses_(misses),
          population_(config) {}

    void discover(const TrackedFlow& flow, bool may_be_older) override {
        ++admissions_;
        if (flow.ledger.flow_rate > 0) {
            born_.seen += 1;
            born_.unseen.add(1, flow.ledger.flow_rate);
        } else if (may_be_older) {
            ++doubtful_admissions_;
            flow.ledger.life_doubt = doubt_about(flow, misses_.in_spell());
            flow.ledger.window_doubt = doubt_about(flow, misses_.in_window());
        }
    }

    void end(const TrackedFlow& flow) override {
        const auto [packets, bytes] =
            with_doubt(flow, flow.counts, flow.ledger.life_doubt, !flows_age_);
        population_.add(
            {{packets, static_cast<double>(flow.counts.packets - flow.admission.first_packets)},
             {bytes, static_cast<double>(flow.counts.bytes - flow.admission.first_bytes)},
             by_coin_ ? flow.admission_rate() : flow.ledger.flow_rate});
        count_by_coin(flow, ended_);
    }

    // The miss log accounts for these.
    void evict(const TrackedFlow& /*flow*/) override {}
    void note_cut(uint64_t /*largest_evicted*/) override {}

    void carry_over(const TrackedFlow& flow) override { count_by_coin(flow, alive_); }

    ElephantList::Row row_of(const TrackedFlow& flow, bool evicted) const override {
        // The stages keep a key's level from earlier windows, and for its next admission.
        const bool level_is_own = misses_.began_in_window() && !evicted;
        const auto [packets, bytes] =
            with_doubt(flow, flow.unreported(), flow.ledger.window_doubt, level_is_own);
        return {flow.stored.key, flow.stored.tunnel_id,
                evicted,         packets,
                bytes,           packets.est - static_cast<double>(flow.unreported().packets)};
    }

    // Given all that came before, the other two doors were certain to open. Only a packet that
    // won the coin stands for others.
    void weigh(const TrackedFlow& flow, FlowDelta& delta) const override {
        Extrapolation packets;
        Extrapolation bytes;
        if (flow.admission.door == TUSK_DOOR_COIN && flow.ledger.reported.packets == 0) {
            packets.add(flow.admission.first_packets, flow.admission_rate());
            bytes.add(flow.admission.first_bytes, flow.admission_rate());
        }
        delta.weighted_packets = static_cast<double>(delta.packets) + packets.sum;
        delta.weighted_bytes = static_cast<double>(delta.bytes) + bytes.sum;
        delta.packets_variance = static_cast<float>(packets.variance);
        delta.bytes_variance = static_cast<float>(bytes.variance);
    }

    double least_elephant_row() const override { return elephant_packets_; }

    void report(std::vector<ElephantList::Row>& rows, Window& window, bool is_last) override {
        const Misses& recent = misses_.in_window();
        const double most_packets = recent.most_packets_untracked(cpus_);
        for (ElephantList::Row& row : rows) {
            if (row.evicted) {
                row.packets.hi += most_packets;
                row.bytes.hi += bytes_in({.hi = most_packets}, row.packets.est, row.bytes.est).hi;
            }
        }
        window.unlisted.packets = std::max(window.unlisted.packets, most_packets);
        window.unlisted.bytes = std::max(window.unlisted.bytes, recent.most_bytes_untracked(cpus_));
        window.new_flows = new_flows();
        const bool flows_ended = flows_age_ || is_last || ended_.seen > 0;
        population_.report(flows_ended ? unseen_flows() : UnseenFlows(), window);

        alive_before_ = std::exchange(alive_, {});
        born_ = ended_ = {};
        admissions_ = doubtful_admissions_ = 0;
    }

private:
    float doubt_about(const TrackedFlow& flow, Misses misses) const {
        const tusk_admission& admission = flow.admission;
        if (admission.door == TUSK_DOOR_COIN && !has_bloom_) {
            misses.narrowest.coin = flow.admission_rate() / admission.first_packets;
        }
        // The flow hash lets a flow in before the stages are asked, and each CPU has its own.
        const double threshold = misses.narrowest.bloom_threshold;
        const double here =
            admission.door == TUSK_DOOR_FLOW_HASH ? threshold : admission.bloom_level;
        const double elsewhere = read_shared(admission.foreign_packets) > 0 ? cpus_ - 1 : 0;
        return static_cast<float>(misses.most_packets(here + elsewhere * threshold));
    }

    std::pair<Estimate, Estimate> with_doubt(const TrackedFlow& flow, const Counts& counts,
                                             double doubt, bool level_is_own) const {
        const auto packets = static_cast<double>(counts.packets);
        const auto bytes = static_cast<double>(counts.bytes);
        if (doubt == 0) {
            return {Estimate::exactly(packets), Estimate::exactly(bytes)};
        }
        // Other flows share its counters, so a little of the level may not be its own; or all of
        // it, once there are so many elephants that the threshold can rise no further.
        level_is_own &= misses_.in_spell().narrowest.bloom_threshold < TUSK_BLOOM_MAX_LEVEL;
        const bool is_stale = flow.admission.door == TUSK_DOOR_BLOOM_AGAIN;
        const double level = is_stale ? 0 : std::min<double>(flow.admission.bloom_level, doubt);
        Estimate missed{level, level_is_own ? std::max(0.0, std::floor(0.9 * level) - 2) : 0,
                        doubt};
        if (flow.admission.door == TUSK_DOOR_COIN && !has_bloom_) {
            missed.est = std::min(doubt, packets_before_coin(packets, flow.admission_rate(),
                                                             flow.admission.first_packets));
        }
        return {sum_of_bounds(Estimate::exactly(packets), missed),
                sum_of_bounds(Estimate::exactly(bytes), bytes_in(missed, packets, bytes))};
    }

    // A flow that has sent nothing since it won the coin stands for all that have not won yet.
    void count_by_coin(const TrackedFlow& flow, FlowCount& count) const {
        count.seen += 1;
        if (by_coin_ && flow.counts.packets == flow.admission.first_packets) {
            count.unseen.add(1, flow.admission_rate());
        }
    }

    Estimate new_flows() const {
        const Misses& spell = misses_.in_spell();
        const double least = admissions_ - doubtful_admissions_;
        const double most = admissions_ + static_cast<double>(misses_.in_window().packets);
        Estimate born;
        if (by_coin_) {
            const auto estimate = [&](const FlowCount& count) {
                return sum_of_bounds(Estimate::exactly(count.seen),
                                     count.unseen.interval(1 / spell.narrowest.coin));
            };
            const Estimate before = estimate(alive_before_);
            born = sum_of_independent(sum_of_independent(estimate(alive_), estimate(ended_)),
                                      {-before.est, -before.hi, -before.lo});
        } else {
            born = sum_of_bounds(Estimate::exactly(born_.seen),
                                 born_.unseen.interval(1 / spell.narrowest.flow));
        }
        return {std::clamp(born.est, least, most), std::clamp(born.lo, least, most),
                std::clamp(born.hi, least, most)};
    }

    UnseenFlows unseen_flows() const {
        const Misses& spell = misses_.in_spell();
        const double most_packets = spell.most_packets_untracked(cpus_);
        const double lowest_chance = by_coin_ ? spell.narrowest.coin : spell.narrowest.flow;
        return {.most_packets = most_packets,
                .most_bytes = spell.most_bytes_untracked(cpus_),
                .packets = static_cast<double>(spell.packets),
                .bytes = static_cast<double>(spell.bytes),
                .lowest_chance = lowest_chance,
                .unaccounted = std::min(static_cast<double>(spell.no_room) / lowest_chance,
                                        static_cast<double>(spell.packets))};
    }

    bool by_coin_;
    bool has_bloom_;
    bool flows_age_;
    double elephant_packets_;
    unsigned cpus_;
    const MissLog& misses_;
    Population population_;

    // For the count of new flows.
    double admissions_ = 0;
    double doubtful_admissions_ = 0;
    FlowCount born_;
    FlowCount ended_;
    FlowCount alive_;
    FlowCount alive_before_;
};

}  // namespace

std::unique_ptr<Estimator> make_holding_estimator(const MeterConfig& config, const MissLog& misses,
                                                  unsigned cpus) {
    return std::make_unique<HoldingEstimator>(config, misses, cpus);
}

}  // namespace tusk
