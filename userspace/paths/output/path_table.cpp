#include <fmt/core.h>

#include "base/human.h"
#include "format/figures.h"
#include "format/table.h"
#include "paths/output/path_output.h"
#include "paths/output/path_words.h"

namespace tusk::paths {
namespace {

template <typename Item>
std::vector<Item> operator+(std::vector<Item> front, const std::vector<Item>& back) {
    front.insert(front.end(), back.begin(), back.end());
    return front;
}

using Cells = std::vector<Cell>;
using Columns = std::vector<Column>;

class PathTables {
public:
    PathTables(const PathReport& report, size_t top, const Style& style)
        : report_(report), top_(top), style_(style) {}

    std::string render() const {
        return heading() + paths() + links() + matrix() + victim_entries() + loops() + gaps();
    }

private:
    static Columns packet_columns() { return {{"PACKETS", Align::right}, {"", Align::suffix}}; }
    Cells packet_cells(const Volume& volume) const {
        return {{human_count(volume.packets.est), Tone::strong},
                {margin(whole(volume.packets), human_count, style_), Tone::faint}};
    }

    static Columns volume_columns() { return packet_columns() + Columns{{"BYTES", Align::right}}; }
    Cells volume_cells(const Volume& volume) const {
        return packet_cells(volume) + Cells{human_bytes(volume.bytes.est)};
    }

    static Columns fraction_columns(std::string name) {
        return {{std::move(name), Align::right}, {"", Align::suffix}};
    }
    static Cells fraction_cells(const Estimate& fraction, Tone tone = Tone::plain) {
        return {{human_percent(fraction.est), tone}, {interval_text(fraction), Tone::faint}};
    }

    template <typename Row, typename Describe>
    std::string section(const std::string& title, Columns columns, const std::vector<Row>& rows,
                        Describe describe) const {
        if (rows.empty()) {
            return "";
        }
        Table table(std::move(columns), 2);
        const size_t shown = top_ == 0 ? rows.size() : std::min(top_, rows.size());
        for (size_t i = 0; i < shown; ++i) {
            table.add_row(describe(rows[i]));
        }
        if (shown < rows.size()) {
            table.add_note(fmt::format("and {} more: --top 0 lists all", rows.size() - shown));
        }
        return '\n' + style_.paragraph(title, Tone::accent) + table.render(style_);
    }

    std::string heading() const {
        if (report_.total.samples == 0) {
            return "No packet was sampled.\n";
        }
        return style_.paragraph(local_period(report_.start, report_.end), Tone::strong) +
               style_.paragraph(fmt::format(
                   "{} packets sampled, 1 in {}, of {}. Intervals are 95%.",
                   human_count(static_cast<double>(report_.total.samples)), one_in(report_.rate),
                   with_margin(whole(report_.total.packets), human_count, style_)));
    }

    std::string paths() const {
        return section("Paths, with their share of what entered at the first hop",
                       volume_columns() + fraction_columns("SHARE") + Columns{{""}, {"HOPS"}},
                       report_.paths, [&](const PathReport::Path& path) {
                           const bool is_complete = path.outcome == Outcome::complete;
                           return volume_cells(path.volume) + fraction_cells(path.share) +
                                  Cells{{is_complete ? "" : name_of(path.outcome), Tone::warning},
                                        hops_text(path.hops)};
                       });
    }

    Cells link_cells(const PathReport::Link& link) const {
        const Tone tone = link.loss.lo > 0 ? Tone::warning : Tone::plain;
        return Cells{site_text(link.from), site_text(link.to)} + packet_cells(link.volume) +
               (is_loss_known(link) ? fraction_cells(link.loss, tone) : Cells{"unknown", ""}) +
               Cells{delay_text(link.delay_us.est), link.clock_offset_us != 0 ? "*" : ""} +
               (link.prefix_share ? fraction_cells(*link.prefix_share) : Cells{});
    }

    std::string links() const {
        const std::optional<Address>& prefix = report_.query.prefix;
        // What a user looks for must not fall off the end of the list.
        std::vector<PathReport::Link> rows = report_.links;
        std::stable_partition(rows.begin(), rows.end(),
                              [](const auto& link) { return link.loss.lo > 0; });
        const bool is_corrected =
            std::ranges::any_of(rows, [](const auto& link) { return link.clock_offset_us != 0; });
        return section("Links",
                       Columns{{"FROM"}, {"TO"}} + packet_columns() + fraction_columns("LOSS") +
                           fraction_columns("DELAY") +
                           fraction_columns(prefix ? "FROM " + prefix->to_string() : ""),
                       rows, [&](const PathReport::Link& link) { return link_cells(link); }) +
               (is_corrected ? style_.paragraph("* corrected for the clocks' offset, as if the way "
                                                "back were as quick",
                                                Tone::faint, 2)
                             : "");
    }

    std::string matrix() const {
        return section("Traffic matrix", Columns{{"ENTRY"}, {"EXIT"}} + volume_columns(),
                       report_.matrix, [&](const PathReport::Demand& cell) {
                           return Cells{site_text(cell.entry), site_text(cell.exit)} +
                                  volume_cells(cell.volume);
                       });
    }

    std::string victim_entries() const {
        if (!report_.query.victim) {
            return "";
        }
        const std::string victim = report_.query.victim->to_string();
        if (report_.victim_entries.empty()) {
            return "\nNo packet to " + victim + " was sampled.\n";
        }
        return section("Where traffic to " + victim + " entered",
                       Columns{{"ENTRY"}} + volume_columns() + fraction_columns("SHARE"),
                       report_.victim_entries, [&](const PathReport::VictimEntry& row) {
                           return Cells{site_text(row.entry)} + volume_cells(row.volume) +
                                  fraction_cells(row.share);
                       });
    }

    std::string loops() const {
        return section("Loops", volume_columns() + Columns{{"HOPS"}}, report_.loops,
                       [&](const PathReport::Loop& loop) {
                           const std::string round =
                               hops_text(loop.hops + std::vector{loop.hops.front()});
                           return volume_cells(loop.volume) + Cells{{round, Tone::warning}};
                       });
    }

    std::string gaps() const {
        std::vector<PathReport::SiteTotals> rows = report_.sites;
        std::erase_if(rows, [](const auto& row) { return row.lost == 0 && row.skipped == 0; });
        return section("Gaps in the observations, which never count as loss",
                       {{"SITE"},
                        {"OBSERVED", Align::right},
                        {"LOST", Align::right},
                        {"SKIPPED", Align::right}},
                       rows, [](const PathReport::SiteTotals& row) {
                           return Cells{site_text(row.site), std::to_string(row.observations),
                                        std::to_string(row.lost), std::to_string(row.skipped)};
                       });
    }

    const PathReport& report_;
    size_t top_;
    const Style& style_;
};

}  // namespace

std::string paths_table(const PathReport& report, size_t top, const Style& style) {
    return PathTables(report, top, style).render();
}

}  // namespace tusk::paths
