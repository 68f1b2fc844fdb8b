#include "source/live/hook_choice.h"

#include <fmt/core.h>

#include "base/error.h"

namespace tusk {
namespace {

constexpr const char* asked_for = "asked for with --hook";

std::string with_reset_notice(const std::string& reason) {
    return reason + "; some drivers reset the link for XDP, which --hook tc avoids";
}

// Why the link cannot take this kind of XDP program; empty if nothing is known against it.
std::string xdp_obstacle(const Link& link, const Driver& driver, Hook hook) {
    if (link.framing == Framing::network) {
        return "a layer-3 device has no Ethernet header for XDP";
    }
    if (link.runs_xdp) {
        return "another XDP program is running there";
    }
    if (hook == Hook::xdp && link.is_loopback) {
        return "loopback has no native XDP";
    }
    if (hook == Hook::xdp && driver.xdp == XdpSupport::none) {
        return "its driver has no native XDP";
    }
    return "";
}

HookChoice choose_for_ingress(const Link& link, const Driver& driver, bool is_brief) {
    if (std::string obstacle = xdp_obstacle(link, driver, Hook::xdp); !obstacle.empty()) {
        return {Hook::tc, std::move(obstacle)};
    }
    if (!link.kind.empty()) {
        return {Hook::tc, link.kind + " is a virtual device, which XDP would slow down"};
    }
    if (is_brief) {
        return {Hook::tc, "a quick look is not worth the link reset that XDP can cause"};
    }
    return {.hook = Hook::xdp,
            .reason = with_reset_notice(driver.xdp == XdpSupport::unknown
                                            ? "a NIC, with tc to fall back on if its driver refuses"
                                            : "a NIC whose driver has native XDP"),
            .may_fall_back = true};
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

HookChoice choose_hook(const Link& link, const Driver& driver, Direction direction,
                       const WatchOptions& options, Engine engine) {
    if (engine == Engine::socket) {
        return {Hook::socket, options.hook == Hook::socket ? asked_for : "BPF may not be loaded"};
    }
    if (options.hook == Hook::tc) {
        return {Hook::tc, asked_for};
    }
    if (direction == Direction::egress) {
        return {Hook::tc, "XDP sees only ingress"};
    }
    if (options.hook == Hook::automatic) {
        return choose_for_ingress(link, driver, options.is_brief);
    }
    if (const std::string obstacle = xdp_obstacle(link, driver, options.hook); !obstacle.empty()) {
        throw Error(fmt::format("cannot use {} on {}: {}; try --hook tc", name_of(options.hook),
                                link.name, obstacle));
    }
    return {options.hook, options.hook == Hook::xdp ? with_reset_notice(asked_for) : asked_for};
}

}  // namespace tusk
