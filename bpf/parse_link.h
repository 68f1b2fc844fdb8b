// From the start of a frame to its IP header: Ethernet, VLAN, LLC/SNAP, MPLS and PPPoE.
#pragma once

#include "bpf/packet.h"
#include "bpf/port.h"

enum { TUSK_MAX_LINK_HEADERS = 16 };  // each tag and label is one
enum { UNKNOWN_PROTOCOL = 0xffff };

TUSK_INLINE void step(struct tusk_cursor* cursor, __u32 length, __u32 protocol) {
    cursor->offset += length;
    cursor->protocol = protocol;
}

TUSK_INLINE __u32 type_or_llc(__u32 type) {
    return type <= ETHER_MAX_LENGTH ? TUSK_LLC : type;
}

// MPLS does not name what it carries. The first four bits tell; 0 is a pseudowire's control word.
TUSK_INLINE void step_over_mpls(struct tusk_cursor* cursor, const __u8* header) {
    const bool bottom_of_stack = header[2] & 1;
    const __u32 version = header[4] >> 4;
    if (!bottom_of_stack) {
        step(cursor, 4, ETHER_MPLS);
    } else if (version == 0) {
        step(cursor, 8, TUSK_ETHERNET);
    } else {
        step(cursor, 4, version == 4 ? ETHER_IPV4 : version == 6 ? ETHER_IPV6 : UNKNOWN_PROTOCOL);
    }
}

TUSK_INLINE void step_over_pppoe(struct tusk_cursor* cursor, const __u8* header) {
    const bool compressed = header[6] & 1;
    const __u32 ppp = compressed ? header[6] : read_16(header + 6);
    step(cursor, compressed ? 7 : 8,
         ppp == 0x21     ? ETHER_IPV4
         : ppp == 0x57   ? ETHER_IPV6
         : ppp == 0x0281 ? ETHER_MPLS
                         : UNKNOWN_PROTOCOL);
}

TUSK_INLINE void step_over_llc(struct tusk_cursor* cursor, const __u8* header) {
    // With any organisation code but 0 (or 802.1H's 0xf8), the last field is no EtherType.
    const bool carries_ethertype =
        read_32(header) == 0xaaaa0300 && header[4] == 0 && (header[5] == 0 || header[5] == 0xf8);
    const __u32 type = read_16(header + 6);
    step(cursor, 8, carries_ethertype && type > ETHER_MAX_LENGTH ? type : UNKNOWN_PROTOCOL);
}

TUSK_INLINE bool is_vlan(__u32 protocol) {
    return protocol == ETHER_VLAN || protocol == ETHER_QINQ || protocol == ETHER_QINQ_OLD;
}

// Moves past one link header. Returns TUSK_IP to go on.
TUSK_FUNCTION tusk_step_over_link(tusk_frame* frame, struct tusk_cursor* cursor) {
    if (!cursor) {
        return TUSK_MALFORMED;
    }
    TUSK_HEADER_BUFFER(header, 8);
    const __u32 protocol = cursor->protocol;
    if (protocol == TUSK_ETHERNET || is_vlan(protocol)) {
        const __u32 length = protocol == TUSK_ETHERNET ? ETHERNET_BYTES : VLAN_BYTES;
        if (!frame_copy(frame, cursor->offset + length - 2, header, 2)) {
            return TUSK_MALFORMED;
        }
        step(cursor, length, type_or_llc(read_16(header)));
        return TUSK_IP;
    }
    // No IP packet fits behind fewer than eight bytes of the other headers.
    if (!frame_copy(frame, cursor->offset, header, sizeof header)) {
        return TUSK_NON_IP;
    }
    if (protocol == ETHER_MPLS || protocol == ETHER_MPLS_MULTICAST) {
        step_over_mpls(cursor, header);
    } else if (protocol == ETHER_PPPOE) {
        step_over_pppoe(cursor, header);
    } else if (protocol == TUSK_LLC) {
        step_over_llc(cursor, header);
    } else {
        return TUSK_NON_IP;
    }
    return TUSK_IP;
}

TUSK_INLINE int find_network(tusk_frame* frame, struct tusk_cursor* cursor) {
    TUSK_UNROLL
    for (int headers = 0; headers <= TUSK_MAX_LINK_HEADERS; headers++) {
        if (cursor->protocol == ETHER_IPV4 || cursor->protocol == ETHER_IPV6) {
            return TUSK_IP;
        }
        const int verdict = tusk_step_over_link(frame, cursor);
        if (verdict != TUSK_IP) {
            return verdict;
        }
    }
    return TUSK_MALFORMED;
}
