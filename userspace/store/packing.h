// The primitives of a stored window. Packer and Unpacker have the same members, so that one
// description of the layout serves both.
#pragma once

#include <bit>
#include <cstring>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include <concepts>
#include <limits>
#include "base/error.h"

namespace tusk {

class DamagedWindow : public Error {
public:
    DamagedWindow() : Error("a stored window is damaged") {}
};

class Packer {
public:
    // Seven bits to a byte, the lowest first.
    void number(uint64_t& value) {
        uint64_t rest = value;
        for (; rest >= 0x80; rest >>= 7) {
            bytes_ += static_cast<char>(rest | 0x80);
        }
        bytes_ += static_cast<char>(rest);
    }
    void raw(uint8_t* data, size_t size) { bytes_.append(data, data + size); }
    // By its number among the window's strings, with 0 for the empty one. A string that is new
    // follows its number, as length and bytes.
    void text(std::string& value) {
        const auto [known, is_new] = strings_.try_emplace(value, strings_.size());
        number(known->second);
        if (is_new) {
            uint64_t length = value.size();
            number(length);
            bytes_ += value;
        }
    }
    // Bytes that a reader can pass over without looking at them.
    void block(std::string_view& bytes) {
        uint64_t length = bytes.size();
        number(length);
        bytes_ += bytes;
    }
    void require(bool /*holds*/) const {}
    static size_t bytes_left() { return SIZE_MAX; }

    std::string take() { return std::move(bytes_); }

private:
    std::string bytes_;
    std::unordered_map<std::string, uint64_t> strings_{{"", 0}};
};

// Throws DamagedWindow rather than read past the end.
class Unpacker {
public:
    explicit Unpacker(std::string_view bytes) : rest_(bytes) {}

    void number(uint64_t& value) {
        uint64_t sum = 0;
        for (unsigned shift = 0;; shift += 7) {
            require(shift < 64);
            const auto byte = static_cast<uint8_t>(take(1).front());
            sum |= uint64_t{byte & 0x7fU} << shift;
            if (byte < 0x80) {
                break;
            }
        }
        value = sum;
    }
    void raw(uint8_t* data, size_t size) { std::memcpy(data, take(size).data(), size); }
    void text(std::string& value) {
        uint64_t index = 0;
        number(index);
        require(index <= strings_.size());
        if (index == strings_.size()) {
            uint64_t length = 0;
            number(length);
            strings_.push_back(take(length));
        }
        // The next window mostly has the same string in the same place.
        if (value != strings_[index]) {
            value = strings_[index];
        }
    }
    void block(std::string_view& bytes) {
        uint64_t length = 0;
        number(length);
        bytes = take(length);
    }
    static void require(bool holds) {
        if (!holds) {
            throw DamagedWindow();
        }
    }
    size_t bytes_left() const { return rest_.size(); }

private:
    std::string_view take(size_t size) {
        require(size <= rest_.size());
        const std::string_view taken(rest_.data(), size);
        rest_.remove_prefix(size);
        return taken;
    }

    std::string_view rest_;
    std::vector<std::string_view> strings_{""};
};

template <typename Io, std::unsigned_integral Number>
void move_number(Io& io, Number& value) {
    uint64_t wide = value;
    io.number(wide);
    io.require(wide <= std::numeric_limits<Number>::max());
    value = static_cast<Number>(wide);
}

}  // namespace tusk
