#pragma once

#include <prometheus/collectable.h>

#include <array>
#include <map>
#include <mutex>

#include "model/window.h"
#include "sink/export/group_counters.h"

namespace tusk {

struct MetricsConfig {
    size_t top = 10;
    bool names_flows = false;  // in labels, which make a new series whenever a rank changes hands
    std::vector<By> groups;    // each gets twice `top` counters
};

// Flows by size since the start, in the same buckets always.
class SizeHistogram {
public:
    // Bucket k holds the sizes of k + 1 bits, and the last also all that are larger.
    static constexpr size_t buckets = 41;

    void add(const Distribution& distribution);
    uint64_t flows_in(size_t bucket) const;

private:
    std::array<double, buckets> sums_{};
    std::array<double, buckets> highest_{};  // an estimate can be negative; a counter cannot fall
};

// The highest of the last minute's rates, so that no burst falls between two scrapes.
class RecentPeak {
public:
    void add(WallTime time, uint64_t rate);
    uint64_t highest() const { return candidates_.empty() ? 0 : candidates_.front().second; }

private:
    static constexpr Duration memory = std::chrono::minutes(1);

    std::vector<std::pair<WallTime, uint64_t>> candidates_;  // each is higher than all later ones
};

// The windows so far as Prometheus metrics, with a bound on their number. Safe from any thread.
class Metrics final : public prometheus::Collectable {
public:
    static constexpr size_t most_sources = 256;

    explicit Metrics(const MetricsConfig& config);

    void add(const Window& window);
    std::vector<prometheus::MetricFamily> Collect() const override;

private:
    class Page;

    void add_sources(const Window& window);
    void list_totals(Page& page) const;
    void list_sizes(Page& page) const;
    void list_top(Page& page) const;
    void list_top_tcp(Page& page) const;
    void list_groups(Page& page) const;
    void list_health(Page& page) const;

    MetricsConfig config_;
    mutable std::mutex mutex_;
    uint64_t windows_ = 0;
    Totals totals_;
    double new_flows_ = 0;
    std::map<Place, SourceTotals> sources_;  // those that are still watched
    std::map<Place, RecentPeak> peaks_;
    std::vector<GroupCounters> groups_;
    SizeHistogram packet_sizes_;
    SizeHistogram byte_sizes_;
    Window latest_;  // only what the gauges show
};

}  // namespace tusk
