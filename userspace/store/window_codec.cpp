#include "store/window_codec.h"

#include <endian.h>

#include "format/figures.h"
#include "model/flow_fields.h"
#include "store/packing.h"
#include "store/share_codec.h"

namespace tusk {
namespace {

// The layout is released: append to the end of a window, which older readers ignore, or give a new
// layout the next number and keep reading this one.
constexpr uint64_t layout_version = 1;
constexpr double largest_whole = 0x1p62;

bool has_all_flows_of_a_link(const ShareTable& flows, const Window& window) {
    for (size_t source = 0; source < window.sources.size(); ++source) {
        if (window.sources[source].packets > 0 && flows.absent[source].is_none()) {
            return true;
        }
    }
    return false;
}

// Each member moves one value between a window and its bytes, in the direction that `Io` goes.
template <typename Io>
class FieldOrder {
public:
    FieldOrder(Io& io, FacetSet wanted) : io_(io), wanted_(wanted) {}

    void field(Window& window) {
        uint64_t version = layout_version;
        field(version);
        io_.require(version == layout_version);
        fields(window.host, window.start, window.end, window.method, window.grouping, window.exact,
               window.elephant_packets, window.totals, window.sources, window.sampling,
               window.elephants, window.unlisted.packets, window.unlisted.bytes, window.new_flows,
               window.flows, window.size_distribution, window.byte_distribution, window.size_counts,
               window.split.mice, window.split.elephants, window.fits.geometric, window.fits.pareto,
               window.sampled, window.lifetimes);
        queues_of(window.sources);
        end_ = window.end;
        const bool goes_on = io_.bytes_left() > 0;  // as windows do since schema 2
        later_fields_of(window.elephants, goes_on);
        if (goes_on) {
            fields(window.merged, window.finished);
            for (SourceTotals& totals : window.sources) {
                field(totals.peak_bits_per_second);
            }
            breakdown_of(window);
        } else {
            for (SourceTotals& totals : window.sources) {
                totals.peak_bits_per_second.reset();
            }
            window.merged.reset();
            window.finished.clear();
            window.breakdown.reset();
        }
    }

private:
    // The first release's windows end before these.
    void queues_of(std::vector<SourceTotals>& sources) {
        const bool are_there = io_.bytes_left() > 0;
        for (SourceTotals& totals : sources) {
            if (are_there) {
                fields(totals.queue_drops, totals.is_offered_load);
            } else {
                totals.queue_drops.reset();
                totals.is_offered_load = totals.source.counts_before_queue();
            }
        }
    }

    // How many fields there are, then one field of all flows, and then the next.
    void later_fields_of(std::vector<Elephant>& flows, bool are_there) {
        constexpr size_t known = std::tuple_size_v<decltype(flow_fields)> - first_release_fields;
        size_t left = are_there ? known : 0;
        if (are_there) {
            field(left);
            io_.require(left <= known);
        }
        for_each_flow_field<first_release_fields>([&](const auto& later) {
            for (Elephant& flow : flows) {
                if (left == 0) {
                    later.of(flow) = {};
                } else if constexpr (std::is_same_v<decltype(later.of(flow)), WallTime&>) {
                    flow_time(later.of(flow));
                } else {
                    field(later.of(flow));
                }
            }
            left -= left > 0 ? 1 : 0;
        });
    }

    // 0 if unknown. Else the milliseconds by which it is before the window's end, plus two.
    void flow_time(WallTime& time) {
        using std::chrono::milliseconds;
        const auto end = std::chrono::floor<milliseconds>(end_);
        const int64_t before = (end - std::chrono::floor<milliseconds>(time)).count();
        uint64_t code = time == WallTime() ? 0 : std::max<int64_t>(before, -1) + 2;
        field(code);
        io_.require(code < uint64_t{1} << 42);
        const uint64_t since_1970 =
            static_cast<uint64_t>(end.time_since_epoch().count()) + 2 - code;
        time = code == 0 ? WallTime()
                         : WallTime(Duration(static_cast<int64_t>(since_1970 * 1'000'000)));
    }

    void breakdown_of(Window& window) {
        bool is_there = window.breakdown.has_value();
        field(is_there);
        if (!is_there) {
            return window.breakdown.reset();
        }
        Breakdown& breakdown = window.breakdown ? *window.breakdown : window.breakdown.emplace();
        fields(breakdown.names, breakdown.blind);
        io_.require(!breakdown.names.empty() && breakdown.blind.size() == window.sources.size());
        for (const Facet facet : all_facets) {
            ShareTable& table = breakdown[facet];
            field(table.absent);
            io_.require(table.absent.size() == window.sources.size());
            const std::string packed =
                std::is_same_v<Io, Packer> ? encode_shares(table.rows, facet) : "";
            std::string_view bytes = packed;
            io_.block(bytes);
            if constexpr (std::is_same_v<Io, Unpacker>) {
                table.rows.clear();
                if (wanted_.test(static_cast<size_t>(facet)) ||
                    (facet == Facet::flow && has_all_flows_of_a_link(table, window))) {
                    decode_shares(bytes, facet, window, breakdown.names.size(), table.rows);
                }
            }
        }
    }

    template <typename... Values>
    void fields(Values&... values) {
        (field(values), ...);
    }

    template <std::unsigned_integral Number>
    void field(Number& value) {
        move_number(io_, value);
    }
    template <typename Enum>
    requires std::is_enum_v<Enum>
    void field(Enum& value) {
        auto index = static_cast<uint8_t>(value);
        field(index);
        io_.require(index < enum_names<Enum>.size());
        value = static_cast<Enum>(index);
    }
    void field(double& value) {
        uint64_t bits = htole64(std::bit_cast<uint64_t>(value));
        io_.raw(reinterpret_cast<uint8_t*>(&bits), sizeof bits);
        value = std::bit_cast<double>(le64toh(bits));
    }
    void field(Duration& value) {
        auto nanoseconds = static_cast<uint64_t>(value.count());
        field(nanoseconds);
        value = Duration(static_cast<int64_t>(nanoseconds));
    }
    void field(WallTime& value) {
        Duration since_epoch = value.time_since_epoch();
        field(since_epoch);
        value = WallTime(since_epoch);
    }
    void field(std::string& value) { io_.text(value); }
    template <typename Item>
    void field(std::vector<Item>& items) {
        uint64_t count = items.size();
        field(count);
        io_.require(count <= io_.bytes_left());
        items.resize(count);
        for (Item& item : items) {
            field(item);
        }
    }
    template <typename Item>
    void field(std::optional<Item>& item) {
        bool present = item.has_value();
        field(present);
        if (present) {
            field(item ? *item : item.emplace());
        } else {
            item.reset();
        }
    }

    // A whole count: twice its value, plus one if the distances to its bounds follow.
    void count(Estimate& figure) {
        const auto as_integer = [](double value) {
            return value > 0 ? static_cast<int64_t>(std::min(value, largest_whole)) : 0;
        };
        uint64_t head = uint64_t{2} * as_integer(figure.est) + (figure.is_exact() ? 0 : 1);
        uint64_t below = as_integer(figure.est - figure.lo);
        uint64_t above = as_integer(figure.hi - figure.est);
        field(head);
        const auto est = static_cast<double>(static_cast<int64_t>(head >> 1));
        figure = Estimate::exactly(est);
        if (head % 2 == 1) {
            fields(below, above);
            figure = {est, est - static_cast<double>(below), est + static_cast<double>(above)};
        }
    }
    // Any other estimate keeps its fractions and its sign, which matter when many are summed.
    void field(Estimate& figure) {
        bool is_count = figure.is_exact() && figure.est >= 0 && figure.est <= largest_whole &&
                        figure.est == std::floor(figure.est);
        field(is_count);
        is_count ? count(figure) : fields(figure.est, figure.lo, figure.hi);
    }

    void field(Address& address) {
        fields(address.is_ipv6, address.length);
        io_.require(address.length <= address.full_length());
        if (address.is_ipv6) {
            io_.raw(address.bytes.data(), 16);
        } else {
            io_.raw(address.bytes.data(), 4);
            std::fill(address.bytes.begin() + 4, address.bytes.end(), 0);
        }
    }
    void field(FlowKey& key) {
        fields(key.src, key.dst, key.proto, key.sport, key.dport, key.fragment, key.tunnel,
               key.tunnel_id);
    }
    void field(Amount& bound) {
        for (double* figure : {&bound.packets, &bound.bytes}) {
            auto number = static_cast<uint64_t>(std::clamp(std::ceil(*figure), 0.0, largest_whole));
            field(number);
            *figure = static_cast<double>(number);
        }
    }
    void field(Transfer& transfer) {
        fields(transfer.place, transfer.key, transfer.traffic);
        flow_time(transfer.began);
        flow_time(transfer.ended);
    }
    void field(Merging& parts) {
        fields(parts.windows, parts.observed);
        for (Busiest& busiest : parts.busiest) {
            fields(busiest.bits_per_second, busiest.start, busiest.end);
        }
    }
    void field(Elephant& flow) {
        fields(flow.place, flow.key);
        count(flow.packets);
        count(flow.bytes);
        Owner& owner = flow.owner;
        fields(owner.process, owner.pid, owner.user, owner.cgroup, owner.container,
               flow.names.src_host, flow.names.dst_host, flow.names.service);
    }
    void field(Place& place) { fields(place.interface, place.direction); }
    void field(Grouping& keys) {
        fields(keys.src.ipv4, keys.src.ipv6, keys.dst.ipv4, keys.dst.ipv6, keys.keeps_dport,
               keys.keeps_sport);
    }
    void field(Totals& totals) {
        fields(totals.packets, totals.bytes, totals.tracked_packets, totals.untracked_packets,
               totals.non_ip, totals.malformed, totals.filtered, totals.refused, totals.dropped);
    }
    void field(SourceTotals& totals) {
        SourceInfo& info = totals.source;
        fields(info.place, info.hook, info.ifindex, info.mtu, info.link_bits_per_second,
               totals.packets, totals.bytes, totals.dropped);
    }
    void field(Sampling& sampling) {
        fields(sampling.packet_rate, sampling.flow_rate, sampling.bloom_threshold,
               sampling.table_flows, sampling.table_capacity);
    }
    void field(Bin& bin) { fields(bin.min, bin.max, bin.flows); }
    void field(Split::Side& side) { fields(side.flows, side.bytes); }
    void field(GeometricFit& fit) { fields(fit.p, fit.distance); }
    void field(ParetoFit& fit) { fields(fit.shape, fit.scale, fit.distance); }
    void field(SampledTraffic& sampled) {
        fields(sampled.samples, sampled.misrank_probability, sampled.elephant_count, sampled.tail);
    }
    void field(Lifetimes::Point& point) { fields(point.seconds, point.share_longer); }
    void field(Lifetimes& lifetimes) {
        fields(lifetimes.method, lifetimes.probe_interval, lifetimes.samples,
               lifetimes.mean_seconds, lifetimes.survival);
    }

    Io& io_;
    FacetSet wanted_;
    WallTime end_;  // of the window
};

}  // namespace

std::string encode_window(Window window) {
    for (Elephant& flow : window.elephants) {
        flow.packets = whole(flow.packets);
        flow.bytes = whole(flow.bytes);
    }
    Packer packer;
    FieldOrder<Packer>{packer, {}}.field(window);
    return packer.take();
}

// Flattened: a day is forty million fields, most of them one byte.
[[gnu::flatten]] bool decode_window(std::string_view bytes, Window& window, FacetSet wanted) {
    try {
        Unpacker unpacker(bytes);
        FieldOrder<Unpacker>{unpacker, wanted}.field(window);
        return true;
    } catch (const DamagedWindow&) {
        return false;
    }
}

}  // namespace tusk
