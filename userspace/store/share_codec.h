// The rows of one of a breakdown's tables, as bytes. There are thousands in a window, so most take
// 10 to 25.
#pragma once

#include <string>
#include <string_view>
#include "model/window.h"

namespace tusk {

// Counts are kept exactly. Extras keep 11 bits, and variances and `missing` are rounded up to 11.
std::string encode_shares(const std::vector<Share>& rows, Facet facet);

// `window` gives the key, the sources and the names. Throws DamagedWindow.
void decode_shares(std::string_view bytes, Facet facet, const Window& window, size_t names,
                   std::vector<Share>& rows);

}  // namespace tusk
