#pragma once

#include <span>
#include <string>
#include "format/two_way.h"

namespace tusk {

// A card with a row for each, and its bytes in each direction. Flows get more columns than groups.
std::string traffic_card(std::string_view title, std::span<const TwoWayRow> rows,
                         const Window& window, std::string_view footnote = "");

}  // namespace tusk
