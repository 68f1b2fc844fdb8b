#include "store/summaries.h"

#include <fmt/core.h>
#include <algorithm>
#include "stats/merge/summary.h"
#include "store/window_codec.h"
#include "store/window_row.h"

namespace tusk {
namespace {

constexpr int64_t top_level = summary_spans.size();
constexpr size_t most_members = 360;
// Of a full store, what the windows as they were written get, and those of each level.
constexpr std::array share_of_level = {0.45, 0.35, 0.1, 0.1};

// A summary takes about 50 bytes for each of these, and so at most 1/160 of the store.
size_t rows_for(uint64_t max_size) {
    constexpr uint64_t most = 2048;
    return max_size == 0 ? most : std::clamp<uint64_t>(max_size / 8192, 16, most);
}

std::vector<Summary> summaries_from(Statement select) {
    std::vector<Summary> found;
    while (select.step()) {
        found.push_back({select.integer(0), select.integer(1), select.integer(2), select.integer(3),
                         select.integer(4), select.time(5), select.time(6), select.integer(7),
                         select.integer(8), select.integer(9) != 0});
    }
    return found;
}

std::vector<Summary> select_windows(Database& store, const std::string& condition) {
    return summaries_from(Statement(
        store,
        "SELECT id, 0, id, id, 1, start_ns, end_ns, length(detail), 0, 1 FROM windows WHERE " +
            condition));
}

}  // namespace

std::vector<Summary> select_summaries(Database& store, const std::string& condition) {
    return summaries_from(Statement(
        store,
        "SELECT id, level, first_id, last_id, row_count, start_ns, end_ns, size, members_size, "
        "is_in_place FROM summaries INDEXED BY summaries_by_level WHERE " +
            condition));
}

bool DetailReader::read(const Summary& summary, Window& window, FacetSet wanted) {
    const bool is_window = summary.level == 0 || summary.is_in_place;
    std::optional<Statement>& select = is_window ? of_window_ : of_summary_;
    if (!select) {
        select.emplace(store_, fmt::format("SELECT detail FROM {} WHERE id = ?",
                                           is_window ? "windows" : "summaries"));
    }
    const bool is_sound = select->bind(is_window ? summary.last_id : summary.id).step() &&
                          decode_window(select->bytes(0), window, wanted);
    select->reset();
    return is_sound;
}

// The members of the next summary, once a later one shows that no more will come.
std::vector<Summary> Summaries::complete_run(int64_t level) {
    int64_t covered = 0;
    for (int64_t above = level; above <= top_level; ++above) {
        covered =
            std::max(covered, store_.query_integer(fmt::format(
                                  "SELECT max(last_id) FROM summaries WHERE level = {}", above)));
    }
    std::vector<Summary> run =
        level > 1 ? select_summaries(store_, fmt::format("level = {} AND last_id > {} LIMIT {}",
                                                         level - 1, covered, most_members + 1))
                  : select_windows(store_, fmt::format("id > {} ORDER BY id LIMIT {}", covered,
                                                       most_members + 1));
    const Duration span = summary_spans.at(level - 1);
    // In a small store, the members must fit until they are summarised.
    const auto most_bytes = static_cast<int64_t>(max_size_ == 0 ? INT64_MAX : max_size_ / 8);
    int64_t bytes = 0;
    for (size_t next = 1; next < run.size(); ++next) {
        bytes += run[next - 1].size;
        if (run[next].start.time_since_epoch() / span != run[0].start.time_since_epoch() / span ||
            run[next].first_id != run[next - 1].last_id + 1 || next == most_members ||
            (bytes > most_bytes && next > 1)) {
            run.resize(next);
            return run;
        }
    }
    return {};
}

bool Summaries::add_next() {
    // From the top, so that a long backlog leaves each level as far along as it can be.
    for (int64_t level = top_level; level >= 1; --level) {
        const bool would_expire =
            level > 1 && retain_ > Duration::zero() && retain_ < 2 * summary_spans.at(level - 1);
        if (const auto run = would_expire ? std::vector<Summary>() : complete_run(level);
            !run.empty()) {
            summarise(level, run);
            return true;
        }
    }
    return false;
}

// It stops at a member that is damaged, or that was measured in another way than the first.
void Summaries::summarise(int64_t level, const std::vector<Summary>& run) {
    const auto kind_of = [](const Window& window) {
        return std::tuple(window.host, window.grouping, window.method, window.elephant_packets);
    };
    const Summary& first = run.front();
    const size_t rows = rows_for(max_size_);
    DetailReader reader(store_);
    Window window;
    const bool is_sound = reader.read(first, window);
    const auto kind = kind_of(window);
    Summariser summariser(window.grouping, std::max<size_t>(rows / 8, 8), sort_, first.first_id);
    Summary summary = first;
    summary.level = level;
    summary.members_size = first.size;
    if (is_sound) {
        summariser.add(window);
    }
    for (size_t next = 1;
         is_sound && next < run.size() && reader.read(run[next], window) && kind_of(window) == kind;
         ++next) {
        summariser.add(window);
        summary.last_id = run[next].last_id;
        summary.row_count += run[next].row_count;
        summary.start = std::min(summary.start, run[next].start);
        summary.end = std::max(summary.end, run[next].end);
        summary.members_size += run[next].size;
        summary.is_in_place = false;
    }
    if (summary.is_in_place || !is_sound) {
        // One window is its own summary, and a damaged summary is made again.
        store_.execute(fmt::format("DELETE FROM summaries WHERE level = {} AND id = {}",
                                   first.level, first.id));
        if (summary.is_in_place) {
            insert(summary, "");
        }
        return;
    }
    const std::string detail = encode_window(summariser.take({rows, rows}));
    summary.size = std::ssize(detail);
    insert(summary, detail);
}

void Summaries::insert(const Summary& summary, std::string_view detail) {
    Statement(store_, "INSERT INTO summaries VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")
        .bind(summary.level)
        .bind(summary.first_id)
        .bind(summary.last_id)
        .bind(summary.row_count)
        .bind(summary.start)
        .bind(summary.end)
        .bind(summary.size)
        .bind(summary.members_size)
        .bind(summary.is_in_place ? 1 : 0)
        .bind_blob(detail)
        .step();
}

bool Summaries::coarsen() {
    std::array<double, top_level + 1> load{};
    std::array<std::optional<Summary>, top_level + 1> oldest_above;
    for (const Summary& summary : select_summaries(store_, "true")) {
        const auto level = static_cast<size_t>(std::clamp<int64_t>(summary.level, 1, top_level));
        if (summary.is_in_place) {
            load.at(level) += static_cast<double>(summary.size) / share_of_level.at(level);
            continue;
        }
        load[0] += level == 1 ? static_cast<double>(summary.members_size) / share_of_level[0] : 0;
        oldest_above.at(level - 1) = oldest_above.at(level - 1).value_or(summary);
    }
    std::optional<Summary> chosen;
    double heaviest = load.back();
    for (size_t level = 0; level < top_level; ++level) {
        if (oldest_above.at(level) && load.at(level) >= heaviest) {
            heaviest = load.at(level);
            chosen = oldest_above.at(level);
        }
    }
    if (chosen) {
        put_in_place(*chosen);
    }
    return chosen.has_value();
}

void Summaries::put_in_place(const Summary& summary) {
    const std::string ids = fmt::format("BETWEEN {} AND {}", summary.first_id, summary.last_id);
    Window window;
    const std::vector<Summary> rows = select_windows(store_, "id " + ids + " ORDER BY id");
    // It is made anew if it is damaged, or would bring back rows that someone has deleted.
    if (std::ssize(rows) != summary.row_count || !DetailReader(store_).read(summary, window)) {
        store_.execute(fmt::format("DELETE FROM summaries WHERE id = {}", summary.id));
        if (!rows.empty()) {
            summarise(summary.level, rows);
        }
        return;
    }
    WindowRow row{window.start, window.end, window.host, window.exact, window.totals};
    {
        Statement select(store_, "SELECT detail FROM summaries WHERE id = ?");
        select.bind(summary.id).step();
        row.detail = select.bytes(0);
    }
    store_.execute(fmt::format(
        "DELETE FROM windows WHERE id {0};"
        "DELETE FROM summaries WHERE level IN (1, 2) AND level < {1} AND last_id {0};"
        "UPDATE summaries SET is_in_place = 1, row_count = 1, detail = NULL WHERE id = {2};"
        "UPDATE summaries SET row_count = row_count - {3} + 1 "
        "WHERE level > {1} AND first_id <= {4} AND last_id >= {4}",
        ids, summary.level, summary.id, summary.row_count, summary.last_id));
    row.insert(store_, summary.last_id);
}

void Summaries::forget_window(int64_t id) {
    store_.execute(fmt::format(
        "DELETE FROM summaries INDEXED BY summaries_by_level WHERE {} BETWEEN first_id AND last_id "
        "AND level > 0",
        id));
}

void Summaries::forget_before(WallTime cutoff) {
    store_.execute(
        fmt::format("DELETE FROM summaries INDEXED BY summaries_by_level WHERE level > 0 AND "
                    "iif(is_in_place, end_ns, start_ns) <= {}",
                    unix_nanoseconds(cutoff)));
}

}  // namespace tusk
