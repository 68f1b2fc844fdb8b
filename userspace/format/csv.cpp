#include "format/csv.h"

#include "base/text.h"
#include "format/figures.h"

namespace tusk {

CsvRow& CsvRow::add(std::string_view text) {
    std::string cell = printable(text);
    if (trimmed(cell).find_first_of("=+-@") == 0) {
        cell.insert(0, 1, '\'');
    }
    // Some spreadsheets split at semicolons.
    if (cell.find_first_of(",;\"") == std::string::npos) {
        return add_verbatim(cell);
    }
    std::string quoted = "\"";
    for (const char letter : cell) {
        quoted.append(letter == '"' ? 2 : 1, letter);
    }
    return add_verbatim(quoted + '"');
}

CsvRow& CsvRow::add(double number) {
    return add_verbatim(plain_number(number));
}

CsvRow& CsvRow::add(const Estimate& figure) {
    return add(figure.est).add(figure.lo).add(figure.hi);
}

CsvRow& CsvRow::skip(size_t cells) {
    cells_.append(cells, ',');
    return *this;
}

CsvRow& CsvRow::add_verbatim(std::string_view cell) {
    cells_ += cell;
    return skip();
}

std::string CsvRow::line() const {
    return cells_.substr(0, cells_.size() - 1) + '\n';
}

}  // namespace tusk
