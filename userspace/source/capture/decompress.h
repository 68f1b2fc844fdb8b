#pragma once

#include "source/capture/input_buffer.h"

namespace tusk {

// If `input` starts as gzip or zstd does, makes it give the uncompressed bytes and returns true.
// Throws Error if there are too many layers of them.
bool decompress_if_needed(InputBuffer& input);

}  // namespace tusk
