#pragma once

#include <string>
#include <vector>

#include "base/names.h"
#include "format/html/traffic_chart.h"
#include "stats/merge/merge.h"

namespace tusk {

enum class ReportFormat : uint8_t { table, json, csv, html };
template <>
inline constexpr std::array enum_names<ReportFormat> = {"table", "json", "csv", "html"};

struct Report {
    Merged merged;
    std::string filter;  // as typed
    SortBy sort = SortBy::bytes;
    std::vector<TrafficPoint> timeline;  // only for a page
};

// A window in that format, and what it was made from. CSV comes without its header.
std::string render_report(const Report& report, ReportFormat format);

}  // namespace tusk
