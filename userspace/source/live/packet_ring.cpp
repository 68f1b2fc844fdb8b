#include "source/live/packet_ring.h"

#include <arpa/inet.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstring>

namespace tusk {
namespace {

constexpr uint32_t short_snap = 400;  // two sets of headers round Geneve's longest options
constexpr uint32_t long_snap = 2304;  // and the longest IPv6 extension header
constexpr uint32_t ring_size = 4 << 20;
constexpr uint32_t block_age_ms = 8;
constexpr int longest_wait_ms = 250;

// Small, because a trickle of packets takes a whole block every few milliseconds.
uint32_t block_size() {
    static const auto size = static_cast<uint32_t>(std::max(16L << 10, ::sysconf(_SC_PAGESIZE)));
    return size;
}

uint32_t block_count() {
    return ring_size / block_size();
}

// struct virtio_net_hdr, whose own header is not valid C++.
struct OffloadHeader {
    uint8_t flags;
    uint8_t gso_type;
    uint16_t header_length;
    uint16_t gso_size;
    uint16_t checksum_start;
    uint16_t checksum_offset;
};

template <typename Value>
void set_socket_option(const Descriptor& socket, int level, int option, const Value& value) {
    if (::setsockopt(socket.get(), level, option, &value, sizeof(value)) < 0) {
        throw SystemError("cannot set up a packet ring");
    }
}

constexpr uint32_t ancillary(int field) {
    return static_cast<uint32_t>(SKF_AD_OFF + field);
}

// Keeps one direction, and of each packet as much as its headers may take.
void attach_snap_filter(const Descriptor& socket, Direction direction) {
    const bool outgoing = direction == Direction::egress;
    constexpr auto ipv6_next_header = static_cast<uint32_t>(SKF_NET_OFF + 6);
    std::array<sock_filter, 13> filter{{
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, ancillary(SKF_AD_PKTTYPE)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OUTGOING, outgoing, !outgoing),
        BPF_STMT(BPF_RET | BPF_K, 0),
        // The length comes first, since a load past the end would discard the packet.
        BPF_STMT(BPF_LD | BPF_W | BPF_LEN, 0),
        BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, short_snap, 0, 7),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, ancillary(SKF_AD_PROTOCOL)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETH_P_IP, 5, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETH_P_IPV6, 0, 3),
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, ipv6_next_header),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, IPPROTO_TCP, 2, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, IPPROTO_UDP, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, long_snap),
        BPF_STMT(BPF_RET | BPF_K, short_snap),
    }};
    set_socket_option(socket, SOL_SOCKET, SO_ATTACH_FILTER,
                      sock_fprog{filter.size(), filter.data()});
    // Spares the kernel a clone of each outgoing packet that the filter would only throw away.
    set_socket_option(socket, SOL_PACKET, PACKET_IGNORE_OUTGOING, outgoing ? 0 : 1);
}

// With protocol 0 it receives nothing until it is bound to its interface.
Descriptor open_ring_socket(Direction direction) {
    Descriptor socket(::socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0));
    if (!socket) {
        throw SystemError("cannot open a packet socket");
    }
    attach_snap_filter(socket, direction);
    set_socket_option(socket, SOL_PACKET, PACKET_VERSION, int{TPACKET_V3});
    set_socket_option(socket, SOL_PACKET, PACKET_VNET_HDR, 1);
    set_socket_option(socket, SOL_PACKET, PACKET_RX_RING,
                      tpacket_req3{.tp_block_size = block_size(),
                                   .tp_block_nr = block_count(),
                                   .tp_frame_size = block_size(),
                                   .tp_frame_nr = block_count(),
                                   .tp_retire_blk_tov = block_age_ms});
    return socket;
}

tpacket_hdr_v1& block_header(std::byte* block) {
    return reinterpret_cast<tpacket_block_desc*>(block)->hdr.bh1;
}

bool is_handed_over(std::byte* block) {
    return (std::atomic_ref(block_header(block).block_status).load(std::memory_order_acquire) &
            TP_STATUS_USER) != 0;
}

bool holds_packets(std::byte* block) {
    return std::atomic_ref(block_header(block).num_pkts).load(std::memory_order_relaxed) > 0;
}

Frame frame_in(const tpacket3_hdr& slot, Framing framing) {
    const auto* start = reinterpret_cast<const uint8_t*>(&slot);
    OffloadHeader offload{};
    std::memcpy(&offload, start + slot.tp_mac - sizeof(offload), sizeof(offload));
    Frame frame{.data = {start + slot.tp_mac, slot.tp_snaplen},
                .wire_length = slot.tp_len,
                .segment_size = offload.gso_size,
                .time = WallTime(std::chrono::seconds(slot.tp_sec) + Duration(slot.tp_nsec))};
    if (framing == Framing::network) {
        const auto* address = reinterpret_cast<const sockaddr_ll*>(start + sizeof(slot));
        const uint32_t link_header = std::min<uint32_t>(slot.tp_net - slot.tp_mac, slot.tp_snaplen);
        frame.protocol = ntohs(address->sll_protocol);
        frame.data = frame.data.subspan(link_header);
        frame.wire_length -= link_header;
    }
    return frame;
}
static_assert(sizeof(tpacket3_hdr) % TPACKET_ALIGNMENT == 0, "the address follows at once");

}  // namespace

PacketRing::PacketRing(const Link& link, Direction direction, Receiver receiver)
    : socket_(open_ring_socket(direction)),
      ring_(ring_size, socket_.get(), "a packet ring"),
      framing_(link.framing),
      receiver_(std::move(receiver)) {
    const sockaddr_ll address{.sll_family = AF_PACKET,
                              .sll_protocol = htons(ETH_P_ALL),
                              .sll_ifindex = static_cast<int>(link.index)};
    if (::bind(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof(address)) < 0) {
        const int code = errno;
        throw SystemError("cannot bind a packet socket to " + link.name, code);
    }
}

bool PacketRing::is_in_place() const {
    sockaddr_ll address{};
    socklen_t size = sizeof(address);
    ::getsockname(socket_.get(), reinterpret_cast<sockaddr*>(&address), &size);
    return address.sll_ifindex > 0;
}

std::byte* PacketRing::block(uint64_t number) const {
    return ring_.data() + number % block_count() * block_size();
}

void PacketRing::mark() {
    marked_end_ = next_block_;
    while (marked_end_ < next_block_ + block_count() && holds_packets(block(marked_end_))) {
        ++marked_end_;
    }
}

uint64_t PacketRing::drain() {
    // One lap at most, so that a flood cannot keep the caller here.
    const uint64_t lap_end = next_block_ + block_count();
    while (next_block_ < lap_end && await_next_block()) {
        consume_next_block();
    }
    tpacket_stats_v3 statistics{};  // reading resets them
    socklen_t size = sizeof(statistics);
    ::getsockopt(socket_.get(), SOL_PACKET, PACKET_STATISTICS, &statistics, &size);
    return statistics.tp_drops;
}

bool PacketRing::await_next_block() const {
    while (!is_handed_over(block(next_block_))) {
        // A link that goes down leaves an error, which wakes every poll until it is read.
        int error = 0;
        socklen_t size = sizeof(error);
        ::getsockopt(socket_.get(), SOL_SOCKET, SO_ERROR, &error, &size);
        pollfd readable{.fd = socket_.get(), .events = POLLIN};
        if (next_block_ >= marked_end_ || ::poll(&readable, 1, longest_wait_ms) == 0) {
            return false;
        }
    }
    return true;
}

void PacketRing::consume_next_block() {
    std::byte* start = block(next_block_++);
    tpacket_hdr_v1& header = block_header(start);
    std::byte* position = start + header.offset_to_first_pkt;
    for (uint32_t i = 0; i < header.num_pkts; ++i) {
        const auto& slot = *reinterpret_cast<const tpacket3_hdr*>(position);
        // An aggregate that the offload header cannot describe is counted as a drop, but only
        // after it took a slot, which stays unfilled.
        if ((slot.tp_status & TP_STATUS_USER) != 0) {
            receiver_(frame_in(slot, framing_));
        }
        position += slot.tp_next_offset;
    }
    header.num_pkts = 0;  // for `mark`: the kernel resets it only when it comes round again
    std::atomic_ref(header.block_status).store(TP_STATUS_KERNEL, std::memory_order_release);
}

}  // namespace tusk
