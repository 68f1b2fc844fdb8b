// What the user has asked to see, and the keys that change it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bpf/filter_program.h"
#include "model/window.h"

namespace tusk {

struct Controls {
    SortBy sort = SortBy::bytes;
    size_t top = 0;                    // 0: all
    std::optional<Grouping> grouping;  // none: as the windows were counted
    std::optional<By> by;              // in place of flows
    std::vector<tusk_filter_test> filter;
    std::string filter_text;
    size_t selected = 0;  // a row; drawing keeps it within the list

    std::optional<std::string> prompt;  // the filter while it is being typed
    std::string complaint;              // about the last key
    bool is_paused = false;
    bool shows_help = false;
    bool has_quit = false;

    // `counted` is the windows' own grouping, which limits what may be asked of them.
    void press(int key, const Grouping& counted);

private:
    void type(int key, const Grouping& counted);
    void apply_filter(const std::string& text, const Grouping& counted);
    void next_grouping(const Grouping& counted);
    void next_sum(const Grouping& counted);
};

}  // namespace tusk
