#include "source/live/sender_routes.h"

#include <algorithm>

namespace tusk {

SourcesByIndex route_senders(const SourcesByIndex& watched, const Links& links, size_t most) {
    SourcesByIndex routes = watched;
    for (const auto& [index, source] : watched) {
        const auto link = links.find(index);
        if (link == links.end() || (link->second.kind != "bond" && link->second.kind != "team")) {
            continue;
        }
        SourcesByIndex ports;
        for (const auto& [port_index, port] : links) {
            if (port.master == index) {
                ports[port_index] = source;
            }
        }
        const auto is_watched = [&](const auto& port) { return watched.contains(port.first); };
        if (std::ranges::none_of(ports, is_watched) && routes.size() - 1 + ports.size() <= most) {
            routes.erase(index);
            routes.merge(ports);
        }
    }
    return routes;
}

}  // namespace tusk
