// What /proc says of processes.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "base/time.h"
#include "model/window.h"

namespace tusk {

// The highest first: a new socket most often belongs to a new process.
std::vector<uint32_t> list_processes();

// By socket inode, the first of `pids` that holds it. Looking into another user's process takes
// CAP_SYS_PTRACE and CAP_DAC_READ_SEARCH. Gives up at `deadline` on the boot clock.
std::map<uint64_t, uint32_t> find_holders(const std::set<uint64_t>& inodes,
                                          const std::vector<uint32_t>& pids, Duration deadline);

// Empty if the process has gone.
Owner describe_process(uint32_t pid);

// The number, if there is no name.
std::string user_name(uint32_t uid);

// The path of every cgroup of version 2, by its id.
std::map<uint64_t, std::string> list_cgroups();

// The short id that Docker, Podman, containerd and CRI-O give, or the name of an LXC or nspawn
// container. Empty for any other cgroup.
std::string container_of(std::string_view cgroup);

}  // namespace tusk
