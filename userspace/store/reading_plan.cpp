#include "store/reading_plan.h"

#include <algorithm>

namespace tusk {
namespace {

constexpr double least_budget = 16 << 20;
constexpr double budget_for_a_day = 1 << 20;
// Most of a summary is tables that one report does not look at.
constexpr double summary_discount = 0.5;

Summary as_piece(const RowTime& row) {
    return {.first_id = row.id, .last_id = row.id, .row_count = 1, .end = row.end};
}

}  // namespace

ReadingPlan::ReadingPlan(std::vector<RowTime> rows, const std::vector<Summary>& summaries,
                         Detail detail)
    : rows_(std::move(rows)) {
    const Duration period = rows_.empty() ? Duration() : rows_.back().end - rows_.front().end;
    const double budget =
        detail == Detail::least ? 0 : least_budget + budget_for_a_day * to_seconds(period) / 86400;
    std::ranges::sort(rows_, {}, &RowTime::id);

    // The bytes to read if summaries are used up to each level, as changes from the level below.
    std::array<double, summary_spans.size() + 1> changes{};
    for (const Summary& summary : summaries) {
        if (summary.level < 1 || summary.level >= std::ssize(changes) ||
            std::ssize(rows_of(summary)) != summary.row_count) {
            continue;
        }
        const double own = summary_discount * static_cast<double>(summary.size);
        const double members =
            (summary.level == 1 ? 1 : summary_discount) * static_cast<double>(summary.members_size);
        changes[0] += summary.is_in_place ? own : summary.level == 1 ? members : 0;
        if (!summary.is_in_place) {
            changes.at(summary.level) += own - members;
            chosen_.push_back(summary);
        }
    }
    int64_t level = 0;
    for (double bytes = changes[0]; bytes > budget && level + 1 < std::ssize(changes);) {
        bytes += changes.at(++level);
    }
    std::erase_if(chosen_, [level](const Summary& summary) { return summary.level > level; });
    std::ranges::sort(chosen_, std::greater(), &Summary::level);
}

std::span<const RowTime> ReadingPlan::rows_of(const Summary& summary) const {
    const auto first = std::ranges::lower_bound(rows_, summary.first_id, {}, &RowTime::id);
    return {first, std::ranges::upper_bound(first, rows_.end(), summary.last_id, {}, &RowTime::id)};
}

std::vector<Summary> ReadingPlan::windows_of(const Summary& summary) const {
    std::vector<Summary> windows;
    std::ranges::transform(rows_of(summary), std::back_inserter(windows), as_piece);
    return windows;
}

std::vector<Summary> ReadingPlan::pieces() const {
    std::vector<Summary> pieces;
    std::vector<bool> is_covered(rows_.size());
    for (const Summary& summary : chosen_) {
        const auto first = is_covered.begin() + (rows_of(summary).data() - rows_.data());
        if (const auto end = first + summary.row_count; std::find(first, end, true) == end) {
            std::fill(first, end, true);
            pieces.push_back(summary);
        }
    }
    for (size_t i = 0; i < rows_.size(); ++i) {
        if (!is_covered[i]) {
            pieces.push_back(as_piece(rows_[i]));
        }
    }
    std::ranges::stable_sort(pieces, {}, &Summary::end);
    return pieces;
}

}  // namespace tusk
