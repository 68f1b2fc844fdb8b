#pragma once

#include <string>
#include <vector>

#include "model/meter_config.h"
#include "tests/support/cases.h"

namespace tusk::testing {

// Settings under which a window lists every flow.
MeterConfig listing_every_flow(MeterConfig config = {});

// How a window of exactly these cases, each fed once, differs from what they expect.
std::vector<std::string> mismatches(const std::vector<PacketCase>& cases, bool inner,
                                    const Window& window);

}  // namespace tusk::testing
