#pragma once

#include <set>
#include <string>
#include <vector>

#include "source/live/link.h"

namespace tusk {

// The interfaces that were asked for, by name or by glob.
class Selection {
public:
    // No patterns mean the default route's interface. Throws Error if there is none, or if a
    // plain name is not among `links`. A glob may match nothing yet.
    Selection(const std::vector<std::string>& patterns, const Links& links);

    bool matches(const std::string& name) const;
    bool is_named(const std::string& name) const { return names_.contains(name); }
    size_t name_count() const { return names_.size(); }
    bool has_globs() const { return !globs_.empty(); }
    std::vector<std::string> idle_glob_warnings(const Links& links) const;

private:
    std::set<std::string> names_;
    std::set<std::string> globs_;
};

}  // namespace tusk
