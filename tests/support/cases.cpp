#include "tests/support/cases.h"

#include <linux/if_ether.h>
#include <netinet/in.h>
#include <netinet/ip.h>

#include "tests/support/tunnels.h"

namespace tusk::testing {
namespace {

// What a case expects of a key beyond its addresses, which the table hands out.
struct Expected {
    int ip_version = 4;
    uint8_t proto = 0;
    uint16_t sport = 0;
    uint16_t dport = 0;
    bool fragment = false;
};

// Each case has source addresses of its own, so all can be sent together and still be told apart.
class CaseTable {
public:
    CaseTable() {
        add_transports();
        add_link_layers();
        add_ipv4();
        add_ipv6();
        add_lengths();
        add_rejects();
        add_udp_tunnels();
        add_gre_tunnels();
        add_ip_tunnels();
        add_mirror_tags();
        add_pseudowires();
        add_gtpu();
        add_mirror_tunnels();
    }

    std::vector<PacketCase> cases;

private:
    static constexpr uint8_t TCP = IPPROTO_TCP;
    static constexpr uint8_t UDP = IPPROTO_UDP;
    static constexpr uint8_t GRE = IPPROTO_GRE;

    void add_transports() {
        counted("ipv4_tcp", v4(tcp(443, 50000, 100)), {4, TCP, 443, 50000}, 140);
        counted("ipv4_tcp_fin", v4(tcp(80, 65535, 0, tcp_fin)), {4, TCP, 80, 65535}, 40);
        counted("ipv4_tcp_rst", v4(tcp(80, 1, 0, tcp_rst)), {4, TCP, 80, 1}, 40);
        counted("ipv4_udp", v4(udp(53, 4000, 100)), {4, UDP, 53, 4000}, 128);
        counted("ipv4_udp_empty", v4(udp(53, 4000)), {4, UDP, 53, 4000}, 28);
        counted("ipv4_sctp", v4(sctp(2905, 2906, 20)), {4, IPPROTO_SCTP, 2905, 2906}, 52);
        counted("ipv4_icmp", v4(opaque(IPPROTO_ICMP, 64)), {4, IPPROTO_ICMP}, 84);
        counted("ipv4_esp", v4(opaque(IPPROTO_ESP, 80)), {4, IPPROTO_ESP}, 100);
        counted("ipv6_tcp", v6(tcp(443, 50000, 100)), {6, TCP, 443, 50000}, 160);
        counted("ipv6_udp", v6(udp(53, 4000, 100)), {6, UDP, 53, 4000}, 148);
        counted("ipv6_sctp", v6(sctp(2905, 2906, 20)), {6, IPPROTO_SCTP, 2905, 2906}, 72);
        counted("ipv6_icmp", v6(opaque(IPPROTO_ICMPV6, 64)), {6, IPPROTO_ICMPV6}, 104);
    }

    void add_link_layers() {
        const Layer datagram = udp(7, 9, 50);
        const Expected in4{4, UDP, 7, 9};
        const Expected in6{6, UDP, 7, 9};
        counted("vlan", vlan(10, v4(datagram)), in4, 78);
        counted("vlan_ipv6", vlan(10, v6(datagram)), in6, 98);
        counted("qinq", vlan(10, vlan(20, v4(datagram)), ETH_P_8021AD), in4, 78);
        counted("two_customer_tags", vlan(10, vlan(20, v6(datagram))), in6, 98);
        counted("llc_snap", llc_snap(v4(datagram)), in4, 78);
        counted("vlan_llc_snap", vlan(10, llc_snap(v6(datagram))), in6, 98);
        counted("mpls", mpls({100}, v4(datagram)), in4, 78);
        counted("mpls_three_labels", mpls({100, 200, 300}, v6(datagram)), in6, 98);
        counted("vlan_mpls", vlan(10, mpls({100, 200}, v4(datagram))), in4, 78);
        counted("pppoe", pppoe(v4(datagram)), in4, 78);
        counted("pppoe_ipv6", pppoe(v6(datagram)), in6, 98);
        counted("qinq_pppoe", vlan(10, vlan(20, pppoe(v4(datagram))), ETH_P_8021AD), in4, 78);
    }

    void add_ipv4() {
        const Layer segment = tcp(22, 999, 12);
        const Expected ports{4, TCP, 22, 999};
        const Expected no_ports{.ip_version = 4, .proto = TCP, .fragment = true};
        counted("ipv4_option", v4(segment, {.option_words = 1}), ports, 56);
        counted("ipv4_most_options", v4(segment, {.option_words = 10}), ports, 92);
        counted("ipv4_dont_fragment", v4(segment, {.fragment = IP_DF}), ports, 52);
        counted("ipv4_first_fragment", v4(segment, {.fragment = IP_MF}), ports, 52);
        counted("ipv4_middle_fragment", v4(segment, {.fragment = IP_MF | 185}), no_ports, 52);
        counted("ipv4_last_fragment", v4(segment, {.fragment = 4096}), no_ports, 52);
        counted("ipv4_one_byte_fragment", v4(opaque(TCP, 1), {.fragment = 185}), no_ports, 21);
    }

    void add_ipv6() {
        const Layer datagram = udp(546, 547, 24);
        const Expected ports{6, UDP, 546, 547};
        const Layer options = ipv6_extension(IPPROTO_DSTOPTS, datagram);
        const Layer chain = ipv6_extension(
            IPPROTO_HOPOPTS, ipv6_extension(IPPROTO_ROUTING, ipv6_fragment(0, options), 2));
        counted("ipv6_hop_by_hop", v6(ipv6_extension(IPPROTO_HOPOPTS, datagram)), ports, 80);
        counted("ipv6_routing", v6(ipv6_extension(IPPROTO_ROUTING, datagram, 4)), ports, 112);
        counted("ipv6_destination_options", v6(options), ports, 80);
        counted("ipv6_long_extension", v6(ipv6_extension(IPPROTO_DSTOPTS, datagram, 100)), ports,
                880);
        counted("ipv6_four_extensions", v6(chain), ports, 120);
        counted("ipv6_first_fragment", v6(ipv6_fragment(0, datagram)), ports, 80);
        counted("ipv6_later_fragment", v6(ipv6_fragment(181, datagram)),
                {.ip_version = 6, .proto = UDP, .fragment = true}, 80);
        counted("ipv6_authentication", v6(opaque(IPPROTO_AH, 40)), {6, IPPROTO_AH}, 80);
        counted("ipv6_no_next_header", v6(ipv6_extension(IPPROTO_HOPOPTS, {IPPROTO_NONE, {}})),
                {6, IPPROTO_NONE}, 48);
    }

    void add_lengths() {
        counted("ipv4_padded", padded(v4(udp(1, 2)), 18), {4, UDP, 1, 2}, 28);
        counted("ipv6_trailer", padded(v6(udp(1, 2)), 30), {6, UDP, 1, 2}, 48);
        counted("full_size", v4(tcp(1, 2, 1460)), {4, TCP, 1, 2}, 1500);
        // More than a page, so XDP gets these in several buffers.
        counted("ipv4_jumbo", v4(tcp(1, 2, 8960)), {4, TCP, 1, 2}, 9000);
        counted("ipv6_jumbo", v6(udp(1, 2, 8952)), {6, UDP, 1, 2}, 9000);
        counted("ipv4_zero_length", patched(v4(tcp(1, 2, 160)), 3, 0), {4, TCP, 1, 2}, 200);
        counted("ipv4_zero_length_jumbo", patched(v4(tcp(1, 2, 8152)), 2, 0), {4, TCP, 1, 2}, 8192);
        counted("ipv6_zero_length", patched(v6(tcp(1, 2, 140)), 5, 0), {6, TCP, 1, 2}, 200);
    }

    void add_rejects() {
        const Layer datagram = udp(1, 2, 40);
        const Bytes spanning_tree = Bytes{0x42, 0x42, 3} + Bytes(43);
        rejected("arp", opaque(ETH_P_ARP, 28), Verdict::non_ip);
        rejected("vlan_arp", vlan(10, opaque(ETH_P_ARP, 28)), Verdict::non_ip);
        rejected("lldp", opaque(ETH_P_LLDP, 46), Verdict::non_ip);
        rejected("spanning_tree", {46, spanning_tree}, Verdict::non_ip);
        rejected("pppoe_link_control", pppoe(opaque(0xc021, 40)), Verdict::non_ip);
        rejected("mpls_not_ip", mpls({100}, opaque(0, 46)), Verdict::non_ip);
        rejected("ipv4_header_cut", cut(v4(datagram), 19), Verdict::malformed);
        rejected("ipv4_header_too_short", patched(v4(datagram), 0, 0x44), Verdict::malformed);
        rejected("ipv4_wrong_version", patched(v4(datagram), 0, 0x55), Verdict::malformed);
        rejected("ipv4_shorter_than_header", patched(v4(datagram), 3, 19), Verdict::malformed);
        rejected("ipv6_header_cut", cut(v6(datagram), 39), Verdict::malformed);
        rejected("ipv6_wrong_version", patched(v6(datagram), 0, 0x50), Verdict::malformed);
        rejected("ipv4_longer_than_frame", patched(v4(datagram), 2, 1), Verdict::malformed);
        rejected("ipv6_longer_than_frame", patched(v6(datagram), 4, 1), Verdict::malformed);
        rejected("mpls_longer_than_frame", mpls({100}, patched(v4(datagram), 2, 1)),
                 Verdict::malformed);
        rejected("ipv6_extension_longer_than_packet",
                 patched(v6(ipv6_extension(IPPROTO_DSTOPTS, datagram)), 41, 9), Verdict::malformed);
    }

    void add_udp_tunnels() {
        const Expected vxlan4{4, UDP, 777, vxlan_port};
        const Expected geneve4{4, UDP, 777, geneve_port};
        counted("vxlan", v4(vxlan(777, 42, inner4())), vxlan4, 100);
        carries(4, Tunnel::vxlan, 42);
        counted("vxlan_ipv6_largest_id", v6(vxlan(777, 0xffffff, inner6())),
                {6, UDP, 777, vxlan_port}, 140);
        carries(6, Tunnel::vxlan, 0xffffff);
        counted("vxlan_inner_vlan", v4(vxlan(777, 42, vlan(5, inner4()))), vxlan4, 104);
        carries(4, Tunnel::vxlan, 42);
        counted("vxlan_arp", v4(vxlan(777, 42, opaque(ETH_P_ARP, 28))), vxlan4, 78);
        counted("vxlan_port_but_too_short", v4(udp(777, vxlan_port, 4)), vxlan4, 32);
        counted("geneve", v4(geneve(777, 43, bridged(inner4()))), geneve4, 100);
        carries(4, Tunnel::geneve, 43);
        counted("geneve_options", v4(geneve(777, 44, bridged(inner6()), 6)), geneve4, 144);
        carries(6, Tunnel::geneve, 44);
        counted("geneve_bare_ip", v4(geneve(777, 45, inner4())), geneve4, 86);
        carries(4, Tunnel::geneve, 45);
    }

    void add_gre_tunnels() {
        const GreFields every_field{.checksum = true, .key = 0xdeadbeef, .sequence = true};
        counted("gre", v4(gre(inner4())), {4, GRE}, 74);
        carries(4, Tunnel::gre);
        counted("gre_key", v4(gre(inner6(), {.key = 7})), {4, GRE}, 98);
        carries(6, Tunnel::gre, 7);
        counted("gre_every_field", v6(gre(inner4(), every_field)), {6, GRE}, 106);
        carries(4, Tunnel::gre, 0xdeadbeef);
        counted("gre_ethernet", v4(gre(bridged(inner4()), {.key = 8})), {4, GRE}, 92);
        carries(4, Tunnel::gre, 8);
        counted("gre_later_fragment", v4(gre(inner4()), {.fragment = 185}),
                {.ip_version = 4, .proto = GRE, .fragment = true}, 74);
        counted("erspan_1", v4(erspan1(inner4())), {4, GRE}, 88);
        carries(4, Tunnel::erspan);
        counted("erspan_2", v4(erspan2(1023, inner4())), {4, GRE}, 100);
        carries(4, Tunnel::erspan, 1023);
        counted("erspan_3", v4(erspan3(5, inner6())), {4, GRE}, 124);
        carries(6, Tunnel::erspan, 5);
        counted("erspan_3_platform_header", v4(erspan3(6, inner4(), true)), {4, GRE}, 112);
        carries(4, Tunnel::erspan, 6);
    }

    void add_ip_tunnels() {
        counted("ipv4_in_ipv4", v4(nested(inner4())), {4, IPPROTO_IPIP}, 70);
        carries(4, Tunnel::ipip);
        counted("ipv6_in_ipv4", v4(nested(inner6())), {4, IPPROTO_IPV6}, 90);
        carries(6, Tunnel::ipip);
        counted("ipv4_in_ipv6", v6(nested(inner4())), {6, IPPROTO_IPIP}, 90);
        carries(4, Tunnel::ipip);
        counted("ipv6_in_ipv6", v6(nested(inner6())), {6, IPPROTO_IPV6}, 110);
        carries(6, Tunnel::ipip);
    }

    void add_mirror_tags() {
        const Layer datagram = udp(7, 9, 50);
        const Expected in4{4, UDP, 7, 9};
        const Expected in6{6, UDP, 7, 9};
        counted("vn_tag", tagged(0x8926, be32(9), vlan(7, v4(datagram))), in4, 78);
        counted("e_tag", tagged(0x893f, Bytes(6, 1), v6(datagram)), in6, 98);
        counted("cisco_metadata", vlan(7, tagged(0x8909, {1, 1, 0, 1, 0, 5}, v4(datagram))), in4,
                78);
        counted("arista_64_bits", tagged(0xd28b, be32(0x10010) + Bytes(8, 1), v4(datagram)), in4,
                78);
        counted("arista_48_bits", tagged(0xd28b, be32(0x10120) + Bytes(6, 1), v4(datagram)), in4,
                78);
        counted("backbone", vlan(7, wrapped(0x88e7, be32(99), vlan(8, v4(datagram))), ETH_P_8021AD),
                in4, 78);
        counted("fabricpath", wrapped(0x8903, be16(0x60), vlan(8, v6(datagram))), in6, 98);
        counted("trill", wrapped(0x22f3, be16(0x3f) + be32(1), vlan(8, v4(datagram))), in4, 78);
        counted("trill_option", wrapped(0x22f3, be16(0x7f) + Bytes(8), v4(datagram)), in4, 78);
        rejected("vn_tag_arp", tagged(0x8926, be32(9), opaque(ETH_P_ARP, 28)), Verdict::non_ip);
    }

    void add_pseudowires() {
        const Layer datagram = udp(7, 9, 50);
        const Expected in4{4, UDP, 7, 9};
        const Expected in6{6, UDP, 7, 9};
        const Bytes typed_source = Bytes(8) + be16(ETH_P_IP);
        counted("pseudowire", pseudowire(v4(datagram), {0, 0, 0x5e}), in4, 78);
        counted("pseudowire_control_word", pseudowire(v6(datagram), {0x45}, true), in6, 98);
        counted("pseudowire_type_in_address", pseudowire(v4(datagram), typed_source, true), in4,
                78);
        counted("pseudowire_type_in_length", pseudowire(v4(udp(7, 9, 2020)), {0}), in4, 2048);
        counted("pseudowire_mac_b8", pseudowire(v6(datagram), {0xb8}), in6, 98);
        counted("pseudowire_mac_48", pseudowire(v4(datagram), {0x48, 0, 0x5e}), in4, 78);
        counted("pseudowire_mac_60", pseudowire(pppoe(v4(datagram)), {0x60}), in4, 78);
        // Read as IP, these addresses even give the frame's length.
        counted("pseudowire_like_ipv4", pseudowire(v4(datagram), {0x45, 0, 0, 92}), in4, 78);
        counted("pseudowire_like_ipv6",
                pseudowire(vlan(7, v4(datagram)), {0x60, 0, 0, 0, 0, 56, 2, 0, 0x20}), in4, 78);
        rejected("pseudowire_arp", pseudowire(opaque(ETH_P_ARP, 28), {0x60}), Verdict::non_ip);
        rejected("pseudowire_unknown", pseudowire(opaque(0x9000, 46), {0x4c}), Verdict::non_ip);
    }

    void add_gtpu() {
        const Expected outer{4, UDP, 777, gtpu_port};
        const Bytes two_extensions = {0, 0, 0, 0x85, 1, 0x10, 9, 0x40, 2, 0, 0, 0, 0, 0, 0, 0};
        counted("gtpu", v4(gtpu(0xfedcba98, inner4())), outer, 86);
        carries(4, Tunnel::gtpu, 0xfedcba98);
        // Without the E flag, the next type means nothing.
        counted("gtpu_sequence", v4(gtpu(9, inner6(), 2, {0, 1, 0, 0x85})), outer, 110);
        carries(6, Tunnel::gtpu, 9);
        counted("gtpu_extensions", v6(gtpu(9, inner4(), 4, two_extensions)),
                {6, UDP, 777, gtpu_port}, 122);
        carries(4, Tunnel::gtpu, 9);
        counted("gtpu_ethernet", v4(gtpu(9, bridged(inner4()))), outer, 100);
        carries(4, Tunnel::gtpu, 9);
        counted("gtpu_empty_extension", v4(gtpu(9, inner4(), 4, be32(0x85) + be32(0))), outer, 94);
        counted("gtpu_echo", v4(patched(gtpu(9, inner4()), 9, 1)), outer, 86);
        counted("gtpu_port_with_vxlan", v4(udp(777, gtpu_port, Bytes(8, 8) + ethernet(inner4()))),
                outer, 100);
    }

    void add_mirror_tunnels() {
        const Expected outer{4, UDP, 777, tzsp_port};
        counted("tzsp", v4(tzsp(inner4())), outer, 97);
        carries(4, Tunnel::tzsp);
        counted("tzsp_tags", v4(tzsp(vlan(7, inner6()), {0, 41, 2, 1, 1, 0, 10, 1, 0})), outer,
                130);
        carries(6, Tunnel::tzsp);
        counted("tzsp_wifi", v4(patched(tzsp(inner4()), 11, 18)), outer, 97);
        counted("erspan_timestamp_tag", v4(erspan2(5, tagged(0x8988, Bytes(6, 1), inner4()))),
                {4, GRE}, 108);
        carries(4, Tunnel::erspan, 5);
        counted("erspan_3_bare_ip",
                v4(gre({ETH_P_ERSPAN2, be32(0x20000005) + Bytes(6) + be16(0x0800) + inner4().bytes},
                       {.sequence = true})),
                {4, GRE}, 90);
        carries(4, Tunnel::erspan, 5);
        counted("erspan_sliced", v4(erspan2(5, patched(inner4(), 2, 5))), {4, GRE}, 100);
        carries(4, Tunnel::erspan, 5);
    }

    struct Ends {
        std::string src;
        std::string dst;
    };

    static Ends ends(size_t index, int ip_version, bool inside) {
        const std::string number = std::to_string(index + 1);
        if (ip_version == 4) {
            return inside ? Ends{"198.51.100." + number, "203.0.113.2"}
                          : Ends{"192.0.2." + number, "203.0.113.1"};
        }
        return inside ? Ends{"2001:db8:c::" + number, "2001:db8:d::2"}
                      : Ends{"2001:db8:a::" + number, "2001:db8:b::1"};
    }

    static FlowKey key_of(const Ends& hosts, const Expected& expected) {
        return {.src = Address::parse(hosts.src).value(),
                .dst = Address::parse(hosts.dst).value(),
                .proto = expected.proto,
                .sport = expected.sport,
                .dport = expected.dport,
                .fragment = expected.fragment};
    }

    // The next case's IP packets. The inner ones are TCP, of 50 and 70 bytes.
    Layer v4(const Layer& payload, Ipv4Extras extras = {}, bool inside = false) const {
        const Ends hosts = ends(cases.size(), 4, inside);
        return ipv4(hosts.src, hosts.dst, payload, extras);
    }
    Layer v6(const Layer& payload, bool inside = false) const {
        const Ends hosts = ends(cases.size(), 6, inside);
        return ipv6(hosts.src, hosts.dst, payload);
    }
    Layer inner4() const { return v4(tcp(8080, 33000, 10), {}, true); }
    Layer inner6() const { return v6(tcp(8080, 33000, 10), true); }

    static Layer padded(const Layer& layer, size_t padding) {
        return {layer.type, layer.bytes + Bytes(padding)};
    }
    static Layer cut(Layer layer, size_t size) {
        layer.bytes.resize(size);
        return layer;
    }
    static Layer patched(Layer layer, size_t offset, uint8_t value) {
        layer.bytes.at(offset) = value;
        return layer;
    }

    void counted(const char* name, const Layer& packet, const Expected& expected, uint32_t bytes) {
        const FlowKey key = key_of(ends(cases.size(), expected.ip_version, false), expected);
        cases.push_back({name, ethernet(packet), Verdict::counted, key, bytes});
    }

    void rejected(const char* name, const Layer& packet, Verdict verdict) {
        cases.push_back({name, ethernet(packet), verdict});
    }

    // With --inner, the last case is keyed by its inner4() or inner6().
    void carries(int ip_version, Tunnel tunnel, uint32_t id = 0) {
        FlowKey key =
            key_of(ends(cases.size() - 1, ip_version, true), {ip_version, TCP, 8080, 33000});
        key.tunnel = tunnel;
        key.tunnel_id = id;
        cases.back().inner = key;
    }
};

}  // namespace

const std::vector<PacketCase>& packet_cases() {
    static const CaseTable table;
    return table.cases;
}

}  // namespace tusk::testing
