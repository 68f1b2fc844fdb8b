#include "base/descriptor.h"

#include <poll.h>

#include "base/error.h"

namespace tusk {

void write_all(int fd, std::string_view bytes, std::string_view what) {
    while (!bytes.empty()) {
        const ssize_t written = ::write(fd, bytes.data(), bytes.size());
        const int code = errno;
        if (written >= 0) {
            bytes.remove_prefix(static_cast<size_t>(written));
        } else if (code == EAGAIN) {
            pollfd writable{.fd = fd, .events = POLLOUT};
            ::poll(&writable, 1, -1);
        } else if (code != EINTR) {
            throw SystemError("cannot write to " + std::string(what), code);
        }
    }
}

}  // namespace tusk
