#include "cli/live/live_flags.h"

#include "base/error.h"
#include "base/quantities.h"
#include "base/text.h"

namespace tusk {
namespace {

constexpr uint64_t most_interfaces = 1024;

}  // namespace

void LiveFlags::declare_selection(Flags& flags) {
    flags.group("Interfaces");
    Flag& interface = flags.repeated(
        "interface", "IFACE", "Names or globs, repeated or with commas [that of the default route]",
        [this](std::string_view list) { add_interfaces(list); });
    interface.letter = 'i';
    flags.choice<WantedHook>("hook", "Where packets are counted; XDP can reset a link [auto]",
                             options_.watch.hook);
    flags.choice<Directions>("direction", "Which packets to count [both]",
                             options_.watch.directions);
    flags.toggle("promiscuous", "Also receive other hosts' frames, as a mirror port needs",
                 options_.watch.promiscuous);
    flags.value("max-interfaces", "N", "How many interfaces globs may match at one time [32]",
                [this](std::string_view text) {
                    options_.watch.max_interfaces =
                        static_cast<unsigned>(parse_count(text, 1, most_interfaces));
                });
}

void LiveFlags::declare(Flags& flags) {
    declare_selection(flags);
    flags.value("duration", "TIME", "Stop after this long; 0 runs until a signal [0]",
                [this](std::string_view text) { options_.duration = parse_duration(text); });
}

void LiveFlags::add_interfaces(std::string_view list) {
    for (const std::string_view word : split(list, ',')) {
        if (trimmed(word).empty()) {
            throw UsageError("an interface's name is empty");
        }
        options_.watch.interfaces.emplace_back(trimmed(word));
    }
}

}  // namespace tusk
