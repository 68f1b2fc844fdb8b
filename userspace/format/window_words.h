// What the table, top and the HTML page say about a window. Each is empty where there is nothing
// to say.
#pragma once

#include <string>
#include <vector>

#include "format/terminal.h"
#include "model/window.h"

namespace tusk {

std::string counted(double count, std::string_view noun);           // "1 flow", "12.3k flows"
std::string seconds_text(double seconds);                           // "2.5 min"
std::string bit_rate_text(double bytes, Duration length);           // "940 Mbit/s"
std::string bin_text(const Bin& bin, std::string (*unit)(double));  // "1", "2-3", "16.4k-32.8k"

// A part of the bytes on one interface and direction, or of all if the place is none of them.
double share_of_link(const Place& place, double bytes, const Window& window);

inline constexpr const char* everything_else = "everything else";
std::string group_text(const Group& group);  // its name, or "(unknown)"
// The groups, or the last row of a table of flows: "everything else", unless that is nothing.
std::vector<Group> groups_and_rest(const Window& window);

std::string accuracy_text(const Window& window);   // "exact", "estimated, 95% intervals"
std::string uncounted_text(const Totals& totals);  // what the totals leave out
std::string dropped_text(const Window& window);
// What the host's queues dropped, and which sources' figures are offered load.
std::vector<std::string> queue_lines(const Window& window);
std::string unlisted_text(const Window& window);
// What a fitted law means, unless it does not fit.
std::string geometric_text(const Fits& fits);
std::string pareto_text(const Fits& fits);
std::vector<std::string> split_lines(const Window& window, const Style& style);
// The caveats on the counts of flows, and on the fits if `split_lines` gives any.
std::vector<std::string> size_caveat_lines(const Window& window);
std::string lifetimes_text(const Lifetimes& lifetimes, const Style& style);

}  // namespace tusk
