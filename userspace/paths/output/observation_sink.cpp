#include "paths/output/observation_sink.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "base/error.h"
#include "base/log.h"
#include "base/losses.h"
#include "paths/observation_format.h"

namespace tusk {
namespace {

constexpr off_t piece_size = 4096;

std::string piece_at(int fd, off_t offset, const std::string& path) {
    std::string piece(piece_size, 0);
    const ssize_t got = ::pread(fd, piece.data(), piece.size(), offset);
    if (got < 0) {
        throw SystemError("cannot read " + path);
    }
    piece.resize(got);
    return piece;
}

// A crash may have left half a line, which the next one would run into.
off_t end_of_last_line(int fd, off_t size, const std::string& path) {
    for (off_t offset = size / piece_size * piece_size; offset >= 0; offset -= piece_size) {
        const size_t found = piece_at(fd, offset, path).rfind('\n');
        if (found != std::string::npos) {
            return offset + static_cast<off_t>(found) + 1;
        }
    }
    return 0;
}

void count_unwritten(uint64_t observations) {
    count_loss("trajectory", "observations", observations);
}

}  // namespace

ObservationSink::ObservationSink(std::string path, Role role)
    : path_(std::move(path)), role_(role) {
    struct stat status {};
    is_regular_ = ::stat(path_.c_str(), &status) != 0 || S_ISREG(status.st_mode);
    const int access = is_regular_ ? O_RDWR | O_CREAT : O_WRONLY;
    file_ = Descriptor(::open(path_.c_str(), access | O_APPEND | O_CLOEXEC, 0640));
    if (!file_) {
        throw SystemError("cannot open " + path_);
    }
    if (is_regular_) {
        claim_file();
    }
    append("");
    count_unwritten(0);
}

void ObservationSink::claim_file() {
    if (::flock(file_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        throw Error("another tusk is writing to " + path_ + "; give each its own file");
    }
    if (file_size() > 0) {
        const std::string start = piece_at(file_.get(), 0, path_);
        if (!start.starts_with(paths::observation_magic)) {
            throw Error("will not write to " + path_ + ": it is not an observation file");
        }
        paths::check_observation_header(start.substr(0, start.find('\n')), path_);
        if (role_ == Role::agent) {
            cut_to(end_of_last_line(file_.get(), file_size(), path_));
        }
    }
}

off_t ObservationSink::file_size() const {
    return ::lseek(file_.get(), 0, SEEK_END);
}

void ObservationSink::cut_to(off_t size) const {
    if (is_regular_ && ::ftruncate(file_.get(), size) != 0) {
        throw SystemError("cannot shorten " + path_);
    }
}

// All or nothing. A file that log rotation has emptied gets its header again.
void ObservationSink::append(const std::string& lines) {
    const off_t size = file_size();
    const bool needs_header = is_regular_ ? size == 0 : !std::exchange(has_header_, true);
    try {
        write_all(file_.get(),
                  needs_header ? std::string(paths::observation_header) + '\n' + lines : lines,
                  path_);
    } catch (const SystemError&) {
        cut_to(size);
        throw;
    }
}

void ObservationSink::write_samples(const SampleBatch& batch) {
    // Not sooner, so that a capture which cannot be read costs no earlier results.
    if (role_ == Role::batch && !std::exchange(has_begun_, true)) {
        cut_to(0);
    }
    try {
        append(paths::format_observations(batch));
        if (std::exchange(is_failing_, false)) {
            log_note("writing to " + path_ + " again");
        }
    } catch (const SystemError& error) {
        if (role_ == Role::batch) {
            throw;
        }
        count_unwritten(batch.observations.size());
        if (!std::exchange(is_failing_, true)) {
            log_warning(std::string(error.what()) + "; dropping observations until it works");
        }
    }
}

}  // namespace tusk
