#include "paths/doubts.h"

#include <fmt/core.h>

#include <set>

namespace tusk::paths {
namespace {

// Hosts that sampled packets, none of which another host saw.
std::set<std::string> lone_hosts(const PathReport& report) {
    std::set<std::string> hosts;
    for (const PathReport::Path& path : report.paths) {
        hosts.insert(path.hops.front().host);
    }
    for (const PathReport::Link& link : report.links) {
        if (link.from.host != link.to.host) {
            hosts.erase(link.from.host);
            hosts.erase(link.to.host);
        }
    }
    return hosts;
}

}  // namespace

std::vector<std::string> doubts_about(const PathReport& report) {
    std::vector<std::string> doubts;
    if (report.has_mixed_rates) {
        doubts.push_back(
            fmt::format("the agents' rates differ; all are thinned to {:.3g}", report.rate));
    }
    if (const std::set<std::string> lone = lone_hosts(report); !lone.empty()) {
        doubts.push_back(fmt::format(
            "no other host saw a packet that {}{} saw; do all have a --host of their own, the same "
            "key, and clocks within --max-delay?",
            *lone.begin(), lone.size() > 1 ? fmt::format(" or {} more", lone.size() - 1) : ""));
    }
    const auto backward =
        std::ranges::find_if(report.links, [](const auto& link) { return link.delay_us.hi < 0; });
    if (backward != report.links.end()) {
        doubts.push_back(fmt::format("the clocks of {} and {} differ: a delay is negative",
                                     backward->from.host, backward->to.host));
    }
    return doubts;
}

}  // namespace tusk::paths
