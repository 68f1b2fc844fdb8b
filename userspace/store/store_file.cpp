#include "store/store_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <filesystem>
#include <thread>
#include "base/log.h"
#include "store/log_files.h"
#include "store/schema.h"

namespace tusk {
namespace {

constexpr std::chrono::milliseconds patience_for_readers(50);
constexpr std::chrono::seconds longest_checkpoint_pause(1);

// Writers take turns at naming a store and its log. It waits a second at most, and is only advice.
Descriptor lock_directory_of(const std::string& path) {
    const std::filesystem::path directory =
        std::filesystem::absolute(LogFiles(path).log).parent_path();
    Descriptor lock(::open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    for (int tries = 0;
         tries < 100 && ::flock(lock.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
         ++tries) {
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    return lock;
}

Descriptor anchor_at(const std::string& path) {
    return Descriptor(::open(path.c_str(), O_PATH | O_CLOEXEC));
}

bool is_at(const Descriptor& anchor, const std::string& path) {
    struct stat held {};
    struct stat named {};
    return ::fstat(anchor.get(), &held) == 0 && ::stat(path.c_str(), &named) == 0 &&
           held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

void seal_if_allowed(const std::string& path) {
    try {
        seal_store(path);
    } catch (const DatabaseError&) {
        return;  // it is whole all the same
    }
}

}  // namespace

Database& StoreFile::open(std::chrono::milliseconds patience) {
    let_go_if_moved();
    if (!store_) {
        const Descriptor turn = lock_directory_of(path_);
        store_ = open_store_to_write(path_, patience);
        anchor_ = anchor_at(path_);
        log_anchor_ = anchor_at(LogFiles(path_).log);
        std::error_code ignored;
        resolved_path_ = std::filesystem::canonical(path_, ignored);
    }
    store_->set_patience(patience);
    return *store_;
}

bool StoreFile::checkpoint() {
    if (!store_ || is_emptied()) {
        return false;
    }
    store_->set_patience(patience_for_readers);
    return store_->checkpoint();
}

void StoreFile::checkpoint_when_cheap() {
    if (const Duration start = boot_clock(); start >= next_checkpoint_) {
        checkpoint();
        const Duration end = boot_clock();
        next_checkpoint_ = end + std::min<Duration>(4 * (end - start), longest_checkpoint_pause);
    }
}

void StoreFile::close() {
    let_go_if_moved();
    checkpoint();
    store_.reset();
}

// As by logrotate's copytruncate.
bool StoreFile::is_emptied() const {
    struct stat status {};
    return ::fstat(anchor_.get(), &status) == 0 && status.st_size == 0;
}

// Empty if the file was deleted, or went where this process cannot see it.
std::string StoreFile::present_name() const {
    const std::string link = fmt::format("/proc/self/fd/{}", anchor_.get());
    std::error_code failure;
    const std::filesystem::path name = std::filesystem::read_symlink(link, failure);
    return !failure && is_at(anchor_, name) ? name.string() : "";
}

void StoreFile::let_go_if_moved() {
    if (!store_ || !(store_->has_moved() || is_emptied())) {
        return;
    }
    const bool was_emptied = is_emptied();
    const std::string name = was_emptied ? "" : present_name();
    const bool is_folded = checkpoint();
    const Descriptor turn = lock_directory_of(resolved_path_);
    // Another writer may have started the next store already. If not, a reader of the old one may
    // still hold these files, so the next must not share them.
    if (const LogFiles files(resolved_path_); is_at(log_anchor_, files.log)) {
        if (is_folded || !files.hold_changes()) {
            files.remove();
        } else if (name.empty() || !files.move_beside(name)) {
            files.set_aside();
        }
    }
    store_->abandon();
    store_.reset();
    anchor_ = {};
    log_anchor_ = {};
    log_warning(fmt::format("the store {} was {}; new windows go to a new one", path_,
                            was_emptied    ? "emptied"
                            : name.empty() ? "moved or deleted"
                                           : "moved to " + name));
    if (!name.empty()) {
        seal_if_allowed(name);
    }
}

}  // namespace tusk
