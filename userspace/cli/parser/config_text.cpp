#include "cli/parser/config_text.h"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <memory>

#include "base/error.h"
#include "base/small_file.h"

namespace tusk {
namespace {

constexpr size_t max_config_bytes = 1 << 20;

std::string read_config_bytes(const std::string& path) {
    std::string bytes =
        read_at_most(path, max_config_bytes + 1, "cannot read the configuration " + path);
    if (bytes.size() > max_config_bytes) {
        throw UsageError(path + " is larger than 1 MiB, which no configuration is");
    }
    return bytes;
}

// By the byte-order mark, or by where the zeros of a first ASCII character fall.
const char* encoding_of(std::string_view bytes) {
    const auto zero = [&](size_t at) { return at < bytes.size() && bytes[at] == 0; };
    if (zero(0) && zero(1)) {
        return "UTF-32BE";
    }
    if (zero(2) && zero(3)) {
        return "UTF-32LE";
    }
    if (bytes.starts_with("\xfe\xff") || zero(0)) {
        return "UTF-16BE";
    }
    return bytes.starts_with("\xff\xfe") || zero(1) ? "UTF-16LE" : "UTF-8";
}

std::string as_utf8(std::string bytes, const std::string& path) {
    const char* const encoding = encoding_of(bytes);
    iconv_t opened = ::iconv_open("UTF-8", encoding);
    if (opened == reinterpret_cast<iconv_t>(-1)) {
        throw UsageError(fmt::format("{} is in {}; save it as UTF-8", path, encoding));
    }
    const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, ::iconv_close);
    std::string text(2 * bytes.size(), '\0');
    char* in = bytes.data();
    char* out = text.data();
    size_t in_left = bytes.size();
    size_t out_left = text.size();
    ::iconv(converter.get(), &in, &in_left, &out, &out_left);
    text.resize(text.size() - out_left);
    if (in_left > 0 || text.find('\0') != std::string::npos) {
        text.resize(std::min(text.size(), text.find('\0')));
        throw UsageError(fmt::format("{}:{}: this is not {} text; save the file as UTF-8", path,
                                     std::ranges::count(text, '\n') + 1, encoding));
    }
    return text;
}

std::string with_unix_line_ends(std::string_view text) {
    std::string result;
    char previous = 0;
    for (const char letter : text) {
        if (letter != '\n' || previous != '\r') {
            result += letter == '\r' ? '\n' : letter;
        }
        previous = letter;
    }
    return result;
}

}  // namespace

std::string read_config_text(const std::string& path) {
    std::string text = with_unix_line_ends(as_utf8(read_config_bytes(path), path));
    constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
    while (text.starts_with(byte_order_mark)) {
        text.erase(0, byte_order_mark.size());
    }
    return text;
}

}  // namespace tusk
