#include "sink/export/udp_transport.h"

#include <poll.h>

#include <algorithm>
#include <thread>

#include "base/error.h"

namespace tusk {
namespace {

// A small part of the 90 or so datagrams that fit in a collector's default receive buffer.
constexpr int datagrams_back_to_back = 8;
constexpr Duration longest_live_burst = std::chrono::seconds(2);

}  // namespace

void UdpTransport::begin_burst(size_t bytes, Duration span) {
    notice_bounce();
    if (burst_arrived_ && !burst_failed_) {
        log_.succeeded();
    }
    burst_arrived_ = burst_failed_ = false;
    if (!socket_) {
        connect();
    }
    deadline_ = boot_clock() + options_.timeout;
    gap_ = Duration(std::chrono::seconds(1)) / options_.datagrams_per_second;
    if (options_.live) {  // be done before the next burst, at whatever pace that takes
        const auto datagrams = static_cast<int64_t>(bytes / options_.datagram_size + 1);
        gap_ = std::min(gap_, std::min(span / 2, longest_live_burst) / datagrams);
    }
}

void UdpTransport::send(const ExportMessage& message) {
    if (!socket_) {
        log_.lost(message.records);
        return;
    }
    pace();
    notice_bounce();
    while (::send(socket_.get(), message.bytes.data(), message.bytes.size(), 0) < 0) {
        const int code = errno;
        const Duration deadline = options_.live ? deadline_ : boot_clock() + options_.timeout;
        if (code == EAGAIN && wait_for_socket(socket_.get(), POLLOUT, deadline)) {
            continue;
        }
        fail(code, message.records);
        if (code == ENETUNREACH || code == EINVAL) {
            socket_ = {};  // the address that it sends from may be gone for good
        }
        return;
    }
    burst_arrived_ = true;
    last_records_ = message.records;
    notice_bounce();
}

void UdpTransport::finish() {
    notice_bounce();
    log_.finish(false);
}

Address UdpTransport::local_address() const {
    SocketAddress local;
    ::getsockname(socket_.get(), local.get(), &local.size);
    return local.host();
}

void UdpTransport::connect() {
    int code = 0;
    for (const SocketAddress& address : addresses_) {
        Descriptor socket(::socket(address.family(), SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
        if (socket && ::connect(socket.get(), address.get(), address.size) == 0) {
            socket_ = std::move(socket);
            restarted_ = true;
            return;
        }
        code = errno;
    }
    fail(code, 0);
}

// Time lost to the scheduler is not made up, for the collector may have lost it too.
void UdpTransport::pace() {
    const Duration now = boot_clock();
    next_datagram_ = std::max(next_datagram_, now - datagrams_back_to_back * gap_) + gap_;
    std::this_thread::sleep_for(next_datagram_ - now);
}

// An ICMP error says that a datagram was lost, but not which; the latest is the best guess.
void UdpTransport::notice_bounce() {
    if (const int code = take_socket_error(socket_.get()); code != 0) {
        fail(code, std::exchange(last_records_, 0));
    }
}

void UdpTransport::fail(int code, size_t records) {
    log_.failed(SystemError("cannot send to " + collector_, code).what());
    log_.lost(records);
    burst_failed_ = restarted_ = true;
}

}  // namespace tusk
