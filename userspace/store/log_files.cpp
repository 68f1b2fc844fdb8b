#include "store/log_files.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>
#include <cstdio>
#include <filesystem>
#include "base/error.h"
#include "base/log.h"
#include "base/time.h"

namespace tusk {
namespace {

bool rename_to_new(const std::string& from, const std::string& to) {
    return ::access(to.c_str(), F_OK) != 0 && ::rename(from.c_str(), to.c_str()) == 0;
}

}  // namespace

LogFiles::LogFiles(const std::string& store_path) {
    std::error_code failure;
    const std::string resolved = std::filesystem::weakly_canonical(store_path, failure);
    log = (failure ? store_path : resolved) + "-wal";
    index = (failure ? store_path : resolved) + "-shm";
}

bool LogFiles::exist() const {
    return ::faccessat(AT_FDCWD, log.c_str(), F_OK, AT_EACCESS) == 0;
}

bool LogFiles::hold_changes() const {
    constexpr uintmax_t header_size = 32;
    std::error_code failure;
    return std::filesystem::file_size(log, failure) > header_size && !failure;
}

void LogFiles::remove() const {
    ::unlink(log.c_str());
    ::unlink(index.c_str());
}

bool LogFiles::move_beside(const std::string& store_path) const {
    const LogFiles there(store_path);
    if (!rename_to_new(log, there.log)) {
        return false;
    }
    // Those who are reading and those who come later must see each other's locks.
    rename_to_new(index, there.index);
    remove();
    return true;
}

void LogFiles::set_aside() const {
    const std::string aside =
        fmt::format("{}.{}", log, unix_milliseconds(std::chrono::system_clock::now()));
    if (!rename_to_new(log, aside)) {
        throw SystemError("cannot rename " + log + ", the log of a store that was moved");
    }
    remove();
    log_warning(fmt::format(
        "a store was moved or replaced without its log, which is now {}; to get its last windows "
        "back, put the log beside it, named like the store with -wal added",
        aside));
}

}  // namespace tusk
