#pragma once

#include "base/error.h"

namespace tusk {

// Picks the command, sets its flags and runs it. Throws UsageError for a wrong command line.
ExitStatus run_command_line(int argc, const char* const* argv);

}  // namespace tusk
