#include "agent/service_notice.h"

#include <sys/socket.h>
#include <sys/un.h>

#include <cstddef>

#include "base/descriptor.h"
#include "base/environment.h"
#include "base/error.h"
#include "base/log.h"

namespace tusk {

void notify_service_manager(std::string_view state) {
    const std::string_view path = environment("NOTIFY_SOCKET");
    if (path.empty()) {
        return;
    }
    sockaddr_un address{.sun_family = AF_UNIX};
    const size_t length = path.copy(address.sun_path, sizeof(address.sun_path));
    if (path.starts_with('@')) {
        address.sun_path[0] = '\0';  // an abstract name
    }
    const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + length);
    const Descriptor socket(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    if (::sendto(socket.get(), state.data(), state.size(), 0,
                 reinterpret_cast<const sockaddr*>(&address), size) < 0) {
        log_warning(SystemError("cannot reach the service manager at NOTIFY_SOCKET").what());
    }
}

}  // namespace tusk
