#include <fmt/core.h>

#include <utility>
#include "base/human.h"
#include "base/text.h"
#include "format/figures.h"
#include "format/flow_text.h"
#include "format/table.h"
#include "format/window_table.h"
#include "format/window_words.h"

namespace tusk {
namespace {

constexpr size_t any_endpoint = SIZE_MAX;
constexpr size_t ipv4_endpoint = sizeof "255.255.255.255:65535" - 1;

struct ElephantLayout {
    size_t longest_endpoint = any_endpoint;  // a flow with a longer one gets a line to itself
    bool notes_below = true;                 // services, tunnels and owners
    bool with_bytes = true;                  // which the rate implies
    bool with_packets = true;
};

// The first that fits is used.
constexpr ElephantLayout elephant_layouts[] = {
    {.notes_below = false},
    {},
    {.longest_endpoint = ipv4_endpoint},
    {.longest_endpoint = ipv4_endpoint, .with_bytes = false},
    {.longest_endpoint = ipv4_endpoint, .with_bytes = false, .with_packets = false},
    {.longest_endpoint = 0},
    {.longest_endpoint = 0, .with_bytes = false},
};

class ElephantTable {
public:
    ElephantTable(const Window& window, const ElephantLayout& layout, const Style& style)
        : window_(window), layout_(layout), style_(style) {
        for (const Elephant& flow : window.elephants) {
            place_width_ = std::max(place_width_, display_width(Cell(place_text(flow.place)).text));
        }
        for (const Elephant& flow : window.elephants) {
            add(flow);
        }
        for (const Group& rest : groups_and_rest(window)) {
            add_rest(rest);
        }
    }

    const Table& table() const { return table_; }

private:
    void add(const Elephant& flow) {
        const FlowText text = flow_text(flow.key, window_.grouping, flow.names);
        const std::string owner = owner_text(flow.owner);
        const std::string tcp = tcp_text(flow.tcp);
        const std::string note = joined({flow.names.service, text.remark}, ", ");
        std::vector<Cell> cells{
            {place_text(flow.place), Tone::faint}, text.protocol, text.source, text.destination};
        if (std::max(text.source.size(), text.destination.size()) > layout_.longest_endpoint) {
            add_long_flow(cells);
            cells.assign(cells.size(), {});
        }
        add_figures(cells, flow);
        if (!layout_.notes_below) {
            cells.insert(cells.end(), {note, owner, tcp});
        }
        table_.add_row(std::move(cells));
        // A well-known service alone is not worth a line.
        if (layout_.notes_below && !(owner + text.remark + tcp).empty()) {
            table_.add_note(joined({note, owner, tcp}, ", "));
        }
    }

    void add_rest(const Group& rest) {
        const auto& first = window_.elephants.front();
        const FlowText text = flow_text(first.key, window_.grouping, first.names);
        std::vector<Cell> cells(4);
        Cell& label = cells[text.source.empty() ? 3 : 2] = {rest.name, Tone::faint};
        label.runs_on = layout_.longest_endpoint == 0;
        if (label.runs_on) {
            table_.add_row(std::exchange(cells, std::vector<Cell>(4)));
        }
        add_figures(cells, {.packets = rest.packets, .bytes = rest.bytes});
        table_.add_row(std::move(cells));
    }

    void add_long_flow(const std::vector<Cell>& cells) {
        const auto running_on = [](const std::string& text) {
            Cell cell(text);
            cell.runs_on = true;
            return cell;
        };
        const std::string& source = cells[2].text;
        const std::string& destination = cells[3].text;
        const std::string both = source + " > " + destination;
        if (source.empty() || destination.empty()) {
            table_.add_row({cells[0], cells[1], running_on(source), running_on(destination)});
        } else if (style_.fits(place_width_ + sizeof "  PROTO " + display_width(both))) {
            table_.add_row({cells[0], cells[1], running_on(both)});
        } else {
            table_.add_row({cells[0], cells[1], running_on(source)});
            table_.add_row({"", "", running_on("> " + destination)});
        }
    }

    void add_figures(std::vector<Cell>& cells, const Elephant& flow) const {
        const Estimate packets = whole(flow.packets);
        const Estimate bytes = whole(flow.bytes);
        const std::string rate = bit_rate_text(bytes.est, window_.length());
        const bool with_bytes = layout_.with_bytes || rate.empty();
        const double seconds = to_seconds(window_.length());
        cells.insert(
            cells.end(),
            {layout_.with_packets ? human_count(packets.est) : "",
             {layout_.with_packets ? margin(packets, human_count, style_) : "", Tone::warning},
             with_bytes ? human_bytes(bytes.est) : "",
             {with_bytes ? margin(bytes, human_bytes, style_) : "", Tone::warning},
             {rate, Tone::strong},
             {with_bytes ? "" : margin(bytes.scaled(8 / seconds), human_bit_rate, style_),
              Tone::warning},
             {human_percent(share_of_link(flow.place, flow.bytes.est, window_)), Tone::accent}});
    }

    const Window& window_;
    const ElephantLayout& layout_;
    const Style& style_;
    size_t place_width_ = 0;
    Table table_{{{"LINK"},
                  {"PROTO"},
                  {"SOURCE"},
                  {"DESTINATION"},
                  {"PACKETS", Align::right},
                  {"", Align::suffix},
                  {"BYTES", Align::right},
                  {"", Align::suffix},
                  {"RATE", Align::right},
                  {"", Align::suffix},
                  {"SHARE", Align::right},
                  {"NOTE"},
                  {"OWNER"},
                  {"TCP"}}};
};

std::string fitted_elephant_table(const Window& window, const Style& style) {
    const bool sorted_by_bytes = std::ranges::is_sorted(
        window.elephants, std::greater(), [](const Elephant& flow) { return flow.bytes.est; });
    for (const ElephantLayout& layout : elephant_layouts) {
        const ElephantTable flows(window, layout, style);
        if ((layout.with_packets || sorted_by_bytes) && style.fits(flows.table().width())) {
            return flows.table().render(style);
        }
    }
    return ElephantTable(window, std::end(elephant_layouts)[-1], style).table().render(style);
}

}  // namespace

std::string elephant_section(const Window& window, const Style& style) {
    std::string text;
    if (window.elephants.empty()) {
        const auto least = static_cast<double>(window.elephant_packets);
        text = style.paragraph("No elephants (" + counted(least, "packet") + " or more).");
    } else {
        text = fitted_elephant_table(window, style);
    }
    if (const std::string rest = unlisted_text(window); !rest.empty()) {
        text += style.paragraph(rest, Tone::faint);
    }
    if (window.sampled && window.elephants.size() > 1) {
        text += style.paragraph(
            fmt::format("From {}; the chance that this order is wrong is {}.",
                        counted(static_cast<double>(window.sampled->samples), "sample"),
                        human_percent(window.sampled->misrank_probability)),
            Tone::faint);
    }
    return text;
}

}  // namespace tusk
