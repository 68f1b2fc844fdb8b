#include "cli/plan/answer.h"

#include <fmt/core.h>

#include "base/human.h"
#include "format/csv.h"
#include "format/json.h"
#include "format/table.h"

namespace tusk {
namespace {

std::string answer_as_text(const Answer& answer) {
    constexpr size_t readable_width = 80;
    Style style = Style::of_stdout();
    style.width = style.fits(readable_width) ? readable_width : style.width;

    std::string text;
    for (const std::string& paragraph : answer.paragraphs) {
        text += style.paragraph(paragraph) + '\n';
    }
    std::vector<Column> columns;
    columns.reserve(answer.columns.size());
    for (const Answer::Series& series : answer.columns) {
        columns.push_back({series.heading, Align::right});
    }
    Table table(columns, 2);
    for (const std::vector<double>& row : answer.rows) {
        std::vector<Cell> cells;
        for (size_t i = 0; i < row.size(); ++i) {
            cells.emplace_back(answer.columns[i].text(row[i]));
        }
        table.add_row(std::move(cells));
    }
    return text + table.render(style);
}

std::string answer_as_json(std::string_view topic, const Answer& answer) {
    Json record = Json::object({{"type", "plan"}, {"schema", 1}, {"topic", topic}});
    for (const Answer::Figure& figure : answer.figures) {
        record.set(figure.name, figure.value ? Json(*figure.value) : Json());
    }
    const auto row_as_json = [&](const std::vector<double>& row) {
        Json object = Json::object();
        for (size_t i = 0; i < row.size(); ++i) {
            object.set(answer.columns[i].name, row[i]);
        }
        return object;
    };
    return record.set(answer.table_name, Json::array(answer.rows, row_as_json)).line();
}

std::string answer_as_csv(std::string_view topic, const Answer& answer) {
    CsvRow names;
    CsvRow values;
    names.add("topic");
    values.add(topic);
    for (const Answer::Figure& figure : answer.figures) {
        names.add(figure.name);
        if (figure.value) {
            values.add(*figure.value);
        } else {
            values.skip();
        }
    }
    return names.line() + values.line();
}

}  // namespace

std::string render_answer(std::string_view topic, const Answer& answer, Format format) {
    if (format == Format::json) {
        return answer_as_json(topic, answer);
    }
    return format == Format::csv ? answer_as_csv(topic, answer) : answer_as_text(answer);
}

std::string chance_text(double probability) {
    if (probability > 0.9995 && probability < 1) {
        return ">99.9%";
    }
    if (probability >= 0.005 || probability == 0) {
        return human_percent(probability);
    }
    if (probability < 1e-9) {
        return fmt::format("1 in 10^{:.0f}", std::floor(-std::log10(std::max(probability, 1e-99))));
    }
    return "1 in " + human_count(1 / probability);
}

std::string rate_text(double rate) {
    const double one_in = 1 / rate;
    const bool is_whole = one_in > 1.5 && std::abs(one_in - std::round(one_in)) < 1e-6;
    return is_whole || one_in >= 100 ? fmt::format("1/{:.0f}", one_in)
                                     : fmt::format("{:.3g}", rate);
}

}  // namespace tusk
