#pragma once

#include <atomic>

#include "source/capture/capture_reader.h"

namespace tusk {

// One line on standard error, if that is a terminal and the read takes long enough to need it.
class ProgressBar {
public:
    ProgressBar();
    ProgressBar(const ProgressBar&) = delete;
    ProgressBar& operator=(const ProgressBar&) = delete;
    ~ProgressBar();

    void update(const ReadProgress& progress);
    // Clears the line for other output. A later update draws it again.
    void erase();

private:
    bool is_wanted_;
    std::atomic<bool> is_drawn_ = false;  // any thread may log
    Duration start_;
    Duration next_draw_;
};

}  // namespace tusk
