#pragma once

#include <compare>
#include <map>

#include "model/window.h"
#include "sink/alerts/rule.h"

namespace tusk {

// What a rule measures on its own. The parts that the rule does not tell apart are empty.
struct AlertSubject {
    Place place;
    FlowKey key;
    std::string name;  // of a group

    auto operator<=>(const AlertSubject&) const = default;
};

// The rule's metric in this window, taken to have lasted `seconds`, for each subject whose
// estimate is above the clear level.
std::map<AlertSubject, Estimate> take_readings(const AlertRule& rule, const Window& window,
                                               double seconds);

}  // namespace tusk
