#pragma once

#include <memory>

#include "model/meter_config.h"
#include "source/datapath/datapath.h"
#include "source/live/attachment.h"
#include "source/live/hook_choice.h"
#include "source/live/packet_ring.h"

namespace tusk {

struct PlacedHook {
    HookChoice choice;  // what it came to, which after a refusal is not what was planned
    std::unique_ptr<Attachment> attachment;
    PacketRing* ring = nullptr;  // the attachment, if it has to be drained
};

// A datapath, and the means to lead an interface's packets into it.
class Hooks {
public:
    virtual ~Hooks() = default;

    virtual Datapath& datapath() = 0;
    // Throws Error.
    virtual PlacedHook place(const Link& link, Direction direction, SourceId source,
                             const HookChoice& plan) = 0;
};

std::unique_ptr<Hooks> make_hooks(Engine engine, const MeterConfig& config, unsigned sources);

}  // namespace tusk
