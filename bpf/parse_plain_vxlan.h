// For --inner, parses in place a plain packet in VXLAN in a plain packet.
#pragma once

#include "bpf/parse_plain.h"
#include "bpf/parse_tunnel.h"

enum { VXLAN_OVERHEAD = UDP_BYTES + VXLAN_BYTES + ETHERNET_BYTES };

// Gives a plain packet that may be a tunnel the key of the one inside. After false, parse it anew.
TUSK_FUNCTION tusk_enter_plain_vxlan(tusk_frame* frame, struct tusk_packet* packet) {
    if (!packet || proto_of(&packet->key) != IP_UDP || !is_vxlan_port(dport_of(&packet->key))) {
        return false;
    }
    const __u8* udp;
    __u32 headers = VXLAN_OVERHEAD + IPV4_BYTES;
    if (find_plain_network(frame, &udp, &packet->network) == on_wire(ETHER_IPV6)) {
        TUSK_OPAQUE(udp);  // only constants may be added to a packet pointer
        udp += IPV6_BYTES - IPV4_BYTES;
        headers += IPV6_BYTES - IPV4_BYTES;
    }
    TUSK_OPAQUE(udp);
    udp += IPV4_BYTES;
    const __u8* vxlan = udp + UDP_BYTES;
    const __u8* inner = udp + VXLAN_OVERHEAD;
    const __u32 outer_bytes = packet->bytes;
    if (inner > frame_end(frame) || outer_bytes < headers || !is_vxlan(vxlan)) {
        return false;
    }
    packet->tunnel_id = virtual_network_of(vxlan);
    if (!parse_plain_layer(frame, raw_16(inner - 2), inner, outer_bytes - headers, packet)) {
        return false;
    }
    packet->bytes = outer_bytes;
    packet->key.head |= TUSK_TUNNEL_VXLAN << TUSK_HEAD_TUNNEL_SHIFT;
    return !may_be_tunnel(&packet->key);
}
