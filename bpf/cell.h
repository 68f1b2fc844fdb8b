// A cell is one flow of the flow-hash sample in eight bytes, with no key. The daemon includes this
// too. From the top:
//
//   fingerprint 18 | rate's step 8 | is known 1 | age 6 | closing 1 | packets 10 | bytes 20
//
// The fingerprint is the flow's rank as a floating-point number. So it tells flows apart equally
// well at any rate, and the daemon can thin the sample. The flow is a member only if its rank is
// below the cell's rate; otherwise it may have begun before it could be sampled.
#pragma once

#include "bpf/hash.h"

enum {
    TUSK_LINE_CELLS = 8,
    TUSK_CELL_PACKETS_SHIFT = 20,
    TUSK_CELL_CLOSING_SHIFT = 30,
    TUSK_CELL_AGE_SHIFT = 31,    // the daemon counts it up, and a packet clears it
    TUSK_CELL_KNOWN_SHIFT = 37,  // the daemon has seen the cell
    TUSK_CELL_STEP_SHIFT = 38,
    TUSK_CELL_FINGERPRINT_SHIFT = 46,
    TUSK_FINGERPRINT_FRACTION_BITS = 13,
    TUSK_CELL_MOST_BYTES = (1 << TUSK_CELL_PACKETS_SHIFT) - 1,
    TUSK_CELL_MOST_PACKETS = (1 << (TUSK_CELL_CLOSING_SHIFT - TUSK_CELL_PACKETS_SHIFT)) - 1,
    TUSK_CELL_MOST_AGE = (1 << (TUSK_CELL_KNOWN_SHIFT - TUSK_CELL_AGE_SHIFT)) - 1,
};

// A free cell is 0.
struct tusk_cell_line {
    __u64 cell[TUSK_LINE_CELLS];
};
static_assert(sizeof(struct tusk_cell_line) == 64, "one cache line");

// Never 0.
TUSK_INLINE __u64 tusk_fingerprint(__u32 rank) {
    __u64 fraction = rank | 2;
    const __u64 exponent = 31 - tusk_normalise(&fraction);
    return exponent << TUSK_FINGERPRINT_FRACTION_BITS |
           (fraction & 0x7fffffff) >> (31 - TUSK_FINGERPRINT_FRACTION_BITS);
}

// A flow's cell is in one of two lines, at tusk_scale(position, cell_lines).
TUSK_INLINE __u32 tusk_line_position(__u64 hash, int choice) {
    return (__u32)(hash >> 32 * choice);
}

TUSK_INLINE __u64 tusk_cell_packets(__u64 cell) {
    return cell >> TUSK_CELL_PACKETS_SHIFT & TUSK_CELL_MOST_PACKETS;
}

TUSK_INLINE __u64 tusk_cell_bytes(__u64 cell) {
    return cell & TUSK_CELL_MOST_BYTES;
}

TUSK_INLINE bool tusk_cell_has_room(__u64 cell, __u64 packets, __u64 bytes) {
    return tusk_cell_packets(cell) + packets <= TUSK_CELL_MOST_PACKETS &&
           tusk_cell_bytes(cell) + bytes <= TUSK_CELL_MOST_BYTES;
}

TUSK_INLINE __u64 tusk_cell_plus(__u64 cell, __u64 packets, __u64 bytes) {
    return cell + (packets << TUSK_CELL_PACKETS_SHIFT) + bytes;
}
