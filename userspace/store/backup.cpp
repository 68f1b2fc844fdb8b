#include "store/backup.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>
#include <cstdio>
#include <filesystem>
#include "base/descriptor.h"
#include "store/schema.h"

namespace tusk {

void back_up_store(const std::string& store_path, const std::string& copy_path) {
    Database store = open_store_to_read(store_path);
    const std::string attempt = "cannot write the backup " + copy_path;
    if (std::filesystem::exists(std::filesystem::symlink_status(copy_path))) {
        throw SystemError(attempt, EEXIST);
    }
    const std::string partial = fmt::format("{}.partial-{}", copy_path, ::getpid());
    const Descriptor file(::open(partial.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640));
    if (!file) {
        throw SystemError(attempt);
    }
    try {
        store.copy_into(partial);
        if (::fsync(file.get()) != 0 || ::rename(partial.c_str(), copy_path.c_str()) != 0) {
            throw SystemError(attempt);
        }
    } catch (const DatabaseError& error) {
        ::unlink(partial.c_str());
        throw Error(attempt + ": " + error.reason());
    } catch (const Error&) {
        ::unlink(partial.c_str());
        throw;
    }
}

}  // namespace tusk
