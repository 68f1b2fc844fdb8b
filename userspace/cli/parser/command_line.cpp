#include "cli/parser/command_line.h"

#include <CLI/CLI.hpp>

#include "base/text.h"
#include "cli/parser/config_file.h"
#include "cli/parser/help.h"
#include "cli/parser/suggestion.h"
#include "format/terminal.h"

namespace tusk {
namespace {

using Parsers = std::map<const DeclaredCommand*, CLI::App*>;

std::string option_name(const Flag& flag) {
    return flag.kind == Flag::Kind::positionals ? flag.name : "--" + flag.name;
}

void add_flag(CLI::App& app, const Flag& flag, bool has_positionals) {
    const std::string names =
        (flag.letter != 0 ? std::string{'-', flag.letter, ','} : "") + option_name(flag);
    if (flag.kind == Flag::Kind::toggle) {
        app.add_flag(names);
        return;
    }
    CLI::Option* option = app.add_option(names)->type_name(value_name(flag));
    option->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
    // "-i eth0 eth1" is two values, unless the second word could be a file to read.
    if (flag.kind == Flag::Kind::positionals ||
        (flag.kind == Flag::Kind::repeated && !has_positionals)) {
        option->expected(1, CLI::detail::expected_max_vector_size)->allow_extra_args();
    }
}

void add_parsers(CLI::App& app, const DeclaredCommand& command, Parsers& parsers) {
    parsers[&command] = &app;
    for (const Flag& flag : command.flags.all()) {
        add_flag(app, flag, command.positionals() != nullptr);
    }
    for (const DeclaredCommand* topic : command.topics) {
        add_parsers(*app.add_subcommand(topic->word()), *topic, parsers);
    }
}

const DeclaredCommand& chosen_under(const DeclaredCommand& command, const Parsers& parsers) {
    for (const DeclaredCommand* topic : command.topics) {
        if (parsers.at(topic)->parsed()) {
            return chosen_under(*topic, parsers);
        }
    }
    return command;
}

void reject_leftovers(const Catalog& catalog, const Parsers& parsers) {
    for (const DeclaredCommand& command : catalog) {
        for (const std::string& word : parsers.at(&command)->remaining()) {
            if (word != "--") {
                throw UsageError((word.starts_with('-') ? "unknown flag '" : "unexpected word '") +
                                 word + "'; " + advice_on(word, command, catalog));
            }
        }
    }
}

FlagValues typed_values(const Flag& flag, const std::vector<std::string>& words) {
    FlagValues values{option_name(flag), words};
    if (flag.kind == Flag::Kind::toggle) {
        // --flag=false takes back what a config file switched on.
        const std::string& last = words.back();
        if (last != "true" && last != "false") {
            throw UsageError(values.origin + " takes no value but true or false");
        }
        values.texts.assign(last == "true" ? 1 : 0, "");
    }
    return values;
}

void set_flag(const Flag& flag, const FlagValues& values) {
    try {
        for (const std::string& text : values.texts) {
            flag.set(text);
        }
    } catch (const UsageError& error) {
        throw UsageError(values.origin + ": " + error.what());
    }
}

void set_flags(const DeclaredCommand& command, const CLI::App& app, const Catalog& catalog) {
    std::map<std::string, FlagValues> configured;
    if (!command.config_table.empty() && app.count("--config") > 0) {
        const Flag& config = command.flags.all().back();
        set_flag(config, typed_values(config, app.get_option("--config")->results()));
        configured = read_config(command, catalog);
    }
    for (const Flag& flag : command.flags.all()) {
        const auto& words = app.get_option(option_name(flag))->results();
        set_flag(flag, words.empty() ? configured[flag.name] : typed_values(flag, words));
    }
}

// Last word first, as CLI11 wants them. "tusk help run" is "tusk run --help".
std::vector<std::string> reversed_words(int argc, const char* const* argv) {
    std::vector<std::string> words(argv + std::min(argc, 1), argv + argc);
    if (!words.empty() && words.front() == "help") {
        words.erase(words.begin());
        words.emplace_back("--help");
    }
    std::ranges::reverse(words);
    return words;
}

ExitStatus print_and_end(const std::string& text) {
    write_stdout(text);
    return ExitStatus::done;
}

}  // namespace

ExitStatus run_command_line(int argc, const char* const* argv) {
    const Catalog catalog = declare_commands();
    CLI::App root("", "tusk");
    root.allow_extras();  // so that advice_on can say what was meant
    root.require_subcommand(0, 1);
    Parsers parsers;
    add_parsers(root, catalog.front(), parsers);
    root.set_version_flag("--version", TUSK_VERSION);

    try {
        std::vector<std::string> words = reversed_words(argc, argv);
        root.parse(words);
    } catch (const CLI::CallForHelp&) {
        return print_and_end(help_text(chosen_under(catalog.front(), parsers)));
    } catch (const CLI::CallForVersion&) {
        return print_and_end("tusk " TUSK_VERSION "\n");
    } catch (const CLI::ParseError& error) {
        throw UsageError(std::string(error.what()) + "; see --help");
    }

    reject_leftovers(catalog, parsers);
    const DeclaredCommand& chosen = chosen_under(catalog.front(), parsers);
    if (!chosen.command) {
        throw UsageError("name one of " + joined(chosen.topic_words(), ", ") + "; see " +
                         chosen.invocation() + " --help");
    }
    set_flags(chosen, *parsers.at(&chosen), catalog);
    return chosen.command->run();
}

}  // namespace tusk
