#include "base/descriptor.h"

#include <poll.h>

#include "base/error.h"

namespace tusk {

bool await_writable(int fd, int timeout_ms) {
    pollfd writable{.fd = fd, .events = POLLOUT};
    return ::poll(&writable, 1, timeout_ms) != 0;
}

void write_all(int fd, std::string_view bytes, std::string_view what) {
    while (!bytes.empty()) {
        const ssize_t written = ::write(fd, bytes.data(), bytes.size());
        const int code = errno;
        if (written >= 0) {
            bytes.remove_prefix(static_cast<size_t>(written));
        } else if (code == EAGAIN) {
            await_writable(fd, -1);
        } else if (code != EINTR) {
            throw SystemError("cannot write to " + std::string(what), code);
        }
    }
}

}  // namespace tusk
