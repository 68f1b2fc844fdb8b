#pragma once

#include <string_view>

namespace tusk {

// Sends a state such as "READY=1" to the service manager, if NOTIFY_SOCKET names one.
void notify_service_manager(std::string_view state);

}  // namespace tusk
