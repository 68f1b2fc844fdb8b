#include "stats/shape/life_table.h"

#include <algorithm>
#include <bit>
#include <limits>

namespace tusk {
namespace {

size_t row_of(int64_t probes) {
    if (probes < 4) {
        return probes - 1;
    }
    const size_t octave = std::bit_width(uint64_t(probes)) - 3;
    return std::min<size_t>(4 * octave + (probes >> octave) - 1, life_rows - 1);
}

}  // namespace

int64_t row_start(size_t row) {
    if (row >= life_rows) {
        return std::numeric_limits<int64_t>::max();
    }
    return row < 3 ? int64_t(row + 1) : int64_t(4 + (row - 3) % 4) << (row - 3) / 4;
}

void LifeTable::add(int64_t probes, double samples, double weight, bool censored) {
    Row& row = rows[row_of(probes)];
    if (censored) {
        row.censored += samples * weight;
        return;
    }
    row.ended += samples * weight;
    row.probes += samples * weight * double(probes);
    row.samples += samples;
}

void LifeTable::add_flow(int64_t probes) {
    rows[row_of(probes)].flows += 1;
}

void LifeTable::merge(const LifeTable& other, double times) {
    for (size_t row = 0; row < life_rows; ++row) {
        rows[row].ended += times * other.rows[row].ended;
        rows[row].censored += times * other.rows[row].censored;
        rows[row].probes += times * other.rows[row].probes;
        rows[row].samples += times * other.rows[row].samples;
        rows[row].flows += times * other.rows[row].flows;
    }
}

}  // namespace tusk
