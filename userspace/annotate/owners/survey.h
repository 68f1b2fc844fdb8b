#pragma once

#include <cstdint>
#include <map>
#include <set>

#include "annotate/owners/directory.h"

namespace tusk {

// Brings a directory up to date from the kernel. Only sockets that are new cost a look into /proc.
class Surveyor {
public:
    // Sockets that have gone are remembered for `memory`.
    explicit Surveyor(Duration memory) : memory_(memory) {}

    // The owners of the sockets `in_use` are looked for again, as processes fork and rename
    // themselves. Throws SystemError.
    void survey(SocketDirectory& directory, const std::set<uint64_t>& in_use);

private:
    void survey_neighbours(SocketDirectory& directory, Duration now);
    void find_owners(const std::vector<KnownSocket*>& wanted);
    Owner describe_socket(const Socket& socket);

    Duration memory_;
    std::map<int32_t, uint32_t> residents_;  // a process in each neighbour
    std::map<uint64_t, std::string> cgroups_;
};

}  // namespace tusk
