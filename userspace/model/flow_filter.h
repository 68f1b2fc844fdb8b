#pragma once

#include <functional>
#include "model/grouping.h"

namespace tusk {

struct FlowFilter {
    std::function<bool(const FlowKey&)> accepts;
    std::function<bool(const Grouping&)> applies_to;  // whether such keys hold all that it tests
};

}  // namespace tusk
