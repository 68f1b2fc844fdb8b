#include "stats/shares/regulars.h"

#include <algorithm>
#include <utility>

namespace tusk {

void Regulars::add(const Breakdown& breakdown, Duration length, size_t uncrowded) {
    since_halving_ += length;
    bool has_news = false;
    for (const Facet facet : {Facet::src, Facet::dst}) {
        if (const std::vector<Share>& rows = breakdown[facet].rows; rows.size() > uncrowded) {
            has_news = true;
            for (const Share& row : rows) {
                sums_.add({row.subject.flow}, {}, row.bytes);
            }
        }
    }
    if (!has_news) {
        return;
    }
    if (since_halving_ >= half_life) {
        const double factor =
            std::exp2(-to_seconds(std::exchange(since_halving_, {})) / to_seconds(half_life));
        for (const Share& row : sums_.take(1).rows) {
            sums_.add(row.subject, {}, {factor * row.bytes.counted, factor * row.bytes.extra});
        }
    }
    std::vector<Share> rows = sums_.table(1).rows;
    const auto end = rows.begin() + static_cast<ptrdiff_t>(std::min(count, rows.size()));
    std::nth_element(rows.begin(), end, rows.end(), [](const Share& a, const Share& b) {
        return a.bytes.counted > b.bytes.counted;
    });
    keys_.clear();
    std::for_each(rows.begin(), end, [this](const Share& row) { keys_.insert(row.subject.flow); });
}

}  // namespace tusk
