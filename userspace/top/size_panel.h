#pragma once

#include "top/rows.h"
#include "top/screen.h"

namespace tusk {

// A column chart of the sizes of the flows that ended during the history. Exactly `height` lines,
// which is at least 5.
ScreenLines size_panel(const History& history, const Style& style, size_t height);

}  // namespace tusk
