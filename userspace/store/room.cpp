#include "store/room.h"

#include <algorithm>
#include <filesystem>

namespace tusk {

StoreRoom StoreRoom::on_disk(const std::string& path, uint64_t file_size, uint64_t max_size) {
    std::error_code failure;
    const std::filesystem::space_info disk = std::filesystem::space(path, failure);
    if (failure || disk.capacity == 0 || max_size == 0) {
        return {max_size};
    }
    const uint64_t reserve = std::clamp<uint64_t>(disk.capacity / 8, 128 << 10, 16 << 20);
    const uint64_t most = file_size + disk.available - std::min(disk.available, reserve);
    if (static_cast<int64_t>(most / store_page_size) >= StoreRoom{max_size}.page_limit()) {
        return {max_size};
    }
    return {.size = std::max(most, store_page_size),
            .is_set_by_disk = true,
            .may_delete = file_size >= disk.capacity / 4};
}

uint64_t StoreRoom::log_limit() const {
    constexpr uint64_t usual = 4 << 20;
    return size == 0 ? usual : std::clamp(size / 16, store_page_size, usual);
}

int64_t StoreRoom::page_limit() const {
    // The log and its index. Where the disk sets the size, they come out of its reserve.
    const uint64_t others = is_set_by_disk ? 0 : 2 * log_limit() + 20 * store_page_size;
    return static_cast<int64_t>((size - std::min(size, others)) / store_page_size);
}

}  // namespace tusk
