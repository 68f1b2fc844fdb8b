#pragma once

#include <string>
#include <string_view>
#include "model/window.h"

namespace tusk {

// The 64-digit id that Docker, Podman, containerd and CRI-O give a container, or else empty.
std::string container_id_in(std::string_view cgroup);

// What a cgroup's path says on its own: `cgroup`, `container` and `unit`.
Owner owner_in(std::string_view cgroup);

}  // namespace tusk
