#include "sink/export/tcp_transport.h"

#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <thread>

#include "base/error.h"

namespace tusk {
namespace {

// Without it, a collector whose host vanished would hold the connection for a quarter of an hour.
constexpr unsigned dead_peer_milliseconds = 60'000;

}  // namespace

void TcpTransport::begin_burst(size_t /*bytes*/, Duration /*span*/) {
    const Duration now = boot_clock();
    deadline_ = now + options_.timeout;
    if (socket_ && wait_for_socket(socket_.get(), POLLRDHUP, now)) {
        disconnect(ECONNRESET);
    }
    if (!socket_ && now >= impatient_until_) {
        connect();
    }
    if (socket_ && flush() && now >= impatient_until_) {
        log_.succeeded();
    }
}

void TcpTransport::send(const ExportMessage& message) {
    if (!socket_ || !flush()) {
        log_.lost(message.records);
        return;
    }
    unsent_.assign(message.bytes.begin(), message.bytes.end());
    unacknowledged_.push_back({written_ + unsent_.size(), message.records});
    flush();
    forget_acknowledged();
}

void TcpTransport::finish() {
    const Duration now = boot_clock();
    deadline_ = now + (now < impatient_until_ ? options_.timeout / 3 : options_.timeout);
    while (socket_ && !unacknowledged_.empty()) {
        if (const int code = take_socket_error(socket_.get());
            code != 0 || boot_clock() >= deadline_) {
            disconnect(code != 0 ? code : ETIMEDOUT);
            break;
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(5));  // no event tells of an ACK
        flush();
        forget_acknowledged();
    }
    socket_ = {};
    log_.finish(!options_.live);
}

void TcpTransport::connect() {
    const SocketAddress& address = addresses_.front();
    for (size_t tries = 1;; ++tries) {
        Descriptor socket(
            ::socket(address.family(), SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
        int code = socket && ::connect(socket.get(), address.get(), address.size) == 0 ? 0 : errno;
        if (code == EINPROGRESS) {
            code = wait_until_writable(socket.get()) ? take_socket_error(socket.get()) : ETIMEDOUT;
        }
        if (code == 0) {
            ::setsockopt(socket.get(), IPPROTO_TCP, TCP_USER_TIMEOUT, &dead_peer_milliseconds,
                         sizeof dead_peer_milliseconds);
            socket_ = std::move(socket);
            restarted_ = true;
            return;
        }
        std::rotate(addresses_.begin(), addresses_.begin() + 1, addresses_.end());
        if (code == ETIMEDOUT || tries == addresses_.size()) {
            log_.failed(SystemError("cannot connect to " + collector_, code).what());
            return;
        }
    }
}

void TcpTransport::disconnect(int code) {
    log_.failed(SystemError("lost the connection to " + collector_, code).what());
    forget_acknowledged();
    for (const Unacknowledged& message : unacknowledged_) {
        log_.lost(message.records);
    }
    unacknowledged_.clear();
    unsent_.clear();
    written_ = 0;
    // What was counted as lost must not trickle out after the close.
    const linger abort{.l_onoff = 1, .l_linger = 0};
    ::setsockopt(socket_.get(), SOL_SOCKET, SO_LINGER, &abort, sizeof abort);
    socket_ = {};
}

// A message that is begun is never abandoned, for the collector could not find the next one.
bool TcpTransport::flush() {
    while (!unsent_.empty()) {
        const ssize_t sent = ::send(socket_.get(), unsent_.data(), unsent_.size(), MSG_NOSIGNAL);
        if (sent >= 0) {
            written_ += sent;
            unsent_.erase(unsent_.begin(), unsent_.begin() + sent);
        } else if (errno != EAGAIN) {
            disconnect(errno);
            return false;
        } else if (!wait_until_writable(socket_.get())) {
            log_.failed(collector_ + " does not keep up");
            return false;
        }
    }
    return true;
}

bool TcpTransport::wait_until_writable(int fd) {
    const Duration now = boot_clock();
    if (now < impatient_until_) {
        return false;
    }
    const bool writable =
        wait_for_socket(fd, POLLOUT, options_.live ? deadline_ : now + options_.timeout);
    if (!writable) {
        impatient_until_ = boot_clock() + options_.timeout;
    }
    return writable;
}

void TcpTransport::forget_acknowledged() {
    int in_flight = 0;
    ::ioctl(socket_.get(), SIOCOUTQ, &in_flight);
    while (!unacknowledged_.empty() && unacknowledged_.front().end + in_flight <= written_) {
        unacknowledged_.pop_front();
    }
}

}  // namespace tusk
