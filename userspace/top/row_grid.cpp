#include "top/row_grid.h"

#include <algorithm>
#include "base/human.h"
#include "base/text.h"
#include "format/figures.h"
#include "format/flow_text.h"

namespace tusk {
namespace {

enum Field : uint8_t {
    place_field,
    name_field,
    service_field,
    undirected_field,  // these three in the order of Direction
    in_field,
    out_field,
    share_field,
    other_rate_field,
    rtt_field,
    limit_field,
    trend_field,
    owner_field,
    field_count,
};

// What a column says, and what it says where room is short.
struct Wording {
    Cell full;
    std::optional<std::string> brief;
};
using Fields = std::array<Wording, field_count>;

// Until the line fits, each of these in turn narrows a column, down to `least`; 0 drops it.
struct Economy {
    static constexpr size_t be_brief = SIZE_MAX;

    Field field;
    size_t least;
};
constexpr Economy economies[] = {{trend_field, 12},
                                 {other_rate_field, 0},
                                 {service_field, 0},
                                 {owner_field, Economy::be_brief},
                                 {trend_field, 8},
                                 {in_field, Economy::be_brief},
                                 {rtt_field, 0},
                                 {trend_field, 0},
                                 {limit_field, 0},
                                 {owner_field, 24},
                                 {name_field, Economy::be_brief},
                                 {owner_field, 16},
                                 {place_field, 8},
                                 {name_field, 24},
                                 {owner_field, 0},
                                 {place_field, 0},
                                 {share_field, 0},
                                 {name_field, 1}};

bool is_rate(size_t field) {
    return field >= undirected_field && field <= out_field;
}

// "7.49k"
std::string brief_bit_rate(double per_second) {
    std::string text = human_bit_rate(per_second);
    std::erase(text, ' ');
    return text.substr(0, text.find("bit/s"));
}

std::string rate_text(const Estimate& rate, std::string (*unit)(double), const Style& style) {
    return rate.hi == 0      ? ""
           : is_narrow(rate) ? with_margin(rate, unit, style)
                             : range_text(rate, unit);
}

// Without the address on this side, which is most often the host's own.
std::string brief_name_of(const TwoWayRow& row, const Grouping& grouping) {
    const Elephant& flow = row.lead;
    if (row.name || !grouping.is_flow() || flow.place.direction == Direction::none) {
        return row_text(row, grouping);
    }
    FlowText text = flow_text(flow.key, grouping, flow.names);
    const bool is_outbound = flow.place.direction == Direction::egress;
    (is_outbound ? text.source : text.destination) =
        flow.key.has_ports() ? ":" + std::to_string(is_outbound ? flow.key.sport : flow.key.dport)
                             : "";
    return text.line();
}

class RowGrid {
public:
    RowGrid(std::span<const TopRow> rows, const Window& window, SortBy sort, const Style& style)
        : rows_(rows), window_(window), sort_(sort), style_(style) {
        const std::string subject = window.by                   ? uppercase(name_of(*window.by))
                                    : window.grouping.is_flow() ? "FLOW"
                                                                : "GROUP";
        headings_ = {"ON",  subject, "SERVICE", "RATE",
                     "IN",  "OUT",   "SHARE",   sort == SortBy::bytes ? "PACKETS/S" : "BIT/S",
                     "RTT", "LIMIT", "TREND",   "OWNER"};
        for (const TopRow& row : rows) {
            fields_.push_back(fields_of(row));
        }
        for (size_t field = 0; field < field_count; ++field) {
            measure(field);
        }
    }

    void fit(const Economy& economy) {
        size_t used = 0;
        for (const size_t width : widths_) {
            used += width > 0 ? width + 1 : 0;
        }
        if (used <= style_.width + 1) {
            return;
        }
        size_t& width = widths_[economy.field];
        if (economy.least == Economy::be_brief) {
            for (size_t field = 0; field < field_count; ++field) {
                if (field == economy.field || (is_rate(field) && is_rate(economy.field))) {
                    is_brief_[field] = true;
                    measure(field);
                }
            }
        } else if (width > economy.least) {
            const size_t excess = std::min(used - style_.width - 1, width);
            width = economy.least == 0 ? 0 : std::max(economy.least, width - excess);
        }
    }

    ScreenLine heading() const {
        return line_of([this](size_t field) { return Cell(headings_[field], Tone::strong); });
    }

    ScreenLine line(size_t row) const {
        return line_of([&](size_t field) {
            Cell cell = cell_of(fields_[row], field);
            if (field == trend_field) {
                cell.text = sparkline(rows_[row].trend, widths_[field], style_);
            }
            cell.tone = rows_[row].gone > Duration::zero() ? Tone::faint : cell.tone;
            return cell;
        });
    }

private:
    Fields fields_of(const TopRow& row) const {
        const Elephant& flow = row.lead;
        Fields fields;
        fields[place_field] = {has_several_interfaces(window_) ? flow.place.interface : ""};
        fields[name_field] = {row_text(row, window_.grouping),
                              brief_name_of(row, window_.grouping)};
        fields[service_field] = {{flow.names.service, Tone::faint}};
        fields[trend_field] = {{std::string(History::windows_kept, ' '), Tone::accent}};
        const std::string owner = joined({flow.owner.process, flow.owner.workload()}, " ");
        fields[owner_field] = {owner_text(flow.owner), owner.empty() ? flow.owner.user : owner};
        if (row.gone > Duration::zero()) {
            const auto gone =
                std::chrono::ceil<std::chrono::seconds>(row.gone - std::chrono::milliseconds(100));
            fields[undirected_field + static_cast<size_t>(flow.place.direction)] = {
                std::to_string(std::max<int64_t>(gone.count(), 1)) + "s ago"};
            return fields;
        }
        const auto unit = sort_ == SortBy::bytes ? human_bit_rate : human_count;
        for (const Direction direction : all_directions) {
            const Estimate rate = rate_in(window_, row.traffic[direction], sort_);
            fields[undirected_field + static_cast<size_t>(direction)] = {
                {rate_text(rate, unit, style_), rate.is_exact() ? Tone::strong : Tone::warning},
                rate_text(rate, sort_ == SortBy::bytes ? brief_bit_rate : human_count, style_)};
        }
        const SortBy other = sort_ == SortBy::bytes ? SortBy::packets : SortBy::bytes;
        fields[share_field] = {human_percent(share_of_interface(row, window_))};
        fields[other_rate_field] = {human_count(rate_in(window_, row.both(), other).est)};
        fields[rtt_field] = {rtt_text(flow.tcp.rtt_us)};
        fields[limit_field] = {limit_text(flow.tcp.limited_by)};
        return fields;
    }

    Cell cell_of(const Fields& row, size_t field) const {
        const auto& [full, brief] = row[field];
        return is_brief_[field] && brief ? Cell(*brief, full.tone) : full;
    }

    // A column that is empty in every row has no width, unless it is for a watched direction.
    void measure(size_t field) {
        size_t& width = widths_[field] = 0;
        for (const Fields& row : fields_) {
            width = std::max(width, display_width(cell_of(row, field).text));
        }
        if (is_rate(field) &&
            std::ranges::count(directions_of(window_),
                               static_cast<Direction>(field - undirected_field)) > 0) {
            width = std::max(width, is_brief_[field] ? sizeof "1.00M" : sizeof "1.00 Mbit/s");
        }
        width = width > 0 ? std::max(width, headings_[field].size()) : 0;
    }

    template <typename CellAt>
    ScreenLine line_of(CellAt cell_at) const {
        ScreenLine line;
        for (size_t field = 0; field < field_count; ++field) {
            const bool is_number = field >= undirected_field && field <= rtt_field;
            if (widths_[field] > 0) {
                line.cells.push_back(fitted(cell_at(field), widths_[field], style_,
                                            is_number ? Align::right : Align::left));
                line.cells.emplace_back(" ");
            }
        }
        return line;
    }

    std::span<const TopRow> rows_;
    const Window& window_;
    SortBy sort_;
    const Style& style_;
    std::array<std::string, field_count> headings_;
    std::vector<Fields> fields_;
    std::array<size_t, field_count> widths_{};
    std::array<bool, field_count> is_brief_{};
};

}  // namespace

ScreenLines row_grid(std::span<const TopRow> rows, const Window& window, SortBy sort,
                     const Style& style) {
    RowGrid grid(rows, window, sort, style);
    for (const Economy& economy : economies) {
        grid.fit(economy);
    }
    ScreenLines lines{grid.heading()};
    for (size_t row = 0; row < rows.size(); ++row) {
        lines.push_back(grid.line(row));
    }
    return lines;
}

}  // namespace tusk
