#pragma once

#include <optional>
#include <string>

#include "cli/command.h"
#include "cli/plan/answer.h"
#include "cli/plan/survey.h"

namespace tusk {

// A topic of `plan`. This part takes --from and --format, and prints the answer.
class PlanTopic : public Command {
public:
    explicit PlanTopic(std::string name) : name_(std::move(name)) {}

    void declare(Flags& flags) final;
    ExitStatus run() final;

private:
    virtual void declare_inputs(Flags& flags) = 0;
    // Flags that were given win over the capture.
    virtual void answer(const std::optional<Survey>& capture, Answer& out) const = 0;

    std::string name_;
    std::optional<std::string> capture_path_;
    bool trusts_ip_length_ = false;
    Format format_ = Format::table;
};

// Parsers for the topics' flags, whose ranges keep the models finite.
double parse_rate(std::string_view text);
double parse_fraction(std::string_view text);  // a probability below 1
double parse_amount(std::string_view text, double least, double most = 1e15);  // 5000, 2e6
double parse_pareto_shape(std::string_view text);

}  // namespace tusk
