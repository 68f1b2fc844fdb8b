#include "annotate/owners/survey.h"

#include <algorithm>

#include "annotate/owners/namespaces.h"
#include "annotate/owners/processes.h"
#include "annotate/owners/socket_tables.h"

namespace tusk {
namespace {

constexpr Duration longest_search = std::chrono::seconds(2);

void add_wanted(NetworkNamespace& space, const std::set<uint64_t>& in_use,
                std::vector<KnownSocket*>& wanted) {
    for (KnownSocket& known : space.sockets) {
        if (known.missed_at == KnownSocket::still_open &&
            (!known.owner || in_use.contains(known.socket.inode))) {
            wanted.push_back(&known);
        }
    }
}

// Where the sockets were found last time, then every process.
std::vector<uint32_t> search_order(const std::vector<KnownSocket*>& wanted) {
    std::set<uint32_t> likely;
    for (const KnownSocket* known : wanted) {
        if (known->owner) {
            likely.insert(known->owner->pid);
        }
    }
    std::vector<uint32_t> pids = list_processes();
    std::stable_partition(pids.begin(), pids.end(),
                          [&](uint32_t pid) { return likely.contains(pid); });
    return pids;
}

}  // namespace

void Surveyor::survey(SocketDirectory& directory, const std::set<uint64_t>& in_use) {
    const Duration now = boot_clock();
    directory.own.addresses = list_addresses(std::nullopt);
    directory.own.update(list_own_sockets(), now, now - memory_);
    survey_neighbours(directory, now);

    std::vector<KnownSocket*> wanted;
    add_wanted(directory.own, in_use, wanted);
    for (auto& [id, space] : directory.neighbours) {
        add_wanted(space, in_use, wanted);
    }
    if (!wanted.empty()) {
        find_owners(wanted);
    }
}

void Surveyor::survey_neighbours(SocketDirectory& directory, Duration now) {
    const auto doors = list_doors();
    residents_ = find_residents(doors, residents_);
    for (const auto& [id, pid] : residents_) {
        directory.neighbours[id].doors = doors.at(id);
        directory.neighbours[id].addresses = list_addresses(id);
    }
    // A container that has ended stays for as long as its sockets are remembered.
    for (auto& [id, space] : directory.neighbours) {
        const auto resident = residents_.find(id);
        space.update(resident == residents_.end() ? std::vector<Socket>()
                                                  : list_sockets_around(resident->second),
                     now, now - memory_);
    }
    std::erase_if(directory.neighbours, [&](const auto& entry) {
        return !residents_.contains(entry.first) && entry.second.sockets.empty();
    });
}

void Surveyor::find_owners(const std::vector<KnownSocket*>& wanted) {
    std::set<uint64_t> inodes;
    for (const KnownSocket* known : wanted) {
        inodes.insert(known->socket.inode);
    }
    const auto holders = find_holders(inodes, search_order(wanted), boot_clock() + longest_search);

    std::map<uint32_t, std::shared_ptr<const Owner>> by_pid;
    std::map<std::pair<uint32_t, uint64_t>, std::shared_ptr<const Owner>> by_socket;
    for (KnownSocket* known : wanted) {
        if (const auto holder = holders.find(known->socket.inode); holder != holders.end()) {
            auto& owner = by_pid[holder->second];
            owner = owner ? owner : std::make_shared<Owner>(describe_process(holder->second));
            known->owner = owner->pid != 0 ? owner : known->owner;
        }
        if (!known->owner) {
            auto& owner = by_socket[{known->socket.uid, known->socket.cgroup_id}];
            owner = owner ? owner : std::make_shared<Owner>(describe_socket(known->socket));
            known->owner = owner;
        }
    }
}

// What the socket itself tells, where its process may not be looked into.
Owner Surveyor::describe_socket(const Socket& socket) {
    if (socket.cgroup_id != 0 && !cgroups_.contains(socket.cgroup_id)) {
        cgroups_ = list_cgroups();
    }
    const std::string& cgroup = cgroups_[socket.cgroup_id];
    return {.user = user_name(socket.uid), .cgroup = cgroup, .container = container_of(cgroup)};
}

}  // namespace tusk
