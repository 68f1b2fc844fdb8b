#include "source/live/device.h"

namespace tusk {

Device examine_device(const Link& link, const Links& links, const Qdiscs& qdiscs) {
    Device device{.link = link, .driver = query_driver(link)};
    if (qdiscs.contains(link.index)) {
        device.ingress_qdisc = qdiscs.at(link.index).ingress.kind;
    }
    for (const auto& [index, other] : links) {
        if (other.runs_xdp && index != link.index &&
            (index == link.master || other.lower == link.index)) {
            device.upper_with_xdp = other.name;
        }
    }
    return device;
}

}  // namespace tusk
