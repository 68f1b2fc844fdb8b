// What the user has asked to see, and the keys that change it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include <tuple>
#include "bpf/filter_program.h"
#include "format/two_way.h"

namespace tusk {

// In the order of the keys 1 to 5. None is flows.
inline constexpr std::array<std::optional<By>, 5> top_views = {std::nullopt, By::peer, By::service,
                                                               By::process, By::container};

struct Controls {
    SortBy sort = SortBy::bytes;
    size_t top = 0;                    // 0: all
    std::optional<Grouping> grouping;  // none: as the windows were counted
    std::optional<By> by;              // in place of flows
    std::vector<tusk_filter_test> filter;
    std::string filter_text;
    // The group whose flows are shown.
    std::optional<TwoWayRow::Identity> opened;
    size_t span = 1;      // how many windows the rows are of
    size_t selected = 0;  // a row; drawing keeps it within the list

    std::optional<std::string> prompt;  // the filter while it is being typed
    std::string complaint;              // about the last key
    bool is_paused = false;
    bool shows_help = false;
    bool shows_sizes = false;  // even where rows must make way
    bool has_quit = false;

    // The latest window's key and sources limit what may be asked of them.
    void press(int key, const Window& latest, const TwoWayRow* selected_row);
    // Goes back to flows, with a complaint, if such windows cannot give the view.
    void fall_back(const Window& latest);
    // All that one window's rows depend on.
    auto question() const {
        return std::make_tuple(sort, grouping, by, filter_text, filter.size(), opened);
    }

private:
    void type(int key, const Grouping& counted);
    void apply_filter(const std::string& text, const Grouping& counted);
    void next_grouping(const Grouping& counted);
    void show(size_t view, const Window& latest);
    void step_view(size_t steps, const Window& latest);
    void open(const TwoWayRow* row);
    void go_back(const Grouping& counted);
};

}  // namespace tusk
