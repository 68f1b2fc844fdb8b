#include "base/error.h"

#include <system_error>

namespace tusk {

SystemError::SystemError(const std::string& attempt, int code)
    : Error(attempt + ": " + std::generic_category().message(code)), code_(code) {}

}  // namespace tusk
