#pragma once

#include "annotate/annotator.h"
#include "annotate/owner_source.h"
#include "stats/shares/breakdown_sums.h"
#include "stats/shares/regulars.h"
#include "stats/shares/server_ports.h"

namespace tusk {

// Sums every tracked flow as the meter reports it, and gives each window its breakdown and groups.
class Census final : public FlowObserver, public Annotator {
public:
    struct Options {
        std::optional<By> by;
        size_t top = 0;  // groups to list; 0 is all
        SortBy sort = SortBy::bytes;
        uint64_t seed = 0;
    };

    // `owners` may be null. If not, it must have annotated each window before this does.
    Census(const Options& options, OwnerSource* owners);

    void note_new_flow(const FlowKey& key, uint8_t first_tcp_flags) override {
        servers_.note_new_flow(key, first_tcp_flags);
    }
    void add(const Place& place, const FlowDelta& delta, const TimeSpan& when) override;
    void close_window(std::span<const SourceId> sources) override {
        source_ids_.assign(sources.begin(), sources.end());
    }
    void annotate(Window& window) override;

private:
    struct Source {
        Place place;
        Amount counted;
        bool is_sampled = false;  // some row stands for traffic that was not counted
    };
    // A flow whose owner is looked for again when the window is over.
    struct Waiting {
        FlowDelta delta;
        TimeSpan when;
    };

    void settle(const Waiting& flow);
    void count(const FlowDelta& delta, const OwnerNames& owner);
    void set_capacities(size_t groups);
    Breakdown take_breakdown(const Window& window);

    Options options_;
    OwnerSource* owners_;
    std::mt19937_64 random_;
    ServerPorts servers_;
    Regulars regulars_;
    std::vector<ShareSums> sums_;  // by facet; until the window is over, a source is a SourceId
    NameIndex names_;
    std::vector<Source> sources_;  // by SourceId
    std::vector<SourceId> source_ids_;
    std::vector<Waiting> waiting_;
};

}  // namespace tusk
