#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>
#include "format/window_words.h"
#include "model/window.h"

namespace tusk {

// A connection or a group on one interface, with its traffic in each direction.
struct TwoWayRow {
    struct Identity {
        std::string interface;
        FlowKey key;
        std::string name;
        bool is_rest = false;

        auto operator<=>(const Identity&) const = default;
    };

    Elephant lead;  // its larger direction; for a group, only the place and figures
    std::optional<std::string> name;  // for a row that is no flow
    ByDirection<Traffic> traffic;
    Identity identity;  // the same from window to window

    Traffic both() const;
};

// The key of the flow's row: that of its outward direction, if the grouping has two.
FlowKey two_way_key(const FlowKey& key, Direction direction, const Grouping& grouping);

// Keeps the largest `top` (0: all), and adds a row for any traffic that they leave of `whole`.
struct TwoWayCut {
    ByDirection<Traffic> whole;
    SortBy sort = SortBy::bytes;
    size_t top = 0;
};
std::vector<TwoWayRow> two_way_rows(std::span<const Elephant> flows, const Grouping& grouping,
                                    const TwoWayCut& cut);
std::vector<TwoWayRow> two_way_rows(std::span<const Group> groups, const TwoWayCut& cut);

// What the rows leave of `whole`.
TwoWayRow rest_of(const ByDirection<Traffic>& whole, const auto& rows) {
    TwoWayRow rest{.name = everything_else, .identity = {.is_rest = true}};
    std::vector<Traffic> listed(rows.size());
    for (const Direction direction : all_directions) {
        std::ranges::transform(rows, listed.begin(), [direction](const TwoWayRow& row) {
            return row.traffic[direction];
        });
        rest.traffic[direction] = remainder_of(whole[direction], listed);
    }
    return rest;
}

std::string row_text(const TwoWayRow& row, const Grouping& grouping, bool with_hosts = true);

// Those that have a column: in and out, or for a capture neither.
std::vector<Direction> directions_of(const Window& window);
bool has_several_interfaces(const Window& window);
// Of the bytes that passed its interface in either direction.
double share_of_interface(const TwoWayRow& row, const Window& window);

}  // namespace tusk
