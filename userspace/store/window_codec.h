// A window as the bytes of the store's `detail` column.
#pragma once

#include <string>
#include <string_view>

#include "model/window.h"

namespace tusk {

// Keeps all but the deltas and the groups. The elephants' figures are rounded as every output
// rounds them.
std::string encode_window(Window window);

// Overwrites `window`, and reuses its memory. False if the bytes are damaged. A table of the
// breakdown that is not `wanted` is left without rows, unless it has all the flows of a link.
bool decode_window(std::string_view bytes, Window& window, FacetSet wanted = FacetSet().set());

}  // namespace tusk
