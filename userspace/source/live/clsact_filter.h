#pragma once

#include "base/descriptor.h"
#include "model/flow_key.h"
#include "source/live/attachment.h"
#include "source/live/link.h"

namespace tusk {

// A tc program as a filter on the clsact qdisc, for kernels without tcx.
//
// Such a filter outlives a killed process. So its owner also binds an abstract socket named after
// the filter's handle, which does not, and the next start removes tusk's filters that have no such
// socket. Unlike a pid, the name means the same to every process in the network namespace.
//
// The qdisc is never deleted: another program may have come to rely on it at any moment.
class ClsactFilter : public Attachment {
public:
    // For egress, the device must not have the older ingress qdisc, which would take the filter for
    // its own. Throws Error.
    ClsactFilter(int program, const Link& link, Direction direction);
    ~ClsactFilter() override;

    bool is_in_place() const override;

    struct Position {
        uint32_t index = 0;
        uint32_t parent = 0;
        uint32_t priority = 0;
        uint32_t handle = 0;

        bool operator==(const Position&) const = default;
    };

private:
    Position position_;
    Descriptor claim_;
};

}  // namespace tusk
