// What glibc does with large blocks once they are freed. A command chooses as it starts.
#pragma once

namespace tusk {

// For an agent. Otherwise each thread's heap stays as large as the worst flood has made it.
void return_freed_memory();

// For a merge, which frees large tables many times. Faulting their pages in anew is slow.
void keep_freed_memory();

}  // namespace tusk
