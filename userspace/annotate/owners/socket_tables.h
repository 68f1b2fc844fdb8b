// The TCP and UDP sockets of a network namespace. Neither way needs any privilege. A socket's id is
// its inode, which is 0 once it is closed and before it is accepted. Its holder has only a user and
// perhaps a cgroup.
#pragma once

#include <cstdint>
#include <vector>

#include "annotate/owners/socket.h"

namespace tusk {

// Those of our own namespace, by sock_diag, or from /proc where the kernel lacks that.
std::vector<Socket> list_own_sockets();

// Those of the namespace that a process is in, from /proc: sock_diag would have to enter it,
// which takes CAP_SYS_ADMIN.
std::vector<Socket> list_sockets_around(uint32_t pid);

}  // namespace tusk
