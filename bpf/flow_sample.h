// Counting a packet of the flow-hash sample in its flow's cell.
#pragma once

#include "bpf/cell.h"
#include "bpf/locate.h"
#include "bpf/packet.h"

enum { NO_CELL = -1 };

TUSK_INLINE struct tusk_cell_line* cell_line_at(__u32 position) {
    const struct tusk_offsets* offsets = &settings()->offsets;
    const __u64 index = tusk_scale(position, offsets->cell_lines);
    return (struct tusk_cell_line*)(shared_state() +
                                    (offsets->cells + index * sizeof(struct tusk_cell_line)));
}

// Returns the way of the first cell with this fingerprint.
TUSK_FUNCTION tusk_find_cell(__u32 position, __u64 fingerprint) {
    const struct tusk_cell_line* line = cell_line_at(position);
    TUSK_UNROLL
    for (int way = 0; way < TUSK_LINE_CELLS; way++) {
        if (TUSK_READ_ONCE(line->cell[way]) >> TUSK_CELL_FINGERPRINT_SHIFT == fingerprint) {
            return way;
        }
    }
    return NO_CELL;
}

TUSK_FUNCTION tusk_count_free_cells(__u32 position) {
    const struct tusk_cell_line* line = cell_line_at(position);
    __u64 count = 0;
    TUSK_UNROLL
    for (int way = 0; way < TUSK_LINE_CELLS; way++) {
        __u64 top = TUSK_READ_ONCE(line->cell[way]) >> TUSK_CELL_FINGERPRINT_SHIFT;
        TUSK_OPAQUE(top);
        count += (top - 1) >> 63;
        __asm__ volatile("" : "+r"(count));
    }
    return (int)count;
}

// Returns false if the cell is too full or has become another flow's, or if another CPU came
// between. `traffic` is the packets above 32 bits of bytes.
TUSK_FUNCTION tusk_add_to_cell(__u32 position, __u64 way, __u64 fingerprint, __u64 traffic,
                               __u64 tcp_flags) {
    __u64* cell = &cell_line_at(position)->cell[way % TUSK_LINE_CELLS];
    const __u64 before = TUSK_READ_ONCE(*cell);
    const __u64 step = (__u8)TUSK_READ_ONCE(control_of()->cell_step);
    __u64 after = before
                      ? before & ~((__u64)TUSK_CELL_MOST_AGE << TUSK_CELL_AGE_SHIFT)
                      : fingerprint << TUSK_CELL_FINGERPRINT_SHIFT | step << TUSK_CELL_STEP_SHIFT;
    if (after >> TUSK_CELL_FINGERPRINT_SHIFT != fingerprint ||
        !tusk_cell_has_room(after, traffic >> 32, (__u32)traffic)) {
        return false;
    }
    after = tusk_cell_plus(after, traffic >> 32, (__u32)traffic);
    if (tcp_flags & (TCP_FIN | TCP_RST)) {
        after |= 1ULL << TUSK_CELL_CLOSING_SHIFT;
    } else if (tcp_flags & TCP_SYN) {
        after &= ~(1ULL << TUSK_CELL_CLOSING_SHIFT);
    }
    if (__sync_val_compare_and_swap(cell, before, after) != before) {
        return false;
    }
    if (!before) {
        __sync_fetch_and_add(&control_of()->cells_used, 1);
    }
    return true;
}

// Returns false, and counts nothing, if no cell can take the packet. A new flow goes to the emptier
// of its lines, which keeps nearly all of them from filling up.
TUSK_FUNCTION tusk_count_in_cell(__u64 hash, __u64 traffic, __u64 tcp_flags) {
    const __u64 fingerprint = tusk_fingerprint(tusk_flow_rank(hash));
    __u32 position = tusk_line_position(hash, 0);
    int way = tusk_find_cell(position, fingerprint);
    if (way == NO_CELL) {
        position = tusk_line_position(hash, 1);
        way = tusk_find_cell(position, fingerprint);
    }
    if (way == NO_CELL) {
        if (tusk_count_free_cells(position) <= tusk_count_free_cells(tusk_line_position(hash, 0))) {
            position = tusk_line_position(hash, 0);
        }
        way = tusk_find_cell(position, 0);
    }
    return way != NO_CELL && tusk_add_to_cell(position, way, fingerprint, traffic, tcp_flags);
}
