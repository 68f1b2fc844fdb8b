#pragma once

#include <string>
#include <vector>

#include "base/names.h"
#include "format/timeline_section.h"
#include "stats/merge/merge.h"

namespace tusk {

enum class ReportFormat : uint8_t { table, json, csv, html };
template <>
inline constexpr std::array enum_names<ReportFormat> = {"table", "json", "csv", "html"};

struct Report {
    Merged merged;
    std::string filter;  // as typed
    SortBy sort = SortBy::bytes;
    size_t top = 0;  // the rows of a page's tables, for which `merged` has spare ones
    std::vector<TrafficPoint> timeline;
    std::optional<By> stacked;  // what the timeline's groups are
    SpikeExplainer explain;
};

// A window in that format, and what it was made from. CSV comes without its header.
std::string render_report(const Report& report, ReportFormat format);

}  // namespace tusk
