// Between the datapath's packed keys and the model's.
#pragma once

#include "bpf/settings.h"
#include "model/grouping.h"
#include "source/datapath/layout.h"

namespace tusk {

FlowKey unpack_key(const tusk_key& key, uint32_t tunnel_id);
SourceId source_of(const tusk_key& key);

// Makes the datapath keep of each key what `grouping` keeps.
void set_key_masks(const Grouping& grouping, tusk_settings& settings);

}  // namespace tusk
