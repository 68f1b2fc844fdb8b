// MPLS and GTP-U do not name what they carry: IP, or Ethernet with or without a pseudowire's
// control word. The first four bits cannot tell, since a MAC address may begin with 0, 4 or 6. So
// each reading is held against the frame's length, and the strongest evidence decides.
#pragma once

#include "bpf/packet.h"
#include "bpf/port.h"

enum { CONTROL_WORD_BYTES = 4, ETHERNET_TYPE_AT = 12 };

struct tusk_payload_start {
    // Up to the length field of an IP header that follows Ethernet and a tag or control word.
    __u8 bytes[ETHERNET_BYTES + VLAN_BYTES + 6] __attribute__((aligned(8)));
};

enum unnamed_payload {
    PAYLOAD_UNKNOWN,
    PAYLOAD_IP,
    PAYLOAD_ETHERNET,
    PAYLOAD_CONTROL_WORD,  // and then Ethernet
};

// 0 unless the header starts as IP does.
TUSK_INLINE __u32 ip_type_of(const __u8* header) {
    const __u32 version = header[0] >> 4;
    return version == 4 ? ETHER_IPV4 : version == 6 ? ETHER_IPV6 : 0;
}

// Whether the length in an IP header accounts for `room`, but for padding or check sequences.
TUSK_INLINE bool fills(const __u8* header, __u32 room) {
    enum { CHECK_SEQUENCES = 8, PADDED = 46 + CHECK_SEQUENCES };
    const __u32 type = ip_type_of(header);
    const __u32 length =
        type == ETHER_IPV4 ? ipv4_length(header) : IPV6_BYTES + ipv6_payload_length(header);
    return type != 0 && length >= IPV4_BYTES && length <= room &&
           (room - length <= CHECK_SEQUENCES || room <= PADDED);
}

TUSK_INLINE bool has_ipv4_checksum(const __u8* header) {
    __u64 sum = 0;
    TUSK_UNROLL
    for (int at = 0; at < IPV4_BYTES; at += 4) {
        sum += *(const tusk_unaligned_32*)(header + at);
    }
    return header[0] == 0x45 && sum % 0xffff == 0;
}

// IPv4 without options, which as a MAC address would be a group's; or IPv6 from a global, local or
// NAT64 address.
TUSK_INLINE bool is_usual_ip(const __u8* header) {
    const __u32 source = read_16(header + IPV6_ADDRESSES_AT);
    return header[0] == 0x45 ||
           (header[0] >> 4 == 6 && (source >> 13 == 1 || source >> 10 == 0x3f || source == 0x64));
}

// Whether the EtherType at `type_at` names the IP packet that fills the rest.
TUSK_INLINE bool names_ip(const __u8* start, __u32 type_at, __u32 room) {
    const __u8* header = start + type_at + 2;
    return read_16(start + type_at) == ip_type_of(header) && fills(header, room - type_at - 2);
}

// Nearly all EtherTypes in use beyond these few lie in 0x8800 to 0x89ff.
TUSK_INLINE bool is_usual_type(__u32 type) {
    return type == ETHER_IPV4 || type == ETHER_IPV6 || type == ETHER_ARP || is_vlan(type) ||
           type >> 9 == 0x8800 >> 9;
}

// Behind a control word, an address stands where the EtherType would; without one, an IP length
// stands where the EtherType would be with one.
TUSK_INLINE bool lacks_control_word(const __u8* start) {
    const __u8* later = start + CONTROL_WORD_BYTES + ETHERNET_TYPE_AT;
    const __u32 type = read_16(later);
    return is_usual_type(read_16(start + ETHERNET_TYPE_AT)) &&
           (!is_usual_type(type) || (type == ETHER_IPV4 && ip_type_of(later + 2) != ETHER_IPV4));
}

// The evidence that leaves no doubt. This and the next return an unnamed_payload, and take the
// `room` that is left of the frame. As one function they would cost the verifier far more.
TUSK_FUNCTION tusk_prove_payload(const struct tusk_payload_start* payload, __u32 room) {
    if (!payload) {
        return PAYLOAD_UNKNOWN;
    }
    const __u8* start = payload->bytes;
    if (has_ipv4_checksum(start)) {
        return PAYLOAD_IP;
    }
    const bool is_ethernet = is_vlan(read_16(start + ETHERNET_TYPE_AT))
                                 ? names_ip(start, ETHERNET_TYPE_AT + VLAN_BYTES, room)
                                 : names_ip(start, ETHERNET_TYPE_AT, room);
    return is_ethernet ? PAYLOAD_ETHERNET : PAYLOAD_UNKNOWN;
}

TUSK_FUNCTION tusk_guess_payload(const struct tusk_payload_start* payload, __u32 room) {
    if (!payload) {
        return PAYLOAD_UNKNOWN;
    }
    const __u8* start = payload->bytes;
    if (start[0] >> 4 == 0) {
        return lacks_control_word(start) ? PAYLOAD_ETHERNET : PAYLOAD_CONTROL_WORD;
    }
    const int signs_of_ip = is_usual_ip(start) + fills(start, room);
    if (is_usual_type(read_16(start + ETHERNET_TYPE_AT))) {
        return signs_of_ip == 2 ? PAYLOAD_IP : PAYLOAD_ETHERNET;
    }
    return signs_of_ip > 0 ? PAYLOAD_IP : PAYLOAD_UNKNOWN;
}
