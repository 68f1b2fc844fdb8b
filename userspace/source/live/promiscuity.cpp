#include "source/live/promiscuity.h"

#include <linux/if_packet.h>
#include <sys/socket.h>

#include "base/error.h"
#include "source/live/access.h"

namespace tusk {

Promiscuity::Promiscuity() : socket_(::socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0)) {
    if (!socket_) {
        throw Error("cannot open the packet socket for --promiscuous: " + packet_socket_obstacle());
    }
}

void Promiscuity::add(const Link& link) {
    if (change(PACKET_ADD_MEMBERSHIP, link) < 0) {
        const int code = errno;
        throw SystemError("cannot make " + link.name + " promiscuous", code);
    }
}

void Promiscuity::remove(const Link& link) {
    change(PACKET_DROP_MEMBERSHIP, link);  // a device that is gone took its membership along
}

int Promiscuity::change(int option, const Link& link) {
    const packet_mreq membership{.mr_ifindex = static_cast<int>(link.index),
                                 .mr_type = PACKET_MR_PROMISC};
    return ::setsockopt(socket_.get(), SOL_PACKET, option, &membership, sizeof(membership));
}

}  // namespace tusk
