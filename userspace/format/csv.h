#pragma once

#include <concepts>
#include <string>
#include <string_view>

#include "model/estimate.h"

namespace tusk {

// One line of RFC 4180 CSV: CsvRow().add("eth0").add(42).line().
class CsvRow {
public:
    // Made printable and quoted where needed. Text that a spreadsheet would run as a formula
    // (it starts with = + - or @) gets an apostrophe in front.
    CsvRow& add(std::string_view text);
    CsvRow& add(double number);
    CsvRow& add(std::integral auto number) { return add_verbatim(std::to_string(number)); }
    // Three cells: est, lo and hi.
    CsvRow& add(const Estimate& figure);
    CsvRow& skip(size_t cells = 1);

    std::string line() const;

private:
    CsvRow& add_verbatim(std::string_view cell);

    std::string cells_;  // each followed by a comma
};

}  // namespace tusk
