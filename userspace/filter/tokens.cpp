#include "filter/tokens.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace tusk {
namespace {

constexpr std::string_view blanks = " \t\r\n";
constexpr std::string_view word_ends = " \t\r\n()!&|/[]<>=,";

size_t token_length(std::string_view rest) {
    if (rest.starts_with("&&") || rest.starts_with("||")) {
        return 2;
    }
    return std::clamp<size_t>(rest.find_first_of(word_ends), 1, rest.size());
}

std::string spelled_out(std::string_view text) {
    return text == "!" ? "not" : text == "&&" ? "and" : text == "||" ? "or" : lowercase(text);
}

}  // namespace

Tokens::Tokens(std::string_view expression) : expression_(expression) {
    size_t offset = expression.find_first_not_of(blanks);
    while (offset != std::string_view::npos) {
        const size_t length = token_length(expression.substr(offset));
        tokens_.push_back({spelled_out(expression.substr(offset, length)), offset, length});
        offset = expression.find_first_not_of(blanks, offset + length);
    }
    tokens_.push_back({"", expression.size(), 0});
}

const Token& Tokens::peek(size_t ahead) const {
    return tokens_[std::min(next_ + ahead, tokens_.size() - 1)];
}

const Token& Tokens::take() {
    const Token& token = peek();
    ++next_;
    return token;
}

bool Tokens::take_if(std::string_view text) {
    const bool found = peek().text == text;
    next_ += found ? 1 : 0;
    return found;
}

void Tokens::fail(const Token& at, std::string_view problem) const {
    constexpr size_t shown = 40;
    const size_t start = at.offset - std::min(at.offset, shown);
    const std::string_view after = expression_.substr(at.offset + at.length);
    std::string excerpt = fmt::format("{}{}>>{}<<{}{}", start > 0 ? "..." : "",
                                      expression_.substr(start, at.offset - start),
                                      expression_.substr(at.offset, at.length),
                                      after.substr(0, shown), after.size() > shown ? "..." : "");
    std::ranges::replace_if(
        excerpt, [](char c) { return blanks.find(c) != blanks.npos; }, ' ');
    throw UsageError(printable(fmt::format("column {}: {}: {}", at.offset + 1, problem, excerpt)));
}

}  // namespace tusk
