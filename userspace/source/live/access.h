// What this process may do, and what to tell the user when it may not.
#pragma once

#include <string>
#include <vector>

#include "source/live/hook_choice.h"

namespace tusk {

// Each names the cause and the cure, or is empty if the way is open. Neither touches an interface.
std::string bpf_obstacle();
std::string packet_socket_obstacle();

struct EngineChoice {
    Engine engine = Engine::kernel;
    std::string warning;  // why `auto` had to settle for the socket hook
};

// Throws Error if the hook is out of reach.
EngineChoice choose_engine(Hook hook);

// What following interfaces needs after the start.
std::vector<int> capabilities_for_following(Engine engine, bool has_globs);

}  // namespace tusk
