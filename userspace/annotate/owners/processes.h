// What /proc says of processes.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include <optional>
#include "base/time.h"

namespace tusk {

// The highest first: a new socket most often belongs to a new process.
std::vector<uint32_t> list_processes();

// By socket inode, the first of `pids` that holds it. Looking into another user's process takes
// CAP_SYS_PTRACE and CAP_DAC_READ_SEARCH. Gives up at `deadline` on the boot clock.
std::map<uint64_t, uint32_t> find_holders(const std::set<uint64_t>& inodes,
                                          const std::vector<uint32_t>& pids, Duration deadline);

struct Process {
    std::string command;
    uint32_t uid = 0;
    std::string cgroup;
};
// Empty if it has gone.
std::optional<Process> describe_process(uint32_t pid);

struct User {
    std::string name;  // the number, if there is no name
    std::string home;
};
User find_user(uint32_t uid);

// Where version 2 is mounted: alone, or beside version 1.
inline constexpr const char* cgroup_roots[] = {"/sys/fs/cgroup", "/sys/fs/cgroup/unified"};

// The path of every cgroup of version 2, by its id.
std::map<uint64_t, std::string> list_cgroups();

}  // namespace tusk
