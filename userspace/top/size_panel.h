#pragma once

#include "model/window.h"
#include "top/screen.h"

namespace tusk {

// A column chart of the sizes of the flows that ended during the history. Exactly `height` lines,
// which is at least 6.
ScreenLines size_panel(std::span<const Window> history, const Style& style, size_t height);

}  // namespace tusk
