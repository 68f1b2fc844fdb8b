#pragma once

#include "model/window.h"

namespace tusk {

// Adds to a window before any sink sees it. It runs on the meter's thread and must not block.
class Annotator {
public:
    virtual ~Annotator() = default;
    // Once capabilities are dropped and signals blocked: the earliest that a thread may start.
    virtual void start() {}
    virtual void annotate(Window& window) = 0;
};

}  // namespace tusk
