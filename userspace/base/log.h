#pragma once

#include <functional>
#include <string_view>

namespace tusk {

// Each writes one line to standard error, made printable. Safe from any thread.
void log_note(std::string_view message);
void log_warning(std::string_view message);
void log_error(std::string_view message);

// From now on a line is left out if standard error does not take it promptly, as behind a full
// pipe. An agent must go on counting, and must stop when told to.
void skip_log_while_blocked();

// Sends the lines to `receiver` instead, as a full-screen view needs; an empty one undoes it.
void redirect_log(std::function<void(std::string_view line)> receiver);

}  // namespace tusk
