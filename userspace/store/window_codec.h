// A window as the bytes of the store's `detail` column.
#pragma once

#include <string>
#include <string_view>

#include "model/window.h"

namespace tusk {

// Keeps all but the deltas. The elephants' figures are rounded as every output rounds them.
std::string encode_window(Window window);

// Overwrites `window`, and reuses its memory. False if the bytes are damaged.
bool decode_window(std::string_view bytes, Window& window);

}  // namespace tusk
