#include "cli/parser/help.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "format/terminal.h"

namespace tusk {
namespace {

constexpr size_t widest_help = 110;
constexpr size_t flag_column = 28;
constexpr size_t topic_column = 14;

// The term, and beside it its meaning wrapped at `column`. A long term gets a line of its own.
std::string definition(const std::string& term, std::string_view meaning, size_t column) {
    const size_t terminal = Style::of_stdout().width;
    const Style style{.width = terminal == 0 ? widest_help : std::min(terminal, widest_help)};
    const std::string head = "  " + term;
    const std::string text = style.paragraph(meaning, Tone::plain, column);
    return head.size() + 2 > column ? head + '\n' + text : head + text.substr(head.size());
}

std::string flag_definition(const Flag& flag) {
    std::string term =
        flag.letter != 0 ? fmt::format("-{}, --{}", flag.letter, flag.name) : "--" + flag.name;
    if (flag.kind != Flag::Kind::toggle) {
        term += " " + value_name(flag) + (flag.kind == Flag::Kind::repeated ? "..." : "");
    }
    return definition(term, flag.help, flag_column);
}

}  // namespace

std::string help_text(const DeclaredCommand& command) {
    std::string text = fmt::format("{}\n\nUsage: {} {}\n", command.entry.summary,
                                   command.invocation(), command.arguments());
    if (const Flag* words = command.positionals()) {
        text += "\n" + definition(value_name(*words), words->help, flag_column);
    }
    if (!command.topics.empty()) {
        text += command.entry.name.empty() ? "\nCommands:\n" : "\nTopics:\n";
    }
    for (const DeclaredCommand* topic : command.topics) {
        text += definition(topic->word(), topic->entry.summary, topic_column);
    }
    for (const auto& [heading, flags] : flag_groups(command)) {
        text += "\n" + heading + ":\n";
        for (const Flag* flag : flags) {
            text += flag_definition(*flag);
        }
    }
    if (command.entry.name.empty()) {
        text += "\nOptions:\n" + definition("-h, --help", "Print this help", topic_column) +
                definition("--version", "Print the version", topic_column);
    }
    if (!command.entry.examples.empty()) {
        text += fmt::format("\nExamples:\n  {}\n", trimmed(command.entry.examples));
    }
    return text;
}

}  // namespace tusk
