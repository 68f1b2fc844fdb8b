#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <string>
#include <utility>

#include "base/error.h"

namespace tusk {

// Owns a read-write memory mapping: of a descriptor, or of fresh zeroed memory if `fd` is -1.
class Mapping {
public:
    Mapping(size_t size, int fd, const std::string& what)
        : data_(::mmap(nullptr, size, PROT_READ | PROT_WRITE,
                       fd < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED, fd, 0)),
          size_(size) {
        if (data_ == MAP_FAILED) {
            throw SystemError("cannot map " + what);
        }
    }
    Mapping(Mapping&& other) noexcept
        : data_(std::exchange(other.data_, MAP_FAILED)), size_(other.size_) {}
    Mapping& operator=(Mapping&&) = delete;
    ~Mapping() {
        if (data_ != MAP_FAILED) {
            ::munmap(data_, size_);
        }
    }

    std::byte* data() const { return static_cast<std::byte*>(data_); }
    size_t size() const { return size_; }

private:
    void* data_;
    size_t size_;
};

}  // namespace tusk
