#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "model/window.h"
#include "store/reading_plan.h"
#include "store/schema.h"

namespace tusk {

struct Period {
    WallTime since = WallTime::min();
    WallTime until = WallTime::max();
};

struct StoredWindow {
    int64_t id = 0;  // rises with each window written, whatever the clock does
    Window window;
};

// Reads a store, also while an agent writes to it. Every member throws Error. To follow a store,
// open a reader for each look: one that was opened while no agent ran may not notice the next.
class StoreReader {
public:
    explicit StoreReader(const std::string& path) : store_(open_store_to_read(path)) {}

    // From the first window's start to the last one's end, if there are any.
    std::optional<Period> extent();
    // Every window that overlaps the period, by time. Returns how many were too damaged to read.
    size_t for_each(const Period& period, const std::function<void(const Window&)>& visit);
    // The same traffic, but where the windows would take long to read, summaries stand in for
    // them. Of each breakdown it reads only what is `wanted`.
    size_t for_each_quickly(const Period& period, FacetSet wanted,
                            const std::function<void(const Window&)>& visit);
    // The windows that end in a short period, or else the one that holds it. Summaries stand in for
    // them wherever they can.
    void for_each_ending_in(const Period& period, FacetSet wanted,
                            const std::function<void(const Window&)>& visit);
    std::optional<Window> last_in(const Period& period);
    // The newest `most` of the windows that were written after `id` (0: any), oldest first.
    std::vector<StoredWindow> newer_than(int64_t id, size_t most);

private:
    size_t read(const ReadingPlan& plan, FacetSet wanted,
                const std::function<void(const Window&)>& visit);

    Database store_;
};

}  // namespace tusk
