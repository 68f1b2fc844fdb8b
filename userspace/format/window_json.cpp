#include "format/window_json.h"

#include "format/caveats.h"
#include "format/figures.h"
#include "model/flow_fields.h"

namespace tusk {
namespace {

Json totals_json(const Totals& totals) {
    Json object = Json::object();
    for (const auto& [name, member] : total_fields) {
        object.set(name, totals.*member);
    }
    return object;
}

Json source_json(const SourceTotals& totals) {
    Json object = Json::object();
    set_place(object, totals.source.place);
    object.set("hook", totals.source.hook).set("packets", totals.packets);
    object.set("bytes", totals.bytes).set("dropped", totals.dropped);
    if (totals.queue_drops) {
        object.set("queue_drops", *totals.queue_drops);
    }
    if (totals.peak_bits_per_second) {
        object.set("peak_bits_per_second", *totals.peak_bits_per_second);
    }
    object.set("offered_load", totals.is_offered_load);
    if (totals.source.link_bits_per_second > 0) {
        object.set("link_bits_per_second", totals.source.link_bits_per_second);
    }
    return object;
}

template <typename Holder>
void set_fields(Json& object, const Holder& holder) {
    for_each_field_of<Holder>([&]<typename Value>(const FlowField<Holder, Value>& field) {
        const Value& value = holder.*field.member;
        if constexpr (std::is_same_v<Value, Estimate>) {
            object.set(field.name, whole(value));
        } else if (value != Value()) {
            object.set(field.name, as_written(value));
        }
    });
}

template <typename Holder>
void set_part(Json& object, std::string_view name, const Holder& holder) {
    if (holder != Holder()) {
        Json known = Json::object();
        set_fields(known, holder);
        object.set(name, known);
    }
}

Json elephant_json(const Elephant& flow, const Grouping& grouping) {
    Json object = Json::object();
    set_place(object, flow.place);
    set_key(object, flow.key, grouping);
    set_fields(object, flow);
    set_fields(object, flow.names);
    set_owner(object, flow.owner);
    set_part(object, "tcp", flow.tcp);
    return object;
}

Json group_json(const Group& group) {
    Json object = Json::object({{"name", group.name}});
    set_place(object, group.place);
    return object.set("packets", whole(group.packets)).set("bytes", whole(group.bytes));
}

Json traffic_json(const Traffic& traffic) {
    return Json::object({{"packets", whole(traffic.packets)}, {"bytes", whole(traffic.bytes)}});
}

Json bins_json(const Distribution& bins) {
    return Json::array(bins, [](const Bin& bin) {
        return Json::object({{"min", bin.min}, {"max", bin.max}, {"flows", whole(bin.flows)}});
    });
}

Json side_json(const Split::Side& side) {
    return Json::object({{"flows", whole(side.flows)}, {"bytes", whole(side.bytes)}});
}

Json fits_json(const Fits& fits) {
    Json object = Json::object();
    if (const auto& fit = fits.geometric) {
        object.set("geometric", Json::object({{"p", fit->p}, {"distance", fit->distance}}));
    }
    if (const auto& fit = fits.pareto) {
        object.set("pareto", Json::object({{"shape", fit->shape},
                                           {"scale", fit->scale},
                                           {"distance", fit->distance}}));
    }
    return object;
}

Json sampling_json(const Sampling& sampling) {
    return Json::object({{"packet_rate", sampling.packet_rate},
                         {"flow_rate", sampling.flow_rate},
                         {"bloom_threshold", sampling.bloom_threshold},
                         {"table_flows", sampling.table_flows},
                         {"table_capacity", sampling.table_capacity}});
}

Json sampled_json(const SampledTraffic& sampled) {
    const auto step = [](const Bin& bin) {
        return Json::object({{"min", bin.min}, {"flows", whole(bin.flows)}});
    };
    return Json::object({{"samples", sampled.samples},
                         {"misrank_probability", sampled.misrank_probability},
                         {"elephant_count", whole(sampled.elephant_count)},
                         {"tail", Json::array(sampled.tail, step)}});
}

Json lifetimes_json(const Lifetimes& lifetimes) {
    const auto point = [](const Lifetimes::Point& at) {
        return Json::object({{"seconds", at.seconds}, {"share_longer", at.share_longer}});
    };
    return Json::object({{"method", name_of(lifetimes.method)},
                         {"probe_interval_seconds", to_seconds(lifetimes.probe_interval)},
                         {"note", "flows shorter than the probe interval are not seen"},
                         {"samples", lifetimes.samples},
                         {"mean_seconds", lifetimes.mean_seconds},
                         {"survival", Json::array(lifetimes.survival, point)}});
}

Json caveat_json(const Caveat& caveat) {
    return Json::object(
        {{"code", caveat.code}, {"about", name_of(caveat.about)}, {"text", caveat.text}});
}

}  // namespace

void set_place(Json& object, const Place& place) {
    object.set("interface", place.interface).set("direction", name_of(place.direction));
}

void set_key(Json& object, const FlowKey& key, const Grouping& grouping) {
    if (grouping.src.is_kept()) {
        object.set("src", key.src.to_string());
    }
    if (grouping.dst.is_kept()) {
        object.set("dst", key.dst.to_string());
    }
    if (grouping.keeps_dport) {
        object.set("proto", key.proto);
        if (grouping.keeps_sport) {
            object.set("sport", key.sport);
        }
        object.set("dport", key.dport);
    }
    if (key.fragment) {
        object.set("fragment", true);
    }
    if (key.tunnel != Tunnel::none) {
        object.set("tunnel", name_of(key.tunnel)).set("tunnel_id", key.tunnel_id);
    }
}

void set_owner(Json& object, const Owner& owner) {
    set_part(object, "owner", owner);
}

Json window_json(const Window& window) {
    const auto elephant = [&](const Elephant& flow) {
        return elephant_json(flow, window.grouping);
    };
    Json record = Json::object({
        {"type", "window"},
        {"schema", 1},
        {"host", window.host},
        {"start", format_rfc3339(window.start)},
        {"end", format_rfc3339(window.end)},
        {"method", name_of(window.method)},
        {"exact", window.exact},
        {"key", window.grouping.to_string()},
        {"elephant_packets", window.elephant_packets},
        {"totals", totals_json(window.totals)},
        {"sources", Json::array(window.sources, source_json)},
        {"sampling", sampling_json(window.sampling)},
        {"elephants", Json::array(window.elephants, elephant)},
        {"unlisted", Json::object({{"packets", std::ceil(window.unlisted.packets)},
                                   {"bytes", std::ceil(window.unlisted.bytes)}})},
        {"other", traffic_json(other_traffic(window))},
        {"new_flows", whole(window.new_flows)},
        {"flows", whole(window.flows)},
        {"size_distribution", bins_json(window.size_distribution)},
        {"byte_distribution", bins_json(window.byte_distribution)},
        {"split", Json::object({{"mice", side_json(window.split.mice)},
                                {"elephants", side_json(window.split.elephants)}})},
        {"fits", fits_json(window.fits)},
    });
    if (window.by) {
        record.set("by", name_of(*window.by)).set("groups", Json::array(window.groups, group_json));
    }
    if (!window.size_counts.empty()) {
        record.set("size_counts", bins_json(window.size_counts));
    }
    if (window.sampled) {
        record.set("sampled", sampled_json(*window.sampled));
    }
    if (window.lifetimes) {
        record.set("lifetimes", lifetimes_json(*window.lifetimes));
    }
    if (const std::vector<Caveat> caveats = caveats_of(window); !caveats.empty()) {
        record.set("caveats", Json::array(caveats, caveat_json));
    }
    return record;
}

}  // namespace tusk
