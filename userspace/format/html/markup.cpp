#include "format/html/markup.h"

#include <fmt/core.h>

#include "base/text.h"

namespace tusk {

std::string html_text(std::string_view text) {
    std::string escaped;
    for (const char letter : printable(text)) {
        switch (letter) {
        case '&':
            escaped += "&amp;";
            break;
        case '<':
            escaped += "&lt;";
            break;
        case '>':
            escaped += "&gt;";
            break;
        case '"':
            escaped += "&quot;";
            break;
        default:
            escaped += letter;
        }
    }
    return escaped;
}

std::string element(std::string_view tag, std::string_view classes, std::string_view markup) {
    return classes.empty() ? fmt::format("<{0}>{1}</{0}>", tag, markup)
                           : fmt::format(R"(<{0} class="{1}">{2}</{0}>)", tag, classes, markup);
}

}  // namespace tusk
