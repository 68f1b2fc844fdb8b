#pragma once

#include <algorithm>

#include "model/flow_fields.h"

namespace tusk {

// The fields that are members of Elephant itself, merged over windows as each is declared to be.
class FlowFigures {
public:
    const Estimate& packets() const { return std::get<0>(values_); }
    const Estimate& bytes() const { return std::get<1>(values_); }

    bool has_listing() const { return has_listing_; }

    void add(const Elephant& flow) {
        for_each(*this, [&](const auto& field, auto& value) {
            merge(field.merge, value, field.of(flow));
        });
        has_listing_ = true;
    }
    // For exact counts from a window that did not list the flow.
    void add(const Amount& counts) {
        merge(Merge::sum, std::get<0>(values_), Estimate::exactly(counts.packets));
        merge(Merge::sum, std::get<1>(values_), Estimate::exactly(counts.bytes));
    }
    void copy_to(Elephant& flow) const {
        for_each(*this, [&](const auto& field, const auto& value) { field.of(flow) = value; });
    }

private:
    template <typename Field>
    struct Elsewhere {};  // takes next to no room
    template <typename Field>
    static constexpr bool is_kept = std::is_same_v<typename Field::Holder, Elephant>;
    template <typename Field>
    using Kept = std::conditional_t<is_kept<Field>, typename Field::Value, Elsewhere<Field>>;
    template <typename... Fields>
    static std::tuple<Kept<Fields>...> values_of(const std::tuple<Fields...>&);
    using Values = decltype(values_of(flow_fields));

    template <size_t Index = 0>
    static void for_each(auto& self, const auto& visit) {
        if constexpr (Index < std::tuple_size_v<Values>) {
            if constexpr (is_kept<std::tuple_element_t<Index, decltype(flow_fields)>>) {
                visit(std::get<Index>(flow_fields), std::get<Index>(self.values_));
            }
            for_each<Index + 1>(self, visit);
        }
    }

    template <typename Value>
    static void merge(Merge how, Value& merged, const Value& next) {
        if (how == Merge::latest_known) {
            merged = next == Value() ? merged : next;
        } else if constexpr (std::is_same_v<Value, Estimate>) {
            merged = how == Merge::sum
                         ? sum_of_bounds(merged, next)
                         : Estimate{std::max(merged.est, next.est), std::max(merged.lo, next.lo),
                                    std::max(merged.hi, next.hi)};
        } else if constexpr (!std::is_same_v<Value, WallTime>) {
            merged = how == Merge::sum ? merged + next : std::max(merged, next);
        }
    }

    Values values_;
    bool has_listing_ = false;
};

}  // namespace tusk
