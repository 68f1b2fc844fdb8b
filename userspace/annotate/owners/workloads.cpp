#include "annotate/owners/workloads.h"

#include <algorithm>
#include <unordered_set>
#include <utility>
#include "annotate/owners/cgroup_names.h"
#include "annotate/owners/processes.h"
#include "base/text.h"
#include "base/whole_integer.h"
#include "model/flow_fields.h"

namespace tusk {
namespace {

constexpr int most_tries = 5;
constexpr Duration first_pause = std::chrono::milliseconds(250);  // and then four times the last
constexpr size_t most_at_once = 32;

// For a path under /user.slice/user-UID.slice.
std::string home_of_slice(std::string_view cgroup) {
    const auto uid = take_prefix(cgroup, "/user.slice/user-")
                         ? whole_integer<uint32_t>(cgroup.substr(0, cgroup.find('.')), 10)
                         : std::nullopt;
    return uid ? find_user(*uid).home : "";
}

template <typename Field>
void keep_if_equal(Field& field, const Field& other) {
    field = field == other ? field : Field();
}

}  // namespace

void Workloads::Lookups::answer() {
    for (Cgroup& cgroup : cgroups) {
        cgroup.names = find_container_names(cgroup.path, home_of_slice(cgroup.path));
    }
    for (auto& [uid, name] : users) {
        name = find_user(uid).name;
    }
}

void Workloads::note_cgroup(uint64_t id, const std::string& path) {
    if (!cgroups_.contains(id)) {
        const Owner owner = owner_in(path);
        cgroups_[id] = {owner, owner.workload()};
        if (owner.unit.empty() || !container_id_in(path).empty()) {
            unnamed_cgroups_[id] = {};
        }
    }
}

// A runtime may write its file only after the container has started.
Workloads::Lookups Workloads::take_questions(Duration now) {
    Lookups lookups;
    std::erase_if(unnamed_cgroups_, [this](const auto& entry) {
        return entry.second.tries == most_tries || !cgroups_.contains(entry.first);
    });
    for (auto& [id, retry] : unnamed_cgroups_) {
        if (now >= retry.due && lookups.cgroups.size() < most_at_once) {
            lookups.cgroups.push_back({id, cgroups_.at(id).owner.cgroup});
            retry.due = now + first_pause * (1 << 2 * retry.tries++);
        }
    }
    for (const uint32_t uid : std::exchange(unnamed_users_, {})) {
        lookups.users[uid] = "";
    }
    return lookups;
}

void Workloads::take_answers(const Lookups& lookups) {
    for (const auto& [id, path, names] : lookups.cgroups) {
        if (const auto known = cgroups_.find(id); names && known != cgroups_.end()) {
            Owner& owner = known->second.owner;
            owner.container_name = names->name;
            owner.pod = names->pod;
            owner.pod_namespace = names->pod_namespace;
            known->second.workload = owner.workload();
            unnamed_cgroups_.erase(id);
        }
    }
    users_.insert(lookups.users.begin(), lookups.users.end());
}

bool Workloads::forget_unused(const SocketRegistry& sockets) {
    if (cgroups_.size() + users_.size() < cgroups_limit_) {
        return false;
    }
    std::unordered_set<uint64_t> cgroups;
    std::unordered_set<uint32_t> users;
    sockets.for_each_holder([&](const Holder& holder) {
        cgroups.insert(holder.cgroup);
        users.insert(holder.uid);
    });
    std::erase_if(cgroups_, [&](const auto& entry) { return !cgroups.contains(entry.first); });
    std::erase_if(users_, [&](const auto& entry) { return !users.contains(entry.first); });
    cgroups_limit_ = std::max(cgroups_limit_, 2 * (cgroups_.size() + users_.size()));
    return true;
}

Owner Workloads::owner_of(const Holder& holder) const {
    const auto cgroup = cgroups_.find(holder.cgroup);
    const auto user = users_.find(holder.uid);
    Owner owner = cgroup == cgroups_.end() ? Owner() : cgroup->second.owner;
    owner.process = holder.command.data();
    owner.pid = holder.pid;
    owner.user = user == users_.end() ? std::to_string(holder.uid) : user->second;
    return owner;
}

Owner Workloads::owner_of(std::span<const Holder> holders) const {
    Owner common = holders.empty() ? Owner() : owner_of(holders.front());
    for (size_t i = 1; i < holders.size(); ++i) {
        const Owner other = owner_of(holders[i]);
        for_each_field_of<Owner>(
            [&](const auto& field) { keep_if_equal(common.*field.member, other.*field.member); });
    }
    return common;
}

OwnerNames Workloads::names_of(std::span<const Holder> holders) const {
    const auto names_of_one = [this](const Holder& holder) {
        const auto cgroup = cgroups_.find(holder.cgroup);
        return OwnerNames{holder.command.data(),
                          cgroup == cgroups_.end() ? "" : cgroup->second.workload,
                          unnamed_cgroups_.contains(holder.cgroup) && cgroup != cgroups_.end() &&
                              !cgroup->second.owner.container.empty()};
    };
    OwnerNames common = holders.empty() ? OwnerNames() : names_of_one(holders.front());
    for (size_t i = 1; i < holders.size(); ++i) {
        const OwnerNames other = names_of_one(holders[i]);
        keep_if_equal(common.process, other.process);
        keep_if_equal(common.workload, other.workload);
    }
    return common;
}

}  // namespace tusk
