#pragma once

#include <string>
#include <string_view>

namespace tusk {

// Printable, and safe as an element's content or within an attribute's quotes.
std::string html_text(std::string_view text);

// <tag class="classes">markup</tag>
std::string element(std::string_view tag, std::string_view classes, std::string_view markup);

}  // namespace tusk
