// From the start of a frame to its IP header: Ethernet and its tags, Ethernet in Ethernet,
// LLC/SNAP, MPLS and PPPoE.
#pragma once

#include "bpf/parse_unnamed.h"
#include "bpf/port.h"

enum { TUSK_MAX_LINK_HEADERS = 16 };  // each tag and label is one
enum { UNKNOWN_PROTOCOL = 0xffff, UNNAMED_PROTOCOL = 0x10000 };

TUSK_INLINE void step(struct tusk_cursor* cursor, __u32 length, __u32 protocol) {
    cursor->offset += length;
    cursor->protocol = protocol;
}

TUSK_INLINE __u32 type_or_llc(__u32 type) {
    return type <= ETHER_MAX_LENGTH ? TUSK_LLC : type;
}

// The length of a header that ends in an EtherType, and else 0.
TUSK_INLINE __u32 typed_header_bytes(__u32 protocol) {
    if (protocol == TUSK_ETHERNET) {
        return ETHERNET_BYTES;
    }
    if (is_vlan(protocol)) {
        return VLAN_BYTES;
    }
    if (protocol == ETHER_E_TAG || protocol == ETHER_CISCO_METADATA ||
        protocol == ETHER_CISCO_TIMESTAMP) {
        return 8;
    }
    return protocol == ETHER_VN_TAG ? 6 : 0;
}

// A subtype, a version, and a timestamp of 64 or 48 bits. Its end is passed as if a VLAN tag.
TUSK_INLINE void step_over_arista(struct tusk_cursor* cursor, const __u8* header) {
    const bool is_timestamp = read_16(header) == 1;
    step(cursor, header[3] == 0x20 ? 8 : 10, is_timestamp ? ETHER_VLAN : UNKNOWN_PROTOCOL);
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

// Returns whether the protocol is one that can lead to IP.
TUSK_INLINE bool step_over_untyped(struct tusk_cursor* cursor, const __u8* header) {
    const __u32 protocol = cursor->protocol;
    if (protocol == ETHER_MPLS || protocol == ETHER_MPLS_MULTICAST) {
        const bool bottom_of_stack = header[2] & 1;
        step(cursor, 4, bottom_of_stack ? UNNAMED_PROTOCOL : ETHER_MPLS);
    } else if (protocol == ETHER_PPPOE) {
        step_over_pppoe(cursor, header);
    } else if (protocol == TUSK_LLC) {
        step_over_llc(cursor, header);
    } else if (protocol == ETHER_BACKBONE) {
        step(cursor, 4, TUSK_ETHERNET);
    } else if (protocol == ETHER_FABRICPATH) {
        step(cursor, 2, TUSK_ETHERNET);
    } else if (protocol == ETHER_TRILL) {
        const __u32 option_words = read_16(header) >> 6 & 0x1f;
        step(cursor, 6 + 4 * option_words, TUSK_ETHERNET);
    } else if (protocol == ETHER_ARISTA) {
        step_over_arista(cursor, header);
    } else {
        return protocol == UNNAMED_PROTOCOL;
    }
    return true;
}

TUSK_INLINE void name_payload(tusk_frame* frame, struct tusk_cursor* cursor,
                              struct tusk_payload_start* start) {
    int payload = PAYLOAD_UNKNOWN;
    if (frame_copy(frame, cursor->offset, start, sizeof *start)) {
        const __u32 room = frame_length(frame) - cursor->offset;
        payload = tusk_prove_payload(start, room);
        payload = payload != PAYLOAD_UNKNOWN ? payload : tusk_guess_payload(start, room);
    } else if (frame_copy(frame, cursor->offset, start, 16) && is_usual_ip(start->bytes)) {
        payload = PAYLOAD_IP;
    }
    step(cursor, payload == PAYLOAD_CONTROL_WORD ? CONTROL_WORD_BYTES : 0,
         payload == PAYLOAD_IP        ? ip_type_of(start->bytes)
         : payload == PAYLOAD_UNKNOWN ? UNKNOWN_PROTOCOL
                                      : TUSK_ETHERNET);
}

// Moves past one link header. Returns TUSK_IP to go on.
TUSK_FUNCTION tusk_step_over_link(tusk_frame* frame, struct tusk_cursor* cursor) {
    if (!cursor) {
        return TUSK_MALFORMED;
    }
    struct tusk_payload_start buffer = {0};
    __u8* header = buffer.bytes;
    const __u32 length = typed_header_bytes(cursor->protocol);
    if (length != 0) {
        if (!frame_copy(frame, cursor->offset + length - 2, header, 2)) {
            return TUSK_MALFORMED;
        }
        step(cursor, length, type_or_llc(read_16(header)));
        return TUSK_IP;
    }
    // No IP packet fits behind fewer than eight bytes of the other headers.
    if (!frame_copy(frame, cursor->offset, header, 8) || !step_over_untyped(cursor, header)) {
        return TUSK_NON_IP;
    }
    if (cursor->protocol == UNNAMED_PROTOCOL) {
        name_payload(frame, cursor, &buffer);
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
