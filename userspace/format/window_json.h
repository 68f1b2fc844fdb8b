#pragma once

#include "format/json.h"
#include "model/window.h"

namespace tusk {

// The record of "type": "window". docs/output.md describes each field.
Json window_json(const Window& window);

// Add members to an object. The parts of a key that the grouping drops are left out.
void set_place(Json& object, const Place& place);
void set_key(Json& object, const FlowKey& key, const Grouping& grouping);
void set_owner(Json& object, const Owner& owner);

}  // namespace tusk
