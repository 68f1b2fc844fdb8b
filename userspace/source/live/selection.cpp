#include "source/live/selection.h"

#include <fmt/core.h>
#include <fnmatch.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "source/live/default_route.h"

namespace tusk {
namespace {

bool is_glob(const std::string& pattern) {
    const bool has_brackets = pattern.find(']', pattern.find('[')) != std::string::npos;
    return has_brackets || pattern.find_first_of("*?") != std::string::npos;
}

bool glob_matches(const std::string& glob, const std::string& name) {
    return ::fnmatch(glob.c_str(), name.c_str(), 0) == 0;
}

std::string some_names(const Links& links) {
    constexpr size_t most_shown = 8;
    std::vector<std::string> names;
    for (const auto& [index, link] : links) {
        if (names.size() == most_shown) {
            return fmt::format("{} and {} more", joined(names, ", "), links.size() - most_shown);
        }
        names.push_back(link.name);
    }
    return joined(names, ", ");
}

std::set<std::string> default_route_names(const Links& links) {
    std::set<std::string> names;
    for (const uint32_t index : default_route_interfaces()) {
        if (links.contains(index)) {
            names.insert(links.at(index).name);
        }
    }
    if (names.empty()) {
        throw Error("there is no default route to take an interface from; name one with -i: " +
                    some_names(links));
    }
    return names;
}

}  // namespace

Selection::Selection(const std::vector<std::string>& patterns, const Links& links) {
    if (patterns.empty()) {
        names_ = default_route_names(links);
    }
    for (const std::string& pattern : patterns) {
        if (find_link(links, pattern) != nullptr) {
            names_.insert(pattern);
        } else if (is_glob(pattern)) {
            globs_.insert(pattern);
        } else {
            throw Error(fmt::format("no such interface '{}'; {}", pattern,
                                    pattern == "any" ? "-i '*' watches them all"
                                                     : "this host has " + some_names(links)));
        }
    }
}

bool Selection::matches(const std::string& name) const {
    return is_named(name) || std::ranges::any_of(globs_, [&](const std::string& glob) {
               return glob_matches(glob, name);
           });
}

std::vector<std::string> Selection::idle_glob_warnings(const Links& links) const {
    std::vector<std::string> warnings;
    for (const std::string& glob : globs_) {
        if (std::ranges::none_of(
                links, [&](const auto& entry) { return glob_matches(glob, entry.second.name); })) {
            warnings.push_back(fmt::format("no interface matches '{}' yet", glob));
        }
    }
    return warnings;
}

}  // namespace tusk
