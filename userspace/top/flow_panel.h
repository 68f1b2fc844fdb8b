#pragma once

#include "top/rows.h"
#include "top/screen.h"

namespace tusk {

// Headings and rows, scrolled to the selected one, and under them what that row has no room for.
// Exactly `height` lines, which is at least 3.
ScreenLines flow_panel(const TopRows& list, const Window& window, const Controls& controls,
                       const Style& style, size_t height);

}  // namespace tusk
