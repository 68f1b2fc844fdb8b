#pragma once

#include "cli/feature.h"
#include "store/store_sink.h"

namespace tusk {

// Opens the store as a sink, and asks for the elephants and the capability that it needs.
void add_store(Setup& setup, StoreConfig config);

}  // namespace tusk
