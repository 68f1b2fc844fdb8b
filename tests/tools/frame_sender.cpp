#include "tests/tools/frame_sender.h"

#include <linux/if_packet.h>
#include <net/if.h>
#include <sched.h>
#include <sys/socket.h>

#include "base/error.h"

namespace tusk::testing {

FrameSender::FrameSender(const std::string& interface) : socket_(socket(AF_PACKET, SOCK_RAW, 0)) {
    if (!socket_) {
        throw SystemError("cannot open a packet socket");
    }
    const sockaddr_ll address{.sll_family = AF_PACKET,
                              .sll_ifindex = static_cast<int>(if_nametoindex(interface.c_str()))};
    if (address.sll_ifindex == 0 ||
        bind(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
        throw SystemError("cannot send on " + interface);
    }
}

void FrameSender::send(const Bytes& frame) {
    frames_[queued_++] = frame;
    if (queued_ == batch) {
        flush();
    }
}

void FrameSender::flush() {
    std::array<iovec, batch> buffers{};
    std::array<mmsghdr, batch> messages{};
    for (size_t i = 0; i < queued_; ++i) {
        buffers[i] = {frames_[i].data(), frames_[i].size()};
        messages[i].msg_hdr = {.msg_iov = &buffers[i], .msg_iovlen = 1};
    }
    for (size_t sent = 0; sent < queued_;) {
        const int result =
            sendmmsg(socket_.get(), &messages[sent], static_cast<unsigned>(queued_ - sent), 0);
        if (result >= 0) {
            sent += result;
        } else if (errno == ENOBUFS) {
            sched_yield();
        } else {
            throw SystemError("cannot send a frame");
        }
    }
    queued_ = 0;
}

}  // namespace tusk::testing
