#pragma once

#include <map>
#include <set>
#include <unordered_map>
#include "annotate/owner_source.h"
#include "annotate/owners/container_files.h"
#include "annotate/owners/socket_registry.h"

namespace tusk {

// The names of the cgroups and users that hold sockets. Looking one up can block, so that is done
// between `take_questions` and `take_answers`, without this object.
class Workloads {
public:
    struct Lookups {
        struct Cgroup {
            uint64_t id = 0;
            std::string path;
            std::optional<ContainerNames> names;
        };
        std::vector<Cgroup> cgroups;
        std::map<uint32_t, std::string> users;

        void answer();
    };

    void note_cgroup(uint64_t id, const std::string& path);
    void note_user(uint32_t uid) {
        if (!users_.contains(uid)) {
            unnamed_users_.insert(uid);
        }
    }
    Lookups take_questions(Duration now);
    void take_answers(const Lookups& lookups);
    // Returns whether it forgot any cgroup.
    bool forget_unused(const SocketRegistry& sockets);

    // Each field is set only if all the holders agree on it.
    Owner owner_of(std::span<const Holder> holders) const;
    OwnerNames names_of(std::span<const Holder> holders) const;

private:
    struct Cgroup {
        Owner owner;
        std::string workload;
    };
    struct Retry {
        Duration due{};
        int tries = 0;
    };

    Owner owner_of(const Holder& holder) const;

    std::unordered_map<uint64_t, Cgroup> cgroups_;
    size_t cgroups_limit_ = 1024;
    std::map<uint64_t, Retry> unnamed_cgroups_;
    std::map<uint32_t, std::string> users_;
    std::set<uint32_t> unnamed_users_;
};

}  // namespace tusk
