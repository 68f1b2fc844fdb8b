#include "annotate/owners/survey.h"

#include <algorithm>
#include <utility>
#include "annotate/owners/socket_tables.h"

namespace tusk {
namespace {

constexpr Duration longest_search = std::chrono::seconds(2);

}  // namespace

std::vector<Socket> Surveyor::list(const Downlinks& downlinks, const std::set<uint64_t>& in_use) {
    std::vector<Socket> sockets = list_own_sockets();
    residents_ = find_residents(downlinks, residents_);
    for (const auto& [id, pid] : residents_) {
        for (Socket& socket : list_sockets_around(pid)) {
            socket.network = network_of(id);
            sockets.push_back(socket);
        }
    }
    std::erase_if(sockets, [](const Socket& socket) { return socket.id == 0; });

    std::set<uint64_t> wanted;
    auto before = std::exchange(found_, {});
    for (const Socket& socket : sockets) {
        if (!found_.insert(before.extract(socket.id)).inserted || in_use.contains(socket.id)) {
            wanted.insert(socket.id);
        }
    }
    if (!wanted.empty()) {
        find_processes(wanted);
    }
    mentioned_.clear();
    for (Socket& socket : sockets) {
        const Holder of_socket = socket.holder.value_or(Holder());
        const auto& [pid, process] = found_[socket.id];
        Holder& holder = socket.holder.emplace(
            pid != 0 ? Holder{pid, process.uid, mention(process.cgroup)}
                     : Holder{0, of_socket.uid, mention(path_of(of_socket.cgroup))});
        process.command.copy(holder.command.data(), holder.command.size() - 1);
    }
    return sockets;
}

// It looks where the sockets were found last time, and then into every process.
void Surveyor::find_processes(const std::set<uint64_t>& inodes) {
    std::set<uint32_t> likely;
    for (const uint64_t inode : inodes) {
        likely.insert(found_[inode].pid);
    }
    std::vector<uint32_t> pids = list_processes();
    std::stable_partition(pids.begin(), pids.end(),
                          [&](uint32_t pid) { return likely.contains(pid); });
    std::map<uint32_t, std::optional<Process>> described;
    for (const auto& [inode, pid] : find_holders(inodes, pids, boot_clock() + longest_search)) {
        const auto [entry, is_new] = described.try_emplace(pid);
        std::optional<Process>& process = entry->second;
        if (is_new) {
            process = describe_process(pid);
        }
        if (process) {
            found_[inode] = {pid, *process};
        }
    }
}

uint64_t Surveyor::mention(const std::string& cgroup) {
    return mentioned_.try_emplace(std::hash<std::string>()(cgroup), cgroup).first->first;
}

const std::string& Surveyor::path_of(uint64_t cgroup_id) {
    if (cgroup_id != 0 && !paths_.contains(cgroup_id)) {
        paths_ = list_cgroups();
    }
    return paths_[cgroup_id];
}

}  // namespace tusk
