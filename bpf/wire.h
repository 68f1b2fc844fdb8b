// Numbers and byte orders of the wire formats.
#pragma once

#include "bpf/unaligned.h"

enum {
    TUSK_ETHERNET = 0x0001,  // these two are Linux's names for headers that have no EtherType
    TUSK_LLC = 0x0004,
    ETHER_MAX_LENGTH = 1500,  // a type up to this is a length, and LLC follows
    ETHER_IPV4 = 0x0800,
    ETHER_ARP = 0x0806,
    ETHER_ERSPAN_3 = 0x22eb,
    ETHER_TRILL = 0x22f3,
    ETHER_BRIDGED = 0x6558,
    ETHER_VLAN = 0x8100,
    ETHER_IPV6 = 0x86dd,
    ETHER_MPLS = 0x8847,
    ETHER_MPLS_MULTICAST = 0x8848,
    ETHER_PPPOE = 0x8864,
    ETHER_QINQ = 0x88a8,
    ETHER_ERSPAN = 0x88be,
    ETHER_BACKBONE = 0x88e7,  // 802.1ah
    ETHER_FABRICPATH = 0x8903,
    ETHER_CISCO_METADATA = 0x8909,
    ETHER_VN_TAG = 0x8926,
    ETHER_E_TAG = 0x893f,  // 802.1BR
    ETHER_CISCO_TIMESTAMP = 0x8988,
    ETHER_QINQ_OLD = 0x9100,
    ETHER_ARISTA = 0xd28b,
};

enum {
    IP_HOP_BY_HOP = 0,
    IP_IPV4 = 4,
    IP_TCP = 6,
    IP_UDP = 17,
    IP_IPV6 = 41,
    IP_ROUTING = 43,
    IP_FRAGMENT = 44,
    IP_GRE = 47,
    IP_ESP = 50,
    IP_AH = 51,
    IP_NOTHING = 59,
    IP_DESTINATION = 60,
    IP_SCTP = 132,
};

enum { ETHERNET_BYTES = 14, VLAN_BYTES = 4, IPV4_BYTES = 20, IPV6_BYTES = 40, UDP_BYTES = 8 };
enum { IPV4_PROTO_AT = 9, IPV4_ADDRESSES_AT = 12, IPV6_PROTO_AT = 6, IPV6_ADDRESSES_AT = 8 };
enum { TCP_FLAGS_AT = 13, TCP_FIN = 0x01, TCP_SYN = 0x02, TCP_RST = 0x04 };

#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define from_network_16 __builtin_bswap16
#define from_network_32 __builtin_bswap32
#else
#define from_network_16(value) (value)
#define from_network_32(value) (value)
#endif

// Comparing with a constant in network order saves turning the field around.
TUSK_INLINE __u32 on_wire(__u32 value) {
    return from_network_16((__u16)value);
}

TUSK_INLINE __u16 raw_16(const __u8* at) {
    return *(const tusk_unaligned_16*)at;
}

TUSK_INLINE __u32 read_16(const __u8* at) {
    return from_network_16(raw_16(at));
}

TUSK_INLINE __u32 read_32(const __u8* at) {
    return from_network_32(*(const tusk_unaligned_32*)at);
}

TUSK_INLINE __u64 raw_64(const __u8* at) {
    return *(const tusk_unaligned_64*)at;
}

TUSK_INLINE bool is_vlan(__u32 type) {
    return type == ETHER_VLAN || type == ETHER_QINQ || type == ETHER_QINQ_OLD;
}

TUSK_INLINE bool has_ports(__u32 proto) {
    return proto == IP_TCP || proto == IP_UDP || proto == IP_SCTP;
}

TUSK_INLINE bool is_ipv6_extension(__u32 proto) {
    return proto == IP_HOP_BY_HOP || proto == IP_ROUTING || proto == IP_FRAGMENT ||
           proto == IP_DESTINATION;
}
