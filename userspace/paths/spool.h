#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "base/descriptor.h"
#include "paths/sighting.h"

namespace tusk::paths {

// Sightings to be read again, in order. Beyond a small buffer they go to a nameless file in TMPDIR.
class Spool {
public:
    void add(const Sighting& sighting);
    size_t size() const { return on_disk_ + buffer_.size(); }
    void replay(const std::function<void(const Sighting&)>& receive) const;

    // The same for whole lists, none of which is empty. A spool holds one kind or the other.
    void add_list(std::span<const Sighting> list);
    void replay_lists(const std::function<void(std::vector<Sighting>&)>& receive) const;

private:
    std::vector<Sighting> buffer_;
    Descriptor file_;
    size_t on_disk_ = 0;
};

}  // namespace tusk::paths
