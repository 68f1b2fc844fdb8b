#include "format/window_csv.h"

#include <fmt/core.h>

#include <algorithm>

#include "format/caveats.h"
#include "format/csv.h"
#include "format/figures.h"
#include "model/flow_fields.h"

namespace tusk {
namespace {

constexpr size_t flow_columns = 22;   // from src to container
constexpr size_t figure_columns = 7;  // from name to group

void add_key_cells(CsvRow& row, const FlowKey& key, const Grouping& grouping) {
    const auto add_if = [&row](bool kept, const auto& value) {
        kept ? row.add(value) : row.skip();
    };
    add_if(grouping.src.is_kept(), key.src.to_string());
    add_if(grouping.dst.is_kept(), key.dst.to_string());
    add_if(grouping.keeps_dport, key.proto);
    add_if(grouping.keeps_sport, key.sport);
    add_if(grouping.keeps_dport, key.dport);
}

template <size_t... Range>
void add_field_cells(CsvRow& row, const Elephant& flow) {
    for_each_flow_field<Range...>(
        [&]<typename Holder, typename Value>(const FlowField<Holder, Value>& field) {
            if constexpr (std::is_same_v<Value, Estimate>) {
                row.add(whole(field.of(flow)));
            } else {
                field.of(flow) == Value() ? row.skip() : row.add(as_written(field.of(flow)));
            }
        });
}

// Each behind a comma.
template <size_t... Range>
std::string field_columns() {
    std::string names;
    for_each_flow_field<Range...>(
        [&]<typename Holder, typename Value>(const FlowField<Holder, Value>& field) {
            names += fmt::format(std::is_same_v<Value, Estimate> ? ",{0},{0}_lo,{0}_hi" : ",{0}",
                                 field.name);
        });
    return names;
}

// Ends a row that is not a flow's.
std::string figure_line(CsvRow& row, std::string_view group = "") {
    static const size_t later_columns =
        std::ranges::count(field_columns<first_release_fields>(), ',');
    return row.add(group).skip(later_columns).line();
}

class CsvWindow {
public:
    explicit CsvWindow(const Window& window) : window_(window) {}

    void elephant(const Elephant& flow) {
        CsvRow row = begin("elephant", flow.place);
        add_key_cells(row, flow.key, window_.grouping);
        add_field_cells<0, count_fields>(row, flow);
        row.add(flow.key.fragment ? "true" : "").add(name_of(flow.key.tunnel));
        row.add(flow.key.tunnel == Tunnel::none ? "" : std::to_string(flow.key.tunnel_id));
        add_field_cells<count_fields, first_release_fields>(row, flow);
        add_field_cells<first_release_fields>(row.skip(figure_columns), flow);
        text_ += row.line();
    }

    void traffic(std::string_view type, const Group& group) {
        for (const auto& [name, value] :
             {std::pair("packets", group.packets), std::pair("bytes", group.bytes)}) {
            CsvRow row = begin(type, group.place).skip(flow_columns).add(name).skip(2);
            text_ += figure_line(row.add(whole(value)), group.name);
        }
    }

    void figure(std::string_view type, std::string_view name, const Estimate& value,
                const Place& place = {}) {
        text_ += figure_line(begin(type, place).skip(flow_columns).add(name).skip(2).add(value));
    }
    template <typename Number>
    void exact(std::string_view type, std::string_view name, Number value,
               const Place& place = {}) {
        CsvRow row = begin(type, place).skip(flow_columns).add(name).skip(2);
        text_ += figure_line(row.add(value).add(value).add(value));
    }
    // A figure for all that is at least `least`.
    void tail(std::string_view type, std::string_view name, double least, const Estimate& value) {
        text_ +=
            figure_line(begin(type, {}).skip(flow_columns).add(name).add(least).skip().add(value));
    }
    void bins(std::string_view type, const Distribution& distribution) {
        for (const Bin& bin : distribution) {
            CsvRow row = begin(type, {}).skip(flow_columns).add("flows");
            text_ += figure_line(row.add(bin.min).add(bin.max).add(whole(bin.flows)));
        }
    }
    void caveat(const Caveat& caveat) {
        CsvRow row = begin("caveat", {}).skip(flow_columns).add(caveat.code).skip(2);
        text_ += figure_line(row.add(Estimate::exactly(1)), caveat.text);
    }

    const std::string& text() const { return text_; }

private:
    CsvRow begin(std::string_view type, const Place& place) const {
        CsvRow row;
        row.add(type).add(window_.host);
        row.add(format_rfc3339(window_.start)).add(format_rfc3339(window_.end));
        row.add(name_of(window_.method)).add(window_.exact ? "true" : "false");
        return row.add(place.interface).add(name_of(place.direction));
    }

    const Window& window_;
    std::string text_;
};

void add_count_rows(CsvWindow& rows, const Window& window) {
    for (const auto& [name, member] : total_fields) {
        rows.exact("totals", name, window.totals.*member);
    }
    for (const SourceTotals& totals : window.sources) {
        rows.exact("source", "packets", totals.packets, totals.source.place);
        rows.exact("source", "bytes", totals.bytes, totals.source.place);
        rows.exact("source", "dropped", totals.dropped, totals.source.place);
        if (totals.queue_drops) {
            rows.exact("source", "queue_drops", *totals.queue_drops, totals.source.place);
        }
        rows.exact("source", "offered_load", totals.is_offered_load ? 1 : 0, totals.source.place);
        if (const auto peak = totals.peak_bits_per_second) {
            rows.exact("source", "peak_bits_per_second", *peak, totals.source.place);
        }
    }
    rows.exact("sampling", "packet_rate", window.sampling.packet_rate);
    rows.exact("sampling", "flow_rate", window.sampling.flow_rate);
    rows.exact("sampling", "bloom_threshold", window.sampling.bloom_threshold);
    rows.exact("sampling", "table_flows", window.sampling.table_flows);
    rows.exact("sampling", "table_capacity", window.sampling.table_capacity);
    rows.exact("unlisted", "packets", std::ceil(window.unlisted.packets));
    rows.exact("unlisted", "bytes", std::ceil(window.unlisted.bytes));
    rows.figure("flows", "new", whole(window.new_flows));
    rows.figure("flows", "ended", whole(window.flows));
}

void add_shape_rows(CsvWindow& rows, const Window& window) {
    rows.bins("size_distribution", window.size_distribution);
    rows.bins("byte_distribution", window.byte_distribution);
    rows.bins("size_counts", window.size_counts);
    rows.figure("split", "mice_flows", whole(window.split.mice.flows));
    rows.figure("split", "mice_bytes", whole(window.split.mice.bytes));
    rows.figure("split", "elephant_flows", whole(window.split.elephants.flows));
    rows.figure("split", "elephant_bytes", whole(window.split.elephants.bytes));
    if (const auto& fit = window.fits.geometric) {
        rows.exact("fit", "geometric_p", fit->p);
        rows.exact("fit", "geometric_distance", fit->distance);
    }
    if (const auto& fit = window.fits.pareto) {
        rows.exact("fit", "pareto_shape", fit->shape);
        rows.exact("fit", "pareto_scale", fit->scale);
        rows.exact("fit", "pareto_distance", fit->distance);
    }
}

void add_optional_rows(CsvWindow& rows, const Window& window) {
    if (const auto& sampled = window.sampled) {
        rows.exact("sampled", "samples", sampled->samples);
        rows.exact("sampled", "misrank_probability", sampled->misrank_probability);
        rows.figure("sampled", "elephant_count", whole(sampled->elephant_count));
        for (const Bin& bin : sampled->tail) {
            rows.tail("sampled", "tail", static_cast<double>(bin.min), whole(bin.flows));
        }
    }
    if (const auto& lifetimes = window.lifetimes) {
        rows.exact("lifetimes", "unseen_below_seconds", to_seconds(lifetimes->probe_interval));
        rows.exact("lifetimes", "samples", lifetimes->samples);
        rows.figure("lifetimes", "mean_seconds", lifetimes->mean_seconds);
        for (const Lifetimes::Point& point : lifetimes->survival) {
            rows.tail("lifetimes", "share_longer", point.seconds, point.share_longer);
        }
    }
}

}  // namespace

std::string window_csv_header() {
    return "type,host,start,end,method,exact,interface,direction,src,dst,proto,sport,dport" +
           field_columns<0, count_fields>() + ",fragment,tunnel,tunnel_id" +
           field_columns<count_fields, first_release_fields>() +
           ",name,min,max,value,value_lo,value_hi,group" + field_columns<first_release_fields>() +
           "\n";
}

std::string window_csv(const Window& window) {
    CsvWindow rows(window);
    for (const Elephant& flow : window.elephants) {
        rows.elephant(flow);
    }
    for (const Group& group : window.groups) {
        rows.traffic("group", group);
    }
    const Traffic other = other_traffic(window);
    rows.traffic("other", {.packets = other.packets, .bytes = other.bytes});
    add_count_rows(rows, window);
    add_shape_rows(rows, window);
    add_optional_rows(rows, window);
    for (const Caveat& caveat : caveats_of(window)) {
        rows.caveat(caveat);
    }
    return rows.text();
}

std::string figure_csv(const Window& window, std::string_view type, std::string_view name,
                       const Estimate& value) {
    CsvWindow rows(window);
    rows.figure(type, name, value);
    return rows.text();
}

}  // namespace tusk
