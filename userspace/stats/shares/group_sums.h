#pragma once

#include <optional>
#include "model/flow_filter.h"
#include "model/traffic_point.h"
#include "model/window.h"
#include "stats/shares/share_sums.h"

namespace tusk {

// What to sum: the traffic that passes the filter, by `by`, or else by `key`, or else as one.
struct Question {
    std::optional<By> by;
    std::optional<Grouping> key;
    std::optional<FlowFilter> filter;

    // The table that answers it best at such a place.
    Facet facet_at(Direction direction) const;
    FacetSet facets() const;
};

// Answers a question from the breakdowns of one window or many.
class GroupSums {
public:
    struct Row {
        Subject subject;
        std::string name;  // with `by`
        Estimate packets;
        Estimate bytes;
    };
    struct Answer {
        std::vector<Row> rows;       // largest first
        std::vector<Amount> others;  // by link: a bound on any one group that is not among them
    };

    // `top` is how many rows will be asked for at most; 0 is all.
    GroupSums(Question question, size_t top);

    // `links` gives each of the window's sources its number in the answer.
    void add(const Window& window, const Breakdown& breakdown, std::span<const uint16_t> links);
    // For a window whose flows cannot answer.
    void add_blind(const Window& window, std::span<const uint16_t> links);
    // First estimates for the latest window alone: the bytes that passed the filter, and its
    // largest groups.
    const ByDirection<double>& latest_bytes() const { return latest_bytes_; }
    std::vector<TrafficPoint::Part> latest_groups(size_t most);

    // The groups that are surest to be large. Ranking by the estimates would favour small groups
    // that were lucky in the draw.
    Answer largest(size_t top, SortBy sort) const;
    // By link, for a question with neither `by` nor `key`.
    std::vector<Traffic> totals() const;

private:
    struct Link {
        Amount total;
        Amount blind;
        Amount dropped;  // by the hook, and so beyond the total
        Weighted excluded_packets;
        Weighted excluded_bytes;
    };

    struct Added {
        Subject group;
        Direction direction = Direction::none;
        double bytes = 0;
    };

    Link& add_link(const SourceTotals& totals, uint16_t number);
    void add_table(const Window& window, const Breakdown& breakdown, Facet facet,
                   std::span<const uint16_t> links);
    Subject group_of(const Subject& subject, Direction direction) const;
    bool is_own_key(const Window& window, const ShareTable& table, Facet facet) const;
    std::string name_of_group(const Subject& group) const;
    // With a row for each link's absent groups at the end.
    std::vector<Row> estimates(bool is_ranked) const;

    Question question_;
    std::array<Facet, enum_names<Direction>.size()> facets_{};
    ShareSums sums_;
    NameIndex names_;
    std::vector<Link> links_;
    ByDirection<double> latest_bytes_;
    std::vector<Added> latest_;
};

// The largest groups of one window; none if it has no breakdown.
std::vector<Group> groups_of(const Window& window, By by, size_t top, SortBy sort);
std::vector<Group> groups_of(const GroupSums::Answer& answer, const Window& window);
// The numbers 0, 1, ... for summing one window alone.
std::vector<uint16_t> own_links(const Window& window);

}  // namespace tusk
