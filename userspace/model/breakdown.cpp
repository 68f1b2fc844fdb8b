#include "model/breakdown.h"

#include <fmt/core.h>

namespace tusk {

bool can_sum_by(By by, const Grouping& counted) {
    return by == By::peer ? counted.refines(Grouping::parse("pair")) : counted.is_flow();
}

Subject subject_in(Facet facet, const Subject& flow) {
    const FlowKey& key = flow.flow;
    Subject subject{.source = flow.source};
    switch (facet) {
    case Facet::flow:
        return flow;
    case Facet::src:
        subject.flow = {.src = key.src,
                        .dst = {.is_ipv6 = key.dst.is_ipv6},
                        .tunnel = key.tunnel,
                        .tunnel_id = key.tunnel_id};
        break;
    case Facet::dst:
        subject.flow = {.src = {.is_ipv6 = key.src.is_ipv6},
                        .dst = key.dst,
                        .tunnel = key.tunnel,
                        .tunnel_id = key.tunnel_id};
        break;
    case Facet::service:
        subject.flow = {.proto = key.proto, .dport = flow.server_port()};
        break;
    case Facet::process:
        subject.process = flow.process;
        break;
    case Facet::container:
        subject.container = flow.container;
        break;
    }
    return subject;
}

std::string service_name(const FlowKey& service) {
    const std::string protocol = protocol_name(service.proto);
    return service.dport == 0 ? protocol : fmt::format("{}/{}", protocol, service.dport);
}

}  // namespace tusk
