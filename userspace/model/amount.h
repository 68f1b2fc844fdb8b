#pragma once

#include <algorithm>
#include <cmath>

namespace tusk {

// Some traffic, or a bound on it.
struct Amount {
    double packets = 0;
    double bytes = 0;

    Amount& operator+=(const Amount& other) {
        return *this = {packets + other.packets, bytes + other.bytes};
    }
    Amount& operator-=(const Amount& other) { return *this += {-other.packets, -other.bytes}; }
    bool is_none() const { return packets <= 0 && bytes <= 0; }
    // Whole and not negative. Whole numbers add up and cancel without rounding errors.
    Amount rounded_up() const {
        return {std::max(0.0, std::ceil(packets)), std::max(0.0, std::ceil(bytes))};
    }
};

inline Amount operator+(Amount a, const Amount& b) {
    return a += b;
}
inline Amount operator-(Amount a, const Amount& b) {
    return a -= b;
}
inline Amount smaller(const Amount& a, const Amount& b) {
    return {std::min(a.packets, b.packets), std::min(a.bytes, b.bytes)};
}
inline Amount larger(const Amount& a, const Amount& b) {
    return {std::max(a.packets, b.packets), std::max(a.bytes, b.bytes)};
}

}  // namespace tusk
