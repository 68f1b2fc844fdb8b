#include <algorithm>

#include "meter/estimator.h"
#include "stats/shape/packet_sampling.h"

namespace tusk {
namespace {

// Its rows are in samples until `report`: `lo` those counted, and `hi` with those that cutting the
// list may have cost.
class SkippingEstimator final : public Estimator {
public:
    SkippingEstimator(const MeterConfig& config, const MissLog& misses)
        : query_{.rate = config.rate,
                 .elephant_packets = config.elephant_packets,
                 .size_counts = config.size_counts},
          sort_(config.sort),
          misses_(misses) {}

    uint64_t discover(const TrackedFlow& /*flow*/, const Amount& /*forgotten*/) override {
        ++admissions_;
        return ended_.truncated;
    }

    uint64_t missed_in_life(const TrackedFlow& /*flow*/) const override { return 0; }

    void end(const TrackedFlow& flow) override {
        ended_.add(flow.counts.packets, flow.counts.bytes);
        ++ended_flows_;
    }

    void evict(const TrackedFlow& flow) override {
        end(flow);
        ++ended_.cut_entries;
    }

    void note_cut(uint64_t largest_evicted) override { ended_.truncated += largest_evicted; }
    void carry_over(const TrackedFlow& /*flow*/) override {}
    void note_birth(double /*chance*/, double /*collision_chance*/) override {}
    void end_keyless(const Counts& /*counts*/, double /*chance*/,
                     double /*collision_chance*/) override {}

    ElephantList::Row row_of(const TrackedFlow& flow) const override {
        const auto samples = static_cast<double>(flow.unreported().packets);
        return {.stored = flow.stored,
                .hash = flow.hash,
                .packets = {samples, samples, samples + static_cast<double>(flow.state.missed)},
                .bytes = Estimate::exactly(static_cast<double>(flow.unreported().bytes))};
    }

    void weigh(const TrackedFlow& /*flow*/, FlowDelta& delta) const override {
        const auto samples = static_cast<double>(delta.packets);
        const double mean_size = static_cast<double>(delta.bytes) / samples;
        const double variance = samples * (1 - query_.rate) / (query_.rate * query_.rate);
        delta.weighted_packets = samples / query_.rate;
        delta.weighted_bytes = delta.weighted_packets * mean_size;
        delta.packets_variance = static_cast<float>(variance);
        delta.bytes_variance = static_cast<float>(variance * mean_size * mean_size);
    }

    double row_scale() const override { return query_.rate; }
    Amount most_untracked(uint64_t /*shifts*/) const override { return {}; }

    void report(std::vector<ElephantList::Row>& rows, Window& window, bool /*is_last*/) override {
        const Totals& totals = window.totals;
        query_.largest_packet = misses_.largest_packet();
        // A refused sample was drawn like any other, but the table had no place for it.
        const SampledWindow sampler{totals.packets, totals.bytes,
                                    totals.tracked_packets + totals.refused, query_.largest_packet};
        std::vector<Estimate> ranked;
        for (ElephantList::Row& row : rows) {
            const auto lost =
                row.is_evicted ? ended_.truncated : whole(row.packets.hi - row.packets.lo);
            const SampledFlow flow = estimate_flow(
                {whole(row.packets.lo), whole(row.bytes.lo), lost + totals.refused}, sampler);
            row.packets = flow.packets;
            row.bytes = flow.bytes;
            ranked.push_back(sort_ == SortBy::bytes ? flow.bytes : flow.packets);
        }
        std::ranges::sort(ranked, std::greater(), &Estimate::est);
        const SampledFlow unlisted =
            estimate_flow({whole(window.unlisted.packets), whole(window.unlisted.bytes),
                           ended_.truncated + totals.refused},
                          sampler);
        window.unlisted = {unlisted.packets.hi, unlisted.bytes.hi};

        report_population(window);
        window.sampled->samples = sampler.samples;
        window.sampled->misrank_probability = misrank_probability(ranked);
        // A flow that is sampled for the first time may be old, unless every packet is sampled.
        const bool sees_all = totals.untracked_packets == 0 && ended_.cut_entries == 0;
        if (ended_flows_ > 0) {
            flows_per_entry_ = std::max(1.0, window.flows.est / ended_flows_);
        }
        const double most = admissions_ + static_cast<double>(totals.untracked_packets);
        window.new_flows = {std::min(admissions_ * flows_per_entry_, most),
                            sees_all ? admissions_ : 0, most};
        admissions_ = ended_flows_ = 0;
        ended_ = {};
    }

private:
    static uint64_t whole(double count) { return static_cast<uint64_t>(count); }

    void report_population(Window& window) {
        query_.packets += window.totals.packets;
        ended_.truncated += window.totals.refused;
        SampledPopulation population = estimate_population(ended_, query_);
        window.flows = population.flows;
        window.flows.hi += static_cast<double>(window.totals.refused);
        window.size_distribution = std::move(population.size_distribution);
        window.byte_distribution = std::move(population.byte_distribution);
        window.size_counts = std::move(population.size_counts);
        window.split = population.split;
        window.sampled = std::move(population.traffic);
    }

    PopulationQuery query_;
    SortBy sort_;
    const MissLog& misses_;
    SampleHistogram ended_;
    double admissions_ = 0;
    double ended_flows_ = 0;
    double flows_per_entry_ = 1;  // as of the latest window in which flows ended
};

}  // namespace

std::unique_ptr<Estimator> make_skipping_estimator(const MeterConfig& config,
                                                   const MissLog& misses) {
    return std::make_unique<SkippingEstimator>(config, misses);
}

}  // namespace tusk
