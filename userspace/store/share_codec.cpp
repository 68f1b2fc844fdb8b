#include "store/share_codec.h"

#include <cmath>
#include "store/packing.h"

namespace tusk {
namespace {

// A row starts with these. What is `same` as in the row before is left out.
enum Flag : uint8_t {
    is_weighted = 1,
    has_missing = 2,
    is_from_server = 4,
    is_ipv6 = 8,
    has_same_src = 16,
    has_same_dst = 32,
    has_same_rest = 64,  // source, protocol, tunnel and owner
};

uint8_t flags_of(const Share& row, const Share& previous) {
    const auto rest = [](const Subject& of) {
        return std::tie(of.source, of.flow.proto, of.flow.fragment, of.flow.tunnel,
                        of.flow.tunnel_id, of.process, of.container);
    };
    const FlowKey& key = row.subject.flow;
    const FlowKey& before = previous.subject.flow;
    return (row.packets.extra > 0 || row.bytes.extra > 0 ? is_weighted : 0) |
           (row.missing.is_none() ? 0 : has_missing) |
           (row.subject.is_from_server ? is_from_server : 0) |
           (key.src.is_ipv6 || key.dst.is_ipv6 ? is_ipv6 : 0) |
           (key.src.bytes == before.src.bytes ? has_same_src : 0) |
           (key.dst.bytes == before.dst.bytes ? has_same_dst : 0) |
           (rest(row.subject) == rest(previous.subject) ? has_same_rest : 0);
}

// A float without its sign and its 13 lowest bits, and with 6 bits of exponent: 2^-8 to 2^55.
constexpr uint32_t dropped_bits = 13;
constexpr uint32_t least_float = (127 - 9) << 23;

uint16_t shortened(double value, bool rounds_up) {
    const uint32_t bits = std::bit_cast<uint32_t>(static_cast<float>(std::max(value, 0.0))) +
                          (rounds_up ? (1 << dropped_bits) - 1 : 1 << (dropped_bits - 1));
    return static_cast<uint16_t>(std::min<uint32_t>(
        (std::max(bits, least_float) - least_float) >> dropped_bits, UINT16_MAX));
}

double widened(uint16_t code) {
    return code == 0 ? 0 : std::bit_cast<float>((uint32_t{code} << dropped_bits) + least_float);
}

// Moves a row between its value and its bytes, in the direction that `Io` goes. When unpacking, the
// value starts as the row before.
template <typename Io>
class RowOrder {
public:
    RowOrder(Io& io, Facet facet) : io_(io), facet_(facet) {}

    void row(Share& row, uint8_t flags) {
        io_.raw(&flags, 1);
        subject(row.subject, flags);
        figure(row.packets, (flags & is_weighted) != 0);
        figure(row.bytes, (flags & is_weighted) != 0);
        if ((flags & has_missing) != 0) {
            brief(row.missing.packets, true);
            brief(row.missing.bytes, true);
        } else {
            row.missing = {};
        }
    }

private:
    void subject(Subject& of, uint8_t flags) {
        FlowKey& key = of.flow;
        of.is_from_server = (flags & is_from_server) != 0;
        if ((flags & has_same_rest) == 0) {
            auto kind = static_cast<uint8_t>(static_cast<uint8_t>(key.tunnel) << 1 |
                                             (key.fragment ? 1 : 0));
            numbers(of.source, key.proto, kind, of.process, of.container);
            io_.require(size_t{kind} / 2 < enum_names<Tunnel>.size());
            key.tunnel = static_cast<Tunnel>(kind >> 1);
            key.fragment = kind % 2 == 1;
            if (key.tunnel == Tunnel::none) {
                key.tunnel_id = 0;
            } else {
                numbers(key.tunnel_id);
            }
        }
        if (facet_ <= Facet::dst) {
            address(key.src, facet_ != Facet::dst, flags, has_same_src);
            address(key.dst, facet_ != Facet::src, flags, has_same_dst);
        }
        if (facet_ == Facet::flow) {
            word(key.sport);
        }
        if (facet_ == Facet::flow || facet_ == Facet::service) {
            word(key.dport);
        }
    }
    void address(Address& value, bool is_kept, uint8_t flags, Flag same) {
        if constexpr (std::is_same_v<Io, Unpacker>) {
            value.bytes = (flags & same) != 0 ? value.bytes : Address().bytes;
        }
        value.is_ipv6 = (flags & is_ipv6) != 0;
        value.length = is_kept ? value.full_length() : 0;
        if ((flags & same) == 0) {
            value.is_ipv6 ? io_.raw(value.bytes.data(), 16) : io_.raw(value.bytes.data(), 4);
        }
    }
    void figure(Weighted& value, bool has_weights) {
        auto counted = static_cast<uint64_t>(value.counted);
        io_.number(counted);
        double deviation = std::is_same_v<Io, Packer> ? std::sqrt(value.variance) : 0;
        double extra = has_weights ? value.extra : 0;
        if (has_weights) {
            brief(extra, false);
            brief(deviation, true);
        }
        value = {static_cast<double>(counted), extra, deviation * deviation};
    }
    void brief(double& value, bool rounds_up) {
        uint16_t code = std::is_same_v<Io, Packer> ? shortened(value, rounds_up) : 0;
        word(code);
        value = widened(code);
    }
    void word(uint16_t& value) {
        uint8_t bytes[] = {static_cast<uint8_t>(value), static_cast<uint8_t>(value >> 8)};
        io_.raw(bytes, sizeof bytes);
        value = static_cast<uint16_t>(bytes[0] | bytes[1] << 8);
    }
    template <typename... Numbers>
    void numbers(Numbers&... values) {
        (move_number(io_, values), ...);
    }

    Io& io_;
    Facet facet_;
};

}  // namespace

std::string encode_shares(const std::vector<Share>& rows, Facet facet) {
    Packer packer;
    Share previous;
    for (Share row : rows) {
        row.missing = facet == Facet::flow ? Amount() : row.missing;
        RowOrder<Packer>(packer, facet).row(row, flags_of(row, previous));
        previous = row;
    }
    return packer.take();
}

[[gnu::flatten]] void decode_shares(std::string_view bytes, Facet facet, const Window& window,
                                    size_t names, std::vector<Share>& rows) {
    const bool is_coarse = !window.grouping.is_flow() && facet <= Facet::dst;
    Unpacker unpacker(bytes);
    for (Share row; unpacker.bytes_left() > 0;) {
        RowOrder<Unpacker>(unpacker, facet).row(row, 0);
        const Subject& subject = row.subject;
        Unpacker::require(subject.source < window.sources.size() && subject.process < names &&
                          subject.container < names);
        FlowKey& key = rows.emplace_back(row).subject.flow;
        key = is_coarse ? window.grouping.apply(key) : key;
    }
}

}  // namespace tusk
