#include "base/allocator.h"

#include <malloc.h>

namespace tusk {

// Setting the threshold also stops glibc from raising it to the largest block that was freed.
void return_freed_memory() {
    constexpr int largest_from_heap = 512 << 10;
    ::mallopt(M_MMAP_THRESHOLD, largest_from_heap);
}

void keep_freed_memory() {
    constexpr int largest_from_heap = 32 << 20;
    ::mallopt(M_MMAP_THRESHOLD, largest_from_heap);
    ::mallopt(M_TRIM_THRESHOLD, 8 * largest_from_heap);
}

}  // namespace tusk
