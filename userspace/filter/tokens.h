#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace tusk {

struct Token {
    std::string text;   // in lower case, with !, && and || spelled out; empty at the end
    size_t offset = 0;  // into the expression
    size_t length = 0;
};

// A filter expression as a queue of words and signs.
class Tokens {
public:
    explicit Tokens(std::string_view expression);

    const Token& peek(size_t ahead = 0) const;
    const Token& take();
    bool take_if(std::string_view text);
    bool at_end() const { return peek().text.empty(); }

    // Throws UsageError: "column 6: PROBLEM: port >>htp<< or icmp".
    [[noreturn]] void fail(const Token& at, std::string_view problem) const;

private:
    std::string_view expression_;
    std::vector<Token> tokens_;
    size_t next_ = 0;
};

}  // namespace tusk
