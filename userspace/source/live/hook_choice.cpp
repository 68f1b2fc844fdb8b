#include "source/live/hook_choice.h"

#include <fmt/core.h>
#include <unistd.h>

#include "base/error.h"
#include "base/text.h"
#include "source/live/xdp_drivers.h"

namespace tusk {
namespace {

constexpr const char* asked_for = "asked for with --hook";

std::string native_xdp_obstacle(const Link& link, const Driver& driver) {
    if (link.is_loopback) {
        return "loopback has no native XDP";
    }
    if (driver.xdp == XdpSupport::none) {
        return "its driver has no native XDP";
    }
    const XdpBehaviour* known = xdp_behaviour_of(driver.name);
    const bool is_known = known != nullptr && driver.is_in_tree;
    if ((is_known && link.mtu > known->largest_mtu) ||
        (driver.xdp == XdpSupport::single_buffer && link.kind.empty() &&
         link.mtu >= ::sysconf(_SC_PAGESIZE))) {
        return fmt::format("its driver has no XDP at MTU {}", link.mtu);
    }
    if (is_known && known->has(XdpBehaviour::refuses_lro) && driver.has_lro) {
        return "its driver has no XDP while LRO is on";
    }
    return "";
}

// Why the device cannot take this kind of XDP program; empty if nothing is known against it.
std::string xdp_obstacle(const Device& device, Hook hook) {
    if (device.link.framing == Framing::network) {
        return "a layer-3 device has no Ethernet header for XDP";
    }
    if (device.link.runs_xdp) {
        return "another XDP program is running there";
    }
    if (!device.upper_with_xdp.empty()) {
        return fmt::format("another XDP program is running on {}, above it", device.upper_with_xdp);
    }
    return hook == Hook::xdp ? native_xdp_obstacle(device.link, device.driver) : "";
}

// Null if unknown. A vendor's driver may do more harm than the kernel's of that name.
const XdpBehaviour* behaviour_of(const Driver& driver) {
    const XdpBehaviour* known = xdp_behaviour_of(driver.name);
    return known != nullptr && known->is_harmless() && !driver.is_in_tree ? nullptr : known;
}

// "XDP on igb resets the link", or empty if it does nothing.
std::string native_xdp_harm(const Driver& driver) {
    const XdpBehaviour* known = behaviour_of(driver);
    if (known == nullptr) {
        return fmt::format("XDP on {} may reset the link, as it does on most drivers",
                           driver.name.empty() ? "this driver" : driver.name);
    }
    const auto when = [known](XdpBehaviour::Effect effect, const char* words) {
        return known->has(effect) ? words : "";
    };
    const std::string harms = joined(
        {when(XdpBehaviour::resets_link, "resets the link"),
         when(XdpBehaviour::restarts_queues, "interrupts traffic"),
         when(XdpBehaviour::loses_offloads, "switches off receive offloads"),
         when(XdpBehaviour::copies_packets, "copies packets"), std::string(known->other_harm)},
        " and ");
    return harms.empty() ? "" : fmt::format("XDP on {} {}", driver.name, harms);
}

HookChoice choose_named_xdp(const Device& device, Hook hook) {
    if (const std::string obstacle = xdp_obstacle(device, hook); !obstacle.empty()) {
        throw Error(fmt::format("cannot use {} on {}: {}; try --hook tc", name_of(hook),
                                device.link.name, obstacle));
    }
    HookChoice choice{hook, asked_for};
    if (hook == Hook::xdp) {
        const XdpBehaviour* known = behaviour_of(device.driver);
        choice.cost = native_xdp_harm(device.driver);
        choice.interrupts = known == nullptr || known->has(XdpBehaviour::resets_link) ||
                            known->has(XdpBehaviour::restarts_queues);
    } else {
        choice.cost =
            "generic XDP copies packets, bypasses GRO, and switches off LRO and hardware GRO, "
            "which stay off afterwards";
    }
    choice.cost += choice.cost.empty() ? "" : ", which --hook tc avoids";
    return choice;
}

// Why `auto` does not take XDP; empty if it does.
std::string case_against_xdp(const Device& device, const Means& means) {
    if (std::string obstacle = xdp_obstacle(device, Hook::xdp); !obstacle.empty()) {
        return obstacle;
    }
    if (!device.link.kind.empty()) {
        return device.link.kind + " is a virtual device, which XDP would slow down";
    }
    if (std::string harm = native_xdp_harm(device.driver); !harm.empty()) {
        return harm;
    }
    if (means.kernel > newest_drivers_read) {
        return fmt::format("XDP on {} is known to be harmless only up to Linux {}.{}",
                           device.driver.name, newest_drivers_read.first,
                           newest_drivers_read.second);
    }
    return "";
}

HookChoice choose_for_ingress(const Device& device, WantedHook wanted, const Means& means) {
    if (wanted == WantedHook::tc) {
        return choose_tc(device, Direction::ingress, means, asked_for);
    }
    if (wanted != WantedHook::automatic) {
        return choose_named_xdp(device, wanted == WantedHook::xdp ? Hook::xdp : Hook::xdp_generic);
    }
    if (std::string reason = case_against_xdp(device, means); !reason.empty()) {
        return choose_tc(device, Direction::ingress, means, std::move(reason));
    }
    return {.hook = Hook::xdp,
            .reason = fmt::format("XDP changes nothing on {}", device.driver.name),
            .may_fall_back = true};
}

HookChoice choose_for_egress(const Device& device, WantedHook wanted, const Means& means) {
    const std::string obstacle = wanted == WantedHook::tc ? asked_for : means.tracepoint_obstacle;
    if (obstacle.empty()) {
        return {Hook::tracepoint, "after the queue, so it counts what left"};
    }
    return choose_tc(device, Direction::egress, means,
                     "before the queue, so it counts offered load: " + obstacle);
}

}  // namespace

std::vector<Direction> directions_for(const Link& link, Directions wanted) {
    if (wanted == Directions::egress) {
        return {Direction::egress};
    }
    if (wanted == Directions::ingress || link.is_loopback) {
        return {Direction::ingress};
    }
    return {Direction::ingress, Direction::egress};
}

HookChoice choose_tc(const Device& device, Direction direction, const Means& means,
                     std::string reason) {
    HookChoice choice{Hook::tc, std::move(reason)};
    if (means.has_tcx) {
        return choice;
    }
    if (direction == Direction::egress && device.ingress_qdisc == "ingress") {
        throw Error(fmt::format(
            "cannot watch egress on {} with tc: its ingress qdisc leaves no room for clsact; try "
            "--direction ingress or --hook socket",
            device.link.name));
    }
    if (device.ingress_qdisc.empty()) {
        choice.cost =
            "before Linux 6.6, tc needs a clsact qdisc. Adding it drops what is in the transmit "
            "queue at that moment, and it stays afterwards; --hook socket avoids that";
    }
    return choice;
}

HookChoice choose_hook(const Device& device, Direction direction, WantedHook wanted,
                       const Means& means) {
    if (means.engine == Engine::socket) {
        return {Hook::socket, wanted == WantedHook::socket ? asked_for : "BPF cannot be used"};
    }
    return direction == Direction::ingress ? choose_for_ingress(device, wanted, means)
                                           : choose_for_egress(device, wanted, means);
}

}  // namespace tusk
