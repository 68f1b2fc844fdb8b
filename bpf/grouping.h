// --key: a group of flows is one flow with a masked key.
#pragma once

#include "bpf/packet.h"
#include "bpf/port.h"

TUSK_INLINE void group(struct tusk_packet* packet) {
    const struct tusk_key* mask = &settings()->key_mask;
    struct tusk_key* key = &packet->key;
    __u64 ipv4_mask = settings()->ipv4_mask;
    TUSK_OPAQUE(ipv4_mask);
    key->address[0] &= key->head & TUSK_HEAD_IPV6 ? mask->address[0] : ipv4_mask;
    key->address[1] &= mask->address[1];
    key->address[2] &= mask->address[2];
    key->address[3] &= mask->address[3];
    key->head &= mask->head;
    packet->tcp_flags = 0;  // one connection's FIN does not end the group
}
