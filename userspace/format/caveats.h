// The known biases that a window's intervals and fits do not allow for. They follow from the window
// alone, so one that was stored long ago has them too.
#pragma once

#include <string_view>
#include <vector>

#include "model/window.h"

namespace tusk {

struct Caveat {
    // `all` is whatever was estimated, and `flows` the counts and sizes of flows with their fits.
    enum class About : uint8_t { all, flows, fits, lifetimes };

    std::string_view code;
    About about = About::all;
    std::string_view text;  // fits a line of 80 columns, indented by two
};

template <>
inline constexpr std::array enum_names<Caveat::About> = {"all", "flows", "fits", "lifetimes"};

std::vector<Caveat> caveats_of(const Window& window);
std::vector<std::string> caveat_lines(const Window& window, Caveat::About about);

}  // namespace tusk
