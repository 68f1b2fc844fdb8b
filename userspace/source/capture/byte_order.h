#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <span>

namespace tusk {

// Reads numbers at any alignment. The caller has made sure that the bytes are there.
class ByteOrder {
public:
    static constexpr ByteOrder little() { return ByteOrder(std::endian::little); }
    static constexpr ByteOrder big() { return ByteOrder(std::endian::big); }

    uint16_t u16(std::span<const uint8_t> bytes, size_t at) const {
        const auto value = load<uint16_t>(bytes, at);
        return swaps_ ? __builtin_bswap16(value) : value;
    }
    uint32_t u32(std::span<const uint8_t> bytes, size_t at) const {
        const auto value = load<uint32_t>(bytes, at);
        return swaps_ ? __builtin_bswap32(value) : value;
    }
    uint64_t u64(std::span<const uint8_t> bytes, size_t at) const {
        const auto value = load<uint64_t>(bytes, at);
        return swaps_ ? __builtin_bswap64(value) : value;
    }

private:
    explicit constexpr ByteOrder(std::endian order) : swaps_(order != std::endian::native) {}

    template <typename Number>
    static Number load(std::span<const uint8_t> bytes, size_t at) {
        Number value;
        std::memcpy(&value, bytes.subspan(at, sizeof value).data(), sizeof value);
        return value;
    }

    bool swaps_;
};

}  // namespace tusk
