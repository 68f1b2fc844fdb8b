#include "annotate/owners/socket.h"

#include <netinet/in.h>

namespace tusk {
namespace {

Address socket_address(const uint32_t* words, bool is_ipv6) {
    const bool is_mapped = is_ipv6 && words[0] == 0 && words[1] == 0 && words[2] == htonl(0xffff);
    const auto* bytes = reinterpret_cast<const uint8_t*>(is_mapped ? words + 3 : words);
    return Address::from_bytes({bytes, is_ipv6 && !is_mapped ? 16U : 4U});
}

}  // namespace

SocketKey socket_key(uint8_t proto, bool is_ipv6, const uint32_t* local, uint16_t local_port,
                     const uint32_t* remote, uint16_t remote_port) {
    return {.proto = proto,
            .local_port = ntohs(local_port),
            .remote_port = ntohs(remote_port),
            .local = socket_address(local, is_ipv6),
            .remote = remote_port == 0 ? Address() : socket_address(remote, is_ipv6)};
}

}  // namespace tusk
