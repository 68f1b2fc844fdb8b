#pragma once

#include <memory>

#include "model/meter_config.h"
#include "source/datapath/datapath.h"
#include "source/live/attachment.h"
#include "source/live/hook_choice.h"
#include "source/live/packet_ring.h"

namespace tusk {

// One source, and the hook that it is to get.
struct HookPlan {
    Direction direction = Direction::none;
    SourceId source = 0;
    HookChoice choice;
};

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
    virtual const Means& means() const = 0;
    // Does all that can be done, and can fail, without touching the device. It may have to change
    // the plan's choice. Throws Error.
    virtual void prepare(const Device& device, HookPlan& plan) = 0;
    // Throws Error.
    virtual PlacedHook place(const Device& device, const HookPlan& plan) = 0;

    // Call it with the host's devices before `place`, and whenever they change.
    virtual void follow(const Links& /*links*/) {}
    // Whether this bond's egress is counted after its ports' queues.
    virtual bool counts_at_ports(const Link& /*link*/) const { return false; }
};

struct OpenedHooks {
    std::unique_ptr<Hooks> hooks;
    std::string bpf_obstacle;  // why `auto` had to settle for the socket hook
};

// Throws Error if the wanted hook is out of reach, or the budget does not suit this host.
OpenedHooks open_hooks(WantedHook wanted, const MeterConfig& config, unsigned sources);

}  // namespace tusk
