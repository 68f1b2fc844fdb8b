#include "cli/parser/command_line.h"

#include <CLI/CLI.hpp>
#include <list>

#include "base/text.h"
#include "cli/command.h"

namespace tusk {
namespace {

// A command with the parser that collects its flags' values.
struct Parser {
    CLI::App* app = nullptr;
    std::unique_ptr<Command> command;
    Flags flags;
    std::vector<CLI::Option*> options;  // one per flag
};

CLI::Option* add_flag(CLI::App& app, const Flag& flag) {
    const std::string names =
        (flag.letter != 0 ? std::string{'-', flag.letter, ','} : "") + "--" + flag.name;
    if (flag.kind == Flag::Kind::toggle) {
        return app.add_flag(names)->description(flag.help)->disable_flag_override();
    }
    const bool positional = flag.kind == Flag::Kind::positionals;
    CLI::Option* option = app.add_option(positional ? flag.name : names)->description(flag.help);
    option->type_name(flag.choices.empty() ? flag.placeholder
                                           : CLI::detail::join(flag.choices, "|"));
    option->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
    if (flag.kind != Flag::Kind::value) {
        option->expected(1, CLI::detail::expected_max_vector_size)->allow_extra_args();
    }
    return option;
}

void add_command(CLI::App& root, const CommandEntry& entry, Parser& parser) {
    const auto words = split(entry.name, ' ');
    CLI::App* parent = words.size() > 1 ? root.get_subcommand(std::string(words.front())) : &root;
    parser.app = parent->add_subcommand(std::string(words.back()), entry.summary);
    parser.app->footer(entry.examples.empty() ? "" : "Examples:\n" + entry.examples);
    if (entry.make == nullptr) {
        return;
    }
    parser.command = entry.make();
    parser.command->declare(parser.flags);
    for (const Flag& flag : parser.flags.all()) {
        parser.options.push_back(add_flag(*parser.app, flag)->group(flag.group));
    }
}

[[noreturn]] void reject_word(const Parser& parser, const std::string& word) {
    const bool is_flag = word.starts_with('-');
    std::vector<std::string> known;
    if (is_flag) {
        for (const Flag& flag : parser.flags.all()) {
            known.push_back("--" + flag.name);
        }
    } else {
        for (const CLI::App* topic : parser.app->get_subcommands({})) {
            known.push_back(topic->get_name());
        }
    }
    const std::string nearest = nearest_word(word.substr(0, word.find('=')), known);
    throw UsageError(std::string(is_flag ? "unknown flag '" : "unexpected word '") + word + "'; " +
                     (nearest.empty() ? "see --help" : "did you mean " + nearest + "?"));
}

void set_flags(const Parser& parser) {
    for (size_t i = 0; i < parser.options.size(); ++i) {
        const Flag& flag = parser.flags.all()[i];
        for (const std::string& text : parser.options[i]->results()) {
            try {
                flag.set(flag.kind == Flag::Kind::toggle ? "" : text);
            } catch (const UsageError& error) {
                const bool positional = flag.kind == Flag::Kind::positionals;
                throw UsageError((positional ? "" : "--") + flag.name + ": " + error.what());
            }
        }
    }
}

}  // namespace

ExitStatus run_command_line(int argc, const char* const* argv) {
    CLI::App root("Which flows fill the link, and what the rest of the traffic looks like.",
                  "tusk");
    root.allow_extras();  // so that reject_word can suggest the nearest
    root.require_subcommand(0, 1);
    root.get_formatter()->column_width(30);
    std::list<Parser> parsers(1);
    parsers.front().app = &root;
    for (const CommandEntry& entry : all_commands()) {
        add_command(root, entry, parsers.emplace_back());
    }
    root.set_version_flag("--version", "tusk " TUSK_VERSION);
    root.footer(
        "Examples:\n"
        "  sudo tusk run -i eth0   report every five seconds\n"
        "  tusk read trace.pcap    the same for a capture\n"
        "  tusk run --help         a command's flags and more examples");

    try {
        root.parse(argc, argv);
    } catch (const CLI::Success& request) {
        root.exit(request);
        return ExitStatus::done;
    } catch (const CLI::ParseError& error) {
        throw UsageError(std::string(error.what()) + "; see --help");
    }

    const Parser* chosen = &parsers.front();
    for (const Parser& parser : parsers) {
        if (parser.app->parsed()) {
            chosen = &parser;
            for (const std::string& word : parser.app->remaining()) {
                if (word != "--") {
                    reject_word(parser, word);
                }
            }
        }
    }
    if (!chosen->command) {
        std::vector<std::string> names;
        for (const CLI::App* topic : chosen->app->get_subcommands({})) {
            names.push_back(topic->get_name());
        }
        throw UsageError("name one of " + CLI::detail::join(names, ", ") + "; see --help");
    }
    set_flags(*chosen);
    return chosen->command->run();
}

}  // namespace tusk
