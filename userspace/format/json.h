#pragma once

#include <concepts>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

#include "model/estimate.h"

namespace tusk {

// A JSON value, held as its text. Members keep the order in which they were set.
//
//   Json::object({{"type", "path"}, {"packets", whole(packets)}}).set("hops", hops).line()
class Json {
public:
    using Members = std::initializer_list<std::pair<std::string_view, Json>>;

    Json() = default;  // null
    Json(bool value) : text_(value ? "true" : "false") {}
    Json(std::integral auto number) : text_(std::to_string(number)) {}
    // See plain_number. What is not finite becomes null.
    Json(double number);
    // Made printable.
    Json(std::string_view text);
    Json(const std::string& text) : Json(std::string_view(text)) {}
    Json(const char* text) : Json(std::string_view(text)) {}
    // {"est", "lo", "hi"}. Pass a count through whole() first.
    Json(const Estimate& figure);

    static Json object(Members members = {});
    static Json array();
    template <typename Range, typename Convert>
    static Json array(const Range& items, Convert convert) {
        Json list = array();
        for (const auto& item : items) {
            list.push(convert(item));
        }
        return list;
    }

    // For an object.
    Json& set(std::string_view name, const Json& value);
    Json& set_unless_empty(std::string_view name, std::string_view text);
    // For an array.
    Json& push(const Json& value);

    const std::string& text() const { return text_; }
    std::string line() const { return text_ + '\n'; }

private:
    Json& append(std::string_view label, const Json& value);

    std::string text_ = "null";
};

}  // namespace tusk
