// What is known of a listed flow beside its place and key. JSON, CSV, the store and the merge all
// follow this list: to add a field, add its member and one line at the end.
#pragma once

#include <tuple>

#include "model/window.h"

namespace tusk {

// How the windows' values of one flow become one.
enum class Merge : uint8_t { sum, largest, latest_known };

// `Holder` is Elephant, or its FlowNames or Owner. A value of Value() is unknown, and is left out
// of records, unless it is an Estimate.
template <typename HolderType, typename ValueType>
struct FlowField {
    using Holder = HolderType;
    using Value = ValueType;

    const char* name;
    Value Holder::*member;
    Merge merge = Merge::latest_known;  // only for a member of Elephant

    auto& of(auto& flow) const {
        if constexpr (std::is_same_v<Holder, Owner>) {
            return flow.owner.*member;
        } else if constexpr (std::is_same_v<Holder, FlowNames>) {
            return flow.names.*member;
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
