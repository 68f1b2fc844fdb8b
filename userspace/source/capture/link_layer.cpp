#include "source/capture/link_layer.h"

#include <fmt/core.h>
#include <linux/if_ether.h>

#include <optional>

#include "source/capture/byte_order.h"

namespace tusk {
namespace {

constexpr uint16_t not_ip = 0xffff;  // an EtherType that is reserved

// A frame too short for its link header goes on as an empty Ethernet frame, which is malformed.
bool holds_link_header(Frame& frame, size_t size) {
    if (frame.data.size() >= size) {
        return true;
    }
    frame.data = frame.data.first(0);
    frame.protocol = Frame::ethernet;
    return false;
}

void strip_link_header(Frame& frame, uint32_t size, uint16_t protocol) {
    frame.data = frame.data.subspan(size);
    frame.wire_length -= size;
    frame.protocol = protocol;
}

// Windows' pktmon labels Wi-Fi frames as Ethernet, even among real ones. An 802.11 data frame gives
// itself away by the LLC/SNAP header at the very place that its first two bytes call for.
std::optional<uint32_t> wifi_header_size(std::span<const uint8_t> data) {
    constexpr uint8_t data_frame = 0x08;
    constexpr uint8_t with_qos = 0x80;
    if (data.size() < ETH_HLEN || (data[0] & ~with_qos) != data_frame) [[likely]] {
        return std::nullopt;
    }
    const ByteOrder order = ByteOrder::big();
    if (const uint16_t type = order.u16(data, 12); type == ETH_P_IP || type == ETH_P_IPV6) {
        return std::nullopt;
    }
    const uint32_t fourth_address = (data[1] & 0x03) == 0x03 ? ETH_ALEN : 0;
    const uint32_t ht_control = (data[1] & 0x80) != 0 ? 4 : 0;
    const uint32_t size = 24 + fourth_address + ((data[0] & with_qos) != 0 ? 2 + ht_control : 0);
    const bool has_snap = data.size() >= size + 8 && order.u64(data, size) >> 16 == 0xaaaa03000000;
    return has_snap ? std::optional(size) : std::nullopt;
}

void decode_ethernet(Frame& frame) {
    frame.protocol = Frame::ethernet;
    if (const auto size = wifi_header_size(frame.data)) {
        strip_link_header(frame, *size, Frame::llc);
    }
}

void decode_raw_ip(Frame& frame) {
    frame.protocol = !frame.data.empty() && frame.data[0] >> 4 == 6 ? ETH_P_IPV6 : ETH_P_IP;
}

// The header is an address family, in the byte order and the numbering of whoever captured.
void decode_loopback(Frame& frame) {
    if (!holds_link_header(frame, 4)) {
        return;
    }
    const uint32_t little = ByteOrder::little().u32(frame.data, 0);
    switch (little <= UINT16_MAX ? little : ByteOrder::big().u32(frame.data, 0)) {
    case 2:
        return strip_link_header(frame, 4, ETH_P_IP);
    case 10:  // Linux
    case 23:  // Windows
    case 24:  // NetBSD, OpenBSD, Npcap
    case 28:  // FreeBSD
    case 30:  // macOS
        return strip_link_header(frame, 4, ETH_P_IPV6);
    default:
        return strip_link_header(frame, 4, not_ip);
    }
}

// Below the EtherTypes lie Linux's own numbers, and on a netlink monitor netlink's families.
uint16_t cooked_protocol(uint16_t protocol, uint16_t device_type) {
    constexpr uint16_t netlink = 824;
    if (protocol >= ETH_P_802_3_MIN) {
        return protocol;
    }
    if (device_type == netlink) {
        return not_ip;
    }
    return protocol == ETH_P_802_2 ? Frame::llc : protocol == ETH_P_ALL ? Frame::ethernet : not_ip;
}

template <uint32_t Size, size_t ProtocolAt, size_t DeviceTypeAt>
void decode_cooked(Frame& frame) {
    if (holds_link_header(frame, Size)) {
        strip_link_header(frame, Size,
                          cooked_protocol(ByteOrder::big().u16(frame.data, ProtocolAt),
                                          ByteOrder::big().u16(frame.data, DeviceTypeAt)));
    }
}

struct LinkType {
    uint16_t number;
    const char* name;
    LinkDecoder decoder;
};

// Those without a decoder are here to be named when they are refused.
constexpr LinkType link_types[] = {
    {0, "BSD null", decode_loopback},
    {1, "Ethernet", decode_ethernet},
    {9, "PPP"},
    {10, "FDDI"},
    {12, "raw IP", decode_raw_ip},
    {14, "raw IP", decode_raw_ip},
    {50, "PPP in HDLC"},
    {101, "raw IP", decode_raw_ip},
    {104, "Cisco HDLC"},
    {105, "802.11"},
    {107, "Frame Relay"},
    {108, "BSD loop", decode_loopback},
    {113, "Linux SLL", decode_cooked<16, 14, 2>},
    {117, "pflog"},
    {127, "802.11 radiotap"},
    {187, "Bluetooth HCI"},
    {189, "USB"},
    {192, "PPI"},
    {195, "802.15.4"},
    {197, "ERF"},
    {201, "Bluetooth HCI"},
    {220, "USB"},
    {227, "SocketCAN"},
    {228, "raw IPv4", decode_raw_ip},
    {229, "raw IPv6", decode_raw_ip},
    {239, "NFLOG"},
    {249, "USB"},
    {253, "netlink"},
    {258, "Apple PKTAP"},
    {276, "Linux SLL2", decode_cooked<20, 0, 8>},
};

LinkType look_up_link_type(uint16_t number) {
    for (const LinkType& type : link_types) {
        if (type.number == number) {
            return type;
        }
    }
    return {number};
}

}  // namespace

LinkDecoder find_link_decoder(uint16_t link_type) {
    return look_up_link_type(link_type).decoder;
}

std::string describe_link_type(uint16_t link_type) {
    const char* const name = look_up_link_type(link_type).name;
    return name != nullptr ? fmt::format("link type {} ({})", link_type, name)
                           : fmt::format("link type {}", link_type);
}

UnknownLinkType::UnknownLinkType(uint16_t link_type)
    : Error(describe_link_type(link_type) +
            " is not supported: tusk reads Ethernet, Linux SLL and SLL2, raw IP, and BSD null "
            "and loop") {}

}  // namespace tusk
