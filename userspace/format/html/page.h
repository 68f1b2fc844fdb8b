#pragma once

#include <map>
#include <span>
#include <string>
#include "format/timeline_section.h"

namespace tusk {

struct PageContent {
    const Window& window;  // the whole period, merged
    std::span<const TrafficPoint> timeline;
    std::span<const std::string> notes;
    std::map<By, std::vector<Group>> groups;
    std::optional<By> stacked;  // what the timeline's groups are
    std::vector<Spike> spikes;
    SortBy sort = SortBy::bytes;
    size_t top = 0;  // rows in each table; 0 is all
};

// One page that needs no script, no network and no other file.
std::string html_page(const PageContent& content);

}  // namespace tusk
