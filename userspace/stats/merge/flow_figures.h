#pragma once

#include <algorithm>

#include "model/flow_fields.h"

namespace tusk {

constexpr bool weighs_windows(Merge how) {
    return how == Merge::mean || how == Merge::majority;
}

// How many of the fields before this one are weighted.
constexpr size_t weighted_before(size_t end) {
    size_t index = 0;
    return std::apply(
        [&](const auto&... field) {
            size_t count = 0;
            ((count += index++ < end && weighs_windows(field.merge) ? 1 : 0), ...);
            return count;
        },
        flow_fields);
}

// A flow's fields other than its names and owner, merged over windows as each is declared to be.
class FlowFigures {
public:
    const Estimate& packets() const { return std::get<0>(values_); }
    const Estimate& bytes() const { return std::get<1>(values_); }

    bool has_listing() const { return has_listing_; }

    // `seconds` is the length of its window.
    void add(const Elephant& flow, float seconds) {
        for_each([&]<size_t Index>(const auto& field) {
            constexpr Merge how = std::get<Index>(flow_fields).merge;
            auto& merged = std::get<Index>(values_);
            const auto& next = field.of(flow);
            if (next == std::decay_t<decltype(next)>()) {
                return;
            }
            if constexpr (weighs_windows(how)) {
                merge_weighted<how>(merged, std::get<weighted_before(Index)>(weights_), next,
                                    seconds);
            } else {
                merge<how>(merged, next);
            }
        });
        has_listing_ = true;
    }
    // For exact counts from a window that did not list the flow.
    void add(const Amount& counts) {
        merge<Merge::sum>(std::get<0>(values_), Estimate::exactly(counts.packets));
        merge<Merge::sum>(std::get<1>(values_), Estimate::exactly(counts.bytes));
    }
    void copy_to(Elephant& flow) const {
        for_each(
            [&]<size_t Index>(const auto& field) { field.of(flow) = std::get<Index>(values_); });
    }

private:
    template <typename Field>
    struct Elsewhere {};  // takes next to no room
    template <typename Field>
    static constexpr bool is_kept = !std::is_same_v<typename Field::Holder, Owner> &&
                                    !std::is_same_v<typename Field::Holder, FlowNames>;
    template <typename Field>
    using Kept = std::conditional_t<is_kept<Field>, typename Field::Value, Elsewhere<Field>>;
    template <typename... Fields>
    static std::tuple<Kept<Fields>...> values_of(const std::tuple<Fields...>&);
    using Values = decltype(values_of(flow_fields));

    template <size_t Index = 0>
    static void for_each(const auto& visit) {
        if constexpr (Index < std::tuple_size_v<Values>) {
            if constexpr (is_kept<std::tuple_element_t<Index, decltype(flow_fields)>>) {
                visit.template operator()<Index>(std::get<Index>(flow_fields));
            }
            for_each<Index + 1>(visit);
        }
    }

    template <Merge How, typename Value>
    static void merge(Value& merged, const Value& next) {
        if constexpr (How == Merge::latest_known) {
            merged = next;
        } else if constexpr (How == Merge::largest) {
            merged = std::max(merged, next);
        } else if constexpr (std::is_same_v<Value, Estimate>) {
            merged = sum_of_bounds(merged, next);
        } else {
            merged = merged.value_or(0) + next.value_or(0);
        }
    }

    // The majority is by Boyer and Moore's vote, in which `weight` is the leader's lead.
    template <Merge How, typename Value>
    static void merge_weighted(Value& merged, float& weight, const Value& next, float seconds) {
        if constexpr (How == Merge::mean) {
            weight += seconds;
            merged = static_cast<Value>(std::llround(std::lerp(
                static_cast<double>(merged), static_cast<double>(next), seconds / weight)));
        } else {
            weight += next == merged ? seconds : -seconds;
            merged = weight < 0 ? next : merged;
            weight = std::abs(weight);
        }
    }

    Values values_;
    std::array<float, weighted_before(std::tuple_size_v<Values>)> weights_{};
    bool has_listing_ = false;
};

}  // namespace tusk
