#include "annotate/owners/cgroup_names.h"

#include "base/text.h"

namespace tusk {
namespace {

std::string_view id_in(std::string_view name) {
    constexpr size_t id_length = 64;
    name = name.substr(0, name.rfind(".scope"));
    const std::string_view id = name.substr(name.find_last_not_of("0123456789abcdef") + 1);
    return id.size() == id_length ? id : "";
}

std::string_view container_in(std::string_view name) {
    constexpr size_t short_id_length = 12;
    constexpr std::pair<std::string_view, std::string_view> named[] = {
        {"lxc.payload.", ""}, {"systemd-nspawn@", ".service"}, {"machine-", ".scope"}};
    for (const auto& [front, back] : named) {
        if (name.starts_with(front) && name.ends_with(back)) {
            return name.substr(front.size(), name.size() - front.size() - back.size());
        }
    }
    return id_in(name).substr(0, short_id_length);
}

std::string_view unit_in(std::string_view name) {
    return name.ends_with(".service") || name.ends_with(".scope") || name.ends_with(".mount") ? name
                                                                                              : "";
}

std::string_view innermost(std::string_view cgroup, std::string_view (*part_of)(std::string_view)) {
    std::string_view found;
    for (const std::string_view name : split(cgroup, '/')) {
        found = part_of(name).empty() ? found : part_of(name);
    }
    return found;
}

}  // namespace

std::string container_id_in(std::string_view cgroup) {
    return std::string(innermost(cgroup, id_in));
}

Owner owner_in(std::string_view cgroup) {
    return {.cgroup = std::string(cgroup),
            .container = std::string(innermost(cgroup, container_in)),
            .unit = std::string(innermost(cgroup, unit_in))};
}

}  // namespace tusk
