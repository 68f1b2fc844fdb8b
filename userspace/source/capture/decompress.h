#pragma once

#include "source/capture/input_buffer.h"

namespace tusk {

// If `input` starts as gzip or zstd does, makes it give the uncompressed bytes and returns true.
bool decompress_if_needed(InputBuffer& input);

}  // namespace tusk
