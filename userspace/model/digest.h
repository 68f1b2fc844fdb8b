// Short stand-ins for a flow and an address in observations. They are stored, so they never
// change. They are CRCs, and keep nothing secret.
#pragma once

#include <cstdint>

#include "model/flow_key.h"

namespace tusk {

uint32_t digest_of(const Address& host);
uint32_t digest_of(const FlowKey& key);

}  // namespace tusk
