#include "format/json.h"

#include "base/text.h"
#include "format/figures.h"

namespace tusk {

Json::Json(double number) : text_(std::isfinite(number) ? plain_number(number) : "null") {}

Json::Json(std::string_view text) : text_("\"") {
    for (const char letter : printable(text)) {
        if (letter == '"' || letter == '\\') {
            text_ += '\\';
        }
        text_ += letter;
    }
    text_ += '"';
}

Json::Json(const Estimate& figure)
    : Json(object({{"est", figure.est}, {"lo", figure.lo}, {"hi", figure.hi}})) {}

Json Json::object(Members members) {
    Json result;
    result.text_ = "{}";
    for (const auto& [name, value] : members) {
        result.set(name, value);
    }
    return result;
}

Json Json::array() {
    Json result;
    result.text_ = "[]";
    return result;
}

Json& Json::set(std::string_view name, const Json& value) {
    return append(Json(name).text_ + ": ", value);
}

Json& Json::set_unless_empty(std::string_view name, std::string_view text) {
    return text.empty() ? *this : set(name, text);
}

Json& Json::push(const Json& value) {
    return append("", value);
}

Json& Json::append(std::string_view label, const Json& value) {
    const char closing = text_.back();
    text_.pop_back();
    text_.append(text_.size() > 1 ? ", " : "").append(label).append(value.text_) += closing;
    return *this;
}

}  // namespace tusk
