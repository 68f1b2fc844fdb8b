// What a topic of `plan` has to say, in a form that every format can print.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/feature.h"

namespace tusk {

struct Answer {
    struct Figure {
        std::string name;
        std::optional<double> value;  // absent where nothing meets the request
    };
    struct Series {
        std::string name;
        std::string heading;
        std::string (*text)(double);
    };

    std::vector<Figure> figures;          // for programs: the inputs, then the results
    std::vector<std::string> paragraphs;  // for people

    // How the results change with one input.
    std::string table_name;
    std::vector<Series> columns;
    std::vector<std::vector<double>> rows;

    void add(std::string name, std::optional<double> value) {
        figures.push_back({std::move(name), value});
    }
    void say(std::string paragraph) { paragraphs.push_back(std::move(paragraph)); }
};

std::string render_answer(std::string_view topic, const Answer& answer, Format format);

std::string chance_text(double probability);  // 12.3%, 1 in 250k
std::string rate_text(double rate);           // as --rate takes it: 1/100, 0.35

}  // namespace tusk
