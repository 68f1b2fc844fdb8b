#pragma once

#include <cstdint>

#include "model/amount.h"

namespace tusk {

struct Counts {
    uint64_t packets = 0;
    uint64_t bytes = 0;

    Amount amount() const { return {static_cast<double>(packets), static_cast<double>(bytes)}; }
    Counts operator+(const Counts& more) const {
        return {packets + more.packets, bytes + more.bytes};
    }
    Counts& operator+=(const Counts& more) { return *this = *this + more; }
    Counts operator-(const Counts& earlier) const {
        return {packets - earlier.packets, bytes - earlier.bytes};
    }
};

}  // namespace tusk
