#include "source/live/network_cookie.h"

#include <sys/socket.h>
#include "base/descriptor.h"
#include "base/error.h"

namespace tusk {

uint64_t network_cookie() {
    const Descriptor socket(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    uint64_t cookie = 0;
    socklen_t size = sizeof cookie;
    if (::getsockopt(socket.get(), SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &size) < 0) {
        throw SystemError("cannot identify the network namespace");
    }
    return cookie;
}

}  // namespace tusk
