// What rtnetlink says of traffic control. Asking changes nothing and needs no privilege.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>

namespace tusk {

struct Qdisc {
    std::string kind;  // empty where there is none
    uint32_t handle = 0;
    uint32_t drops = 0;  // its children's too; an offloaded aggregate counts as one
    uint32_t requeues = 0;
};

struct DeviceQdiscs {
    Qdisc root;
    Qdisc ingress;  // "clsact" or "ingress"
};

using Qdiscs = std::map<uint32_t, DeviceQdiscs>;  // by the device's index

// Throws SystemError.
Qdiscs dump_qdiscs();

// The devices to which this one's egress filters redirect packets. Throws SystemError.
std::set<uint32_t> redirect_targets(uint32_t index, const DeviceQdiscs& qdiscs);

}  // namespace tusk
