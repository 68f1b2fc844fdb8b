#include "sink/export/transport.h"

#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <cerrno>
#include <climits>

namespace tusk {

Transport::Transport(const Endpoint& collector, const ExportOptions& options, DeliveryLog log)
    : collector_(collector.to_string()),
      addresses_(collector.resolve()),
      options_(options),
      log_(std::move(log)) {}

bool wait_for_socket(int fd, short events, Duration deadline) {
    pollfd wanted{.fd = fd, .events = events};
    int ready = 0;
    do {
        const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - boot_clock());
        ready = ::poll(&wanted, 1, static_cast<int>(std::clamp<int64_t>(left.count(), 0, INT_MAX)));
    } while (ready < 0 && errno == EINTR);
    return ready > 0;
}

int take_socket_error(int fd) {
    int code = 0;
    socklen_t size = sizeof code;
    ::getsockopt(fd, SOL_SOCKET, SO_ERROR, &code, &size);
    return code;
}

}  // namespace tusk
