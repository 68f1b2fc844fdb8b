#include <fmt/core.h>

#include "base/human.h"
#include "sink/text/figures.h"
#include "sink/text/flow_text.h"
#include "sink/text/table.h"
#include "sink/text/window_table.h"
#include "sink/text/window_words.h"

namespace tusk {
namespace {

struct ElephantLayout {
    bool notes_below = false;  // services, tunnels and owners
    bool with_bytes = true;    // which the rate implies
    bool stacked = false;      // the destination below the source
};

// From the widest to the narrowest.
constexpr ElephantLayout elephant_layouts[] = {
    {},
    {.notes_below = true},
    {.notes_below = true, .with_bytes = false},
    {.notes_below = true, .stacked = true},
    {.notes_below = true, .with_bytes = false, .stacked = true},
};

void add_elephant(Table& table, const Elephant& flow, const Window& window, ElephantLayout layout,
                  const Style& style) {
    const FlowText text = flow_text(flow.key, window.grouping, flow.names);
    const Estimate packets = whole(flow.packets);
    const Estimate bytes = whole(flow.bytes);
    const std::string owner = owner_text(flow.owner);
    const std::string note = joined({flow.names.service, text.remark}, ", ");
    const Cell packet_margin(margin(packets, human_count, style), Tone::warning);
    const Cell byte_margin(margin(bytes, human_bytes, style), Tone::warning);
    const bool stacked = layout.stacked && !text.source.empty() && !text.destination.empty();
    // A well-known service alone is not worth a line of its own.
    const bool has_note_line = layout.notes_below && !(owner.empty() && text.remark.empty());

    table.add_row({{place_text(flow.place), Tone::faint},
                   text.protocol,
                   text.source,
                   stacked ? "" : text.destination,
                   human_count(packets.est),
                   stacked ? Cell() : packet_margin,
                   layout.with_bytes ? human_bytes(bytes.est) : "",
                   {bit_rate_text(bytes.est, window.length()), Tone::strong},
                   stacked ? Cell() : byte_margin,
                   {human_percent(share_of_link(flow, window)), Tone::accent},
                   layout.notes_below ? "" : note,
                   layout.notes_below ? "" : owner});
    if (stacked) {
        table.add_row({"", "", "> " + text.destination, "", packet_margin, "", "", byte_margin});
    }
    if (has_note_line) {
        table.add_note(joined({note, owner}, ", "));
    }
}

Table elephant_table(const Window& window, ElephantLayout layout, const Style& style) {
    Table table({{"LINK"},
                 {"PROTO"},
                 {layout.stacked ? "SOURCE > DESTINATION" : "SOURCE"},
                 {"DESTINATION"},
                 {"PACKETS", Align::right},
                 {"", Align::suffix},
                 {"BYTES", Align::right},
                 {"RATE", Align::right},
                 {"", Align::suffix},
                 {"SHARE", Align::right},
                 {"NOTE"},
                 {"OWNER"}});
    for (const Elephant& flow : window.elephants) {
        add_elephant(table, flow, window, layout, style);
    }
    return table;
}

std::string fitted_elephant_table(const Window& window, const Style& style) {
    const Grouping& grouping = window.grouping;
    const bool can_stack = grouping.src.is_kept() && grouping.dst.is_kept();
    std::string text;
    for (const ElephantLayout& layout : elephant_layouts) {
        if (layout.stacked && !can_stack) {
            break;
        }
        const Table table = elephant_table(window, layout, style);
        text = table.render(style);
        if (style.fits(table.width())) {
            break;
        }
    }
    return text;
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
