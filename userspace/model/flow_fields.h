// What is known of a listed flow beside its place and key. JSON, CSV, the store and the merge all
// follow this list: to add a field, add its member and one line at the end.
#pragma once

#include <tuple>

#include "model/window.h"

namespace tusk {

// How the windows' values of one flow become one. The last two weigh each window by its length.
enum class Merge : uint8_t { sum, largest, latest_known, mean, majority };

// `Holder` is Elephant, or its FlowNames, Owner or TcpHealth. A value of Value() is unknown, and is
// left out of records, unless it is an Estimate.
template <typename HolderType, typename ValueType>
struct FlowField {
    using Holder = HolderType;
    using Value = ValueType;

    const char* name;
    Value Holder::*member;
    Merge merge = Merge::latest_known;  // not for names and owners

    auto& of(auto& flow) const {
        if constexpr (std::is_same_v<Holder, Owner>) {
            return flow.owner.*member;
        } else if constexpr (std::is_same_v<Holder, FlowNames>) {
            return flow.names.*member;
        } else if constexpr (std::is_same_v<Holder, TcpHealth>) {
            return flow.tcp.*member;
        } else {
            return flow.*member;
        }
    }
};

template <typename Holder, typename Value, typename... Rest>
FlowField(const char*, Value Holder::*, Rest...) -> FlowField<Holder, Value>;

inline constexpr std::tuple flow_fields{
    FlowField{"packets", &Elephant::packets, Merge::sum},
    FlowField{"bytes", &Elephant::bytes, Merge::sum},
    FlowField{"service", &FlowNames::service},
    FlowField{"src_host", &FlowNames::src_host},
    FlowField{"dst_host", &FlowNames::dst_host},
    FlowField{"process", &Owner::process},
    FlowField{"pid", &Owner::pid},
    FlowField{"user", &Owner::user},
    FlowField{"cgroup", &Owner::cgroup},
    FlowField{"container", &Owner::container},
    FlowField{"container_name", &Owner::container_name},
    FlowField{"pod", &Owner::pod},
    FlowField{"namespace", &Owner::pod_namespace},
    FlowField{"unit", &Owner::unit},
    FlowField{"began", &Elephant::began},
    FlowField{"ended", &Elephant::ended},
    FlowField{"peak_bits_per_second", &Elephant::peak_bits_per_second, Merge::largest},
    FlowField{"rtt_us", &TcpHealth::rtt_us, Merge::mean},
    FlowField{"min_rtt_us", &TcpHealth::min_rtt_us},
    FlowField{"retransmits", &TcpHealth::retransmits, Merge::sum},
    FlowField{"out_of_order", &TcpHealth::out_of_order, Merge::sum},
    FlowField{"limited_by", &TcpHealth::limited_by, Merge::majority},
};

// These have fixed places in released formats. Later ones come after everything else.
inline constexpr size_t count_fields = 2;
inline constexpr size_t first_release_fields = 10;

// Calls visit(field) for the fields from `First` up to `End`.
template <size_t First = 0, size_t End = std::tuple_size_v<decltype(flow_fields)>>
void for_each_flow_field([[maybe_unused]] const auto& visit) {
    if constexpr (First < End) {
        visit(std::get<First>(flow_fields));
        for_each_flow_field<First + 1, End>(visit);
    }
}

template <typename Holder>
void for_each_field_of(const auto& visit) {
    for_each_flow_field([&](const auto& field) {
        if constexpr (std::is_same_v<typename std::decay_t<decltype(field)>::Holder, Holder>) {
            visit(field);
        }
    });
}

}  // namespace tusk
