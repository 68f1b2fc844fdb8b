// What this process may do, and what to tell the user when it may not.
#pragma once

#include <string>
#include <vector>

#include "model/meter_config.h"
#include "source/live/hook_choice.h"

namespace tusk {

// Each names the cause and the cure, or is empty if the way is open. None touches an interface.
std::string bpf_obstacle();
std::string old_kernel_obstacle();
std::string packet_socket_obstacle();

// What the kernel's hooks can use, as far as that is known before a program is loaded.
Means kernel_means(const MeterConfig& config);

// What following interfaces needs after the start.
std::vector<int> capabilities_for_following(Engine engine, bool has_globs);

// Whether programs that read the kernel's memory may be loaded.
bool may_trace();

}  // namespace tusk
