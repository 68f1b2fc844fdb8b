#pragma once

#include "top/rows.h"
#include "top/screen.h"

namespace tusk {

// A line of headings and one for each row, in as many columns as the screen has room for.
ScreenLines row_grid(std::span<const TopRow> rows, const Window& window, SortBy sort,
                     const Style& style);

}  // namespace tusk
