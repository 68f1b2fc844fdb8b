#pragma once

#include "top/rows.h"
#include "top/screen.h"

namespace tusk {

// What the panel takes besides its rows.
inline constexpr size_t flow_panel_frame = 3;

// Headings and rows, scrolled to the selected one, and under them what that row has no room for.
// Exactly `height` lines, which is more than the frame.
ScreenLines flow_panel(const TopRows& list, const Controls& controls, const Style& style,
                       size_t height);

}  // namespace tusk
