#pragma once

#include <unistd.h>

#include <string_view>
#include <utility>

namespace tusk {

// Owns a file descriptor.
class Descriptor {
public:
    Descriptor() = default;
    explicit Descriptor(int fd) : fd_(fd) {}
    Descriptor(Descriptor&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
    Descriptor& operator=(Descriptor other) noexcept {
        std::swap(fd_, other.fd_);
        return *this;
    }
    ~Descriptor() {
        if (fd_ >= 0) {
            ::close(fd_);
        }
    }

    int get() const { return fd_; }
    explicit operator bool() const { return fd_ >= 0; }

private:
    int fd_ = -1;
};

// False if a write would still block after `timeout_ms` (-1: no limit). Safe in a signal handler.
bool await_writable(int fd, int timeout_ms);

// Writes every byte, through short writes and signals. Throws SystemError naming `what`.
void write_all(int fd, std::string_view bytes, std::string_view what);

}  // namespace tusk
