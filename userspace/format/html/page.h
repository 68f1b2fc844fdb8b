#pragma once

#include <span>
#include <string>

#include "format/html/traffic_chart.h"
#include "model/window.h"

namespace tusk {

struct PageContent {
    const Window& window;  // the whole period, merged
    std::span<const TrafficPoint> timeline;
    std::span<const std::string> notes;
    bool filtered = false;
    SortBy sort = SortBy::bytes;
};

// One page that needs no script, no network and no other file.
std::string html_page(const PageContent& content);

}  // namespace tusk
