#pragma once

#include <string>
#include "meter/flow_observer.h"

namespace tusk {

struct OwnerNames {
    std::string process;
    std::string workload;     // see Owner::workload
    bool may_change = false;  // once the window's survey of sockets is in
};

// Says whose a flow is, quickly enough to be asked about every one.
class OwnerSource {
public:
    virtual ~OwnerSource() = default;
    virtual OwnerNames names_of(const Place& place, const FlowDelta& flow,
                                const TimeSpan& when) = 0;
};

}  // namespace tusk
