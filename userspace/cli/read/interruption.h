#pragma once

namespace tusk {

// SIGINT and SIGTERM end the reading, and what was read is reported. After SIGTERM, a standard
// output that stays blocked ends the process. After SIGINT, someone may still be paging.
void catch_interrupts();
bool is_interrupted();

}  // namespace tusk
