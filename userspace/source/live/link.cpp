#include "source/live/link.h"

#include <fmt/core.h>

#include <set>
#include <vector>

namespace tusk {

const Link* find_link(const Links& links, std::string_view name) {
    for (const auto& [index, link] : links) {
        if (link.name == name) {
            return &link;
        }
    }
    return nullptr;
}

bool is_stacked_on(const Links& links, const Link& upper, const Link& lower) {
    std::set<uint32_t> beneath;
    std::vector<const Link*> pending{&upper};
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
    return beneath.contains(lower.index);
}

std::optional<std::string> stacking_warning(const Links& links, const Link& a, const Link& b) {
    const bool a_is_upper = is_stacked_on(links, a, b);
    if (!a_is_upper && !is_stacked_on(links, b, a)) {
        return std::nullopt;
    }
    return fmt::format("{} is stacked on {}: a packet that crosses both is in the totals twice",
                       (a_is_upper ? a : b).name, (a_is_upper ? b : a).name);
}

}  // namespace tusk
