#pragma once

#include <array>
#include <memory>

#include "model/window.h"

namespace tusk {

struct FlowLabels {
    Owner owner;
    FlowNames names;
};

// Null where nothing is known.
using SharedLabels = std::shared_ptr<const FlowLabels>;

// Decides the owner and names of merged flows. A server has the same for thousands of flows, so
// they share one copy.
class LabelPool {
public:
    // For a flow that is seen again. Its socket is often gone by its last window, and a name
    // arrives after its first.
    void complete(SharedLabels& labels, const Elephant& flow);
    // For a group's first flow, and for each further one: it has an owner only if all agree.
    SharedLabels of_group(const FlowKey& key, const Elephant& flow);
    void join(SharedLabels& labels, const Elephant& flow);

private:
    SharedLabels share(const Owner& owner, const FlowNames& names);

    std::array<SharedLabels, 256> recent_;
};

}  // namespace tusk
