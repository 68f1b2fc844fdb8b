#pragma once

#include <gtest/gtest.h>

#include "store/window_codec.h"

namespace tusk::testing {

// As a report gets it from the store.
inline Window stored(const Window& window, FacetSet wanted = FacetSet().set()) {
    Window decoded;
    EXPECT_TRUE(decode_window(encode_window(window), decoded, wanted));
    return decoded;
}

}  // namespace tusk::testing
