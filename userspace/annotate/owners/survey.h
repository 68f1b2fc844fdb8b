#pragma once

#include <map>
#include <set>
#include <unordered_map>
#include <vector>
#include "annotate/owners/namespaces.h"
#include "annotate/owners/processes.h"
#include "annotate/owners/socket.h"

namespace tusk {

// Lists sockets and their holders from /proc, where the hook cannot be loaded. Only sockets that
// are new cost a look into processes.
class Surveyor {
public:
    static constexpr NetworkId own_network = 0;
    static NetworkId network_of(int32_t id) { return static_cast<NetworkId>(id) + 1; }

    // The holders of the sockets `in_use` are looked for again, as processes fork and rename
    // themselves. Throws SystemError.
    std::vector<Socket> list(const Downlinks& downlinks, const std::set<uint64_t>& in_use);
    // The paths of the cgroups that the latest list mentions.
    const std::map<uint64_t, std::string>& cgroups() const { return mentioned_; }

private:
    void find_processes(const std::set<uint64_t>& inodes);
    uint64_t mention(const std::string& cgroup);
    const std::string& path_of(uint64_t cgroup_id);

    struct Found {
        uint32_t pid = 0;  // 0: none that may be looked into
        Process process;
    };
    std::unordered_map<uint64_t, Found> found_;  // by inode
    Residents residents_;
    std::map<uint64_t, std::string> paths_;  // by the kernel's id
    std::map<uint64_t, std::string> mentioned_;
};

}  // namespace tusk
