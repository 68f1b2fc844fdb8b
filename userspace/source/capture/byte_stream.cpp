#include "source/capture/byte_stream.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>

#include <optional>

#include "base/descriptor.h"

namespace tusk {
namespace {

class FileStream : public ByteStream {
public:
    FileStream(Descriptor file, ReadObserver observer)
        : file_(std::move(file)), observer_(std::move(observer)) {}

    size_t read(std::span<uint8_t> into) override {
        constexpr int patience_ms = 100;
        for (;;) {
            observer_(std::exchange(last_read_, 0));
            pollfd readable{.fd = file_.get(), .events = POLLIN};
            if (::poll(&readable, 1, patience_ms) <= 0) {
                continue;
            }
            const ssize_t count = ::read(file_.get(), into.data(), into.size());
            if (count >= 0) {
                last_read_ = count;
                return last_read_;
            }
            if (errno != EINTR && errno != EAGAIN) {
                throw SystemError("cannot read");
            }
        }
    }

private:
    Descriptor file_;
    ReadObserver observer_;
    size_t last_read_ = 0;
};

class ReopeningStream : public ByteStream {
public:
    ReopeningStream(std::string path, ReadObserver observer)
        : path_(std::move(path)), observer_(std::move(observer)) {}

    size_t read(std::span<uint8_t> into) override {
        observer_(std::exchange(last_read_, 0));
        const ssize_t count = ::pread(reopen().get(), into.data(), into.size(), offset_);
        if (count < 0) {
            throw SystemError("cannot read");
        }
        offset_ += count;
        last_read_ = count;
        return last_read_;
    }

private:
    Descriptor reopen() {
        Descriptor file(::open(path_.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
        struct stat status {};
        if (!file || ::fstat(file.get(), &status) != 0) {
            throw SystemError("cannot open");
        }
        const std::pair identity(status.st_dev, status.st_ino);
        if (identity_.value_or(identity) != identity) {
            throw Error("another file took its name while it was read");
        }
        identity_ = identity;
        return file;
    }

    std::string path_;
    ReadObserver observer_;
    std::optional<std::pair<dev_t, ino_t>> identity_;
    off_t offset_ = 0;
    size_t last_read_ = 0;
};

}  // namespace

std::unique_ptr<ByteStream> reopening_file_stream(const std::string& path, ReadObserver observer) {
    return std::make_unique<ReopeningStream>(path, std::move(observer));
}

std::unique_ptr<ByteStream> open_file_stream(const std::string& path, ReadObserver observer) {
    // Without O_NONBLOCK, a FIFO would wait for its writer where no observer can end the wait.
    Descriptor file(path == "-" ? ::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                : ::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
    if (!file) {
        throw SystemError("cannot open");
    }
    if (::isatty(file.get()) != 0) {
        throw Error("is a terminal: pipe a capture in, or name a file");
    }
    ::posix_fadvise(file.get(), 0, 0, POSIX_FADV_SEQUENTIAL);
    return std::make_unique<FileStream>(std::move(file), std::move(observer));
}

}  // namespace tusk
