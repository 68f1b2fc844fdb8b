#pragma once

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

#include "annotate/annotator.h"
#include "annotate/owner_source.h"
#include "model/meter_config.h"
#include "sink/fanout.h"

namespace tusk {

enum class Format : uint8_t { table, json, csv };
template <>
inline constexpr std::array enum_names<Format> = {"table", "json", "csv"};

enum class Mode : uint8_t { run, read, top };

// What features may look at and add to, once the flags are parsed and before the meter exists.
struct Setup {
    Mode mode = Mode::run;
    Format format = Format::table;
    std::string host;
    Duration interval{};
    Duration longest_first_window = Duration::max();
    size_t top = 0;  // the elephants to show, as --top says; the meter may list more
    std::optional<By> by;
    std::string filter_text;  // of the meter's filter
    bool needs_breakdown = false;
    MeterConfig meter;

    OwnerSource* owners = nullptr;  // one of the annotators
    std::vector<std::unique_ptr<Annotator>> annotators;
    std::vector<NamedSink> sinks;
    Duration time_to_stop = StopLimit().time;
    // Capabilities (CAP_*) that a feature goes on using after start-up, if the process has them.
    std::vector<int> kept_capabilities;

    // Has the meter list this many elephants or more; 0 is all.
    void list_at_least(size_t elephants) {
        meter.top = meter.top == 0 || elephants == 0 ? 0 : std::max(meter.top, elephants);
    }
};

}  // namespace tusk
