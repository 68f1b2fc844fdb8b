// A compiled filter applied to flows that were already counted: stored ones, and those of alerts.
#pragma once

#include <span>

#include <vector>
#include "bpf/filter_program.h"
#include "model/flow_filter.h"
#include "model/grouping.h"

namespace tusk {

// What the datapath would decide for the flow's packets. An empty program accepts everything.
bool filter_accepts(std::span<const tusk_filter_test> program, const FlowKey& key);

// Whether keys of `grouping` keep all that the program tests. If they do not, filter_accepts
// judges such keys by fields that were zeroed.
bool filter_applies_to(std::span<const tusk_filter_test> program, const Grouping& grouping);

// Both of those, with a copy of the program.
FlowFilter filter_of(const std::vector<tusk_filter_test>& program);

}  // namespace tusk
