#include "source/live/link.h"

#include <fmt/core.h>

namespace tusk {

std::set<uint32_t> devices_beneath(const Links& links, const Link& top) {
    std::set<uint32_t> beneath;
    std::vector<const Link*> pending{&top};
    while (!pending.empty()) {
        const Link& above = *pending.back();
        pending.pop_back();
        for (const auto& [index, link] : links) {
            const bool carries = above.lower == index || link.master == above.index;
            if (carries && beneath.insert(index).second) {
                pending.push_back(&link);
            }
        }
    }
    beneath.erase(top.index);
    return beneath;
}

const Link* find_link(const Links& links, std::string_view name) {
    for (const auto& [index, link] : links) {
        if (link.name == name) {
            return &link;
        }
    }
    return nullptr;
}

std::vector<std::string> stacking_warnings(const Links& links, const std::vector<Link>& watched) {
    std::vector<std::string> warnings;
    for (const Link& upper : watched) {
        const std::set<uint32_t> beneath = devices_beneath(links, upper);
        for (const Link& lower : watched) {
            if (beneath.contains(lower.index)) {
                warnings.push_back(fmt::format(
                    "{} is stacked on {}: a packet that crosses both is in the totals twice",
                    upper.name, lower.name));
            }
        }
    }
    return warnings;
}

}  // namespace tusk
