#pragma once

#include <vector>
#include "base/time.h"
#include "model/amount.h"

namespace tusk {

// What a flow can have had in the windows that did not list it, over any stretch of them. Windows
// are numbered from 0 in the order in which they come.
class UnseenLog {
public:
    void begin_window(WallTime start, WallTime end);
    void add(uint32_t link, const Amount& unseen);

    uint32_t latest() const { return static_cast<uint32_t>(windows_.size()) - 1; }
    WallTime start_of(uint32_t window) const { return windows_[window].first; }
    WallTime end_of(uint32_t window) const { return windows_[window].second; }
    // Only if they are do times say which windows a flow lived in.
    bool are_in_order() const { return are_in_order_; }
    bool starts_by(WallTime time) const { return start_of(0) <= time + slack; }
    uint32_t first_window_after(WallTime time) const;
    uint32_t last_window_before(WallTime time) const;

    Amount between(uint32_t link, uint32_t first, uint32_t last) const;
    Amount in_all(uint32_t link) const { return before(link, UINT32_MAX); }
    // On the link where that is most.
    Amount most_in_all() const;

    // The wall clock is read anew for each window, and flows' times are whole milliseconds.
    static constexpr Duration slack = std::chrono::milliseconds(2);

private:
    struct Step {
        uint32_t window = 0;
        Amount sum;  // up to and including it
    };

    Amount before(uint32_t link, uint32_t window) const;

    std::vector<std::pair<WallTime, WallTime>> windows_;
    std::vector<std::vector<Step>> steps_;  // by link
    bool are_in_order_ = true;
};

}  // namespace tusk
