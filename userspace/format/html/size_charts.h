#pragma once

#include <string>

#include "model/window.h"

namespace tusk {

// Flows by packets and by bytes on log-log axes, with the 95% band and the fitted models.
std::string size_charts(const Window& window);

}  // namespace tusk
