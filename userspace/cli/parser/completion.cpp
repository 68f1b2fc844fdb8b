// tusk completion: scripts for bash, zsh and fish, written from the declared commands.
#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "cli/parser/catalog.h"
#include "format/terminal.h"

namespace tusk {

enum class Shell : uint8_t { bash, zsh, fish };
template <>
inline constexpr std::array enum_names<Shell> = {"bash", "zsh", "fish"};

namespace {

// How one shell offers each kind of value. `words` has a {} for the list.
struct Offers {
    const char* words;
    const char* files;
    const char* interfaces;
    const char* nothing;
};

std::string offer_for(const Flag& flag, const Offers& offers) {
    std::string name = value_name(flag);
    if (!flag.choices.empty()) {
        std::ranges::replace(name, '|', ' ');
        return fmt::format(fmt::runtime(offers.words), name);
    }
    if (flag.kind == Flag::Kind::positionals || name == "FILE" || name == "PATH") {
        return offers.files;
    }
    return name.starts_with("IFACE") ? offers.interfaces : offers.nothing;
}

// For use between single quotes, with a backslash before each of `special`.
std::string escaped(std::string_view text, std::string_view special = "") {
    std::string result;
    for (const char letter : text) {
        result += special.find(letter) == std::string_view::npos ? "" : "\\";
        result += letter == '\'' ? std::string("'\\''") : std::string(1, letter);
    }
    return result;
}

std::string bash_case(const DeclaredCommand& command) {
    constexpr Offers offers{"_tusk_offer -W '{}'", "_tusk_offer -f",
                            "_tusk_offer -W \"$(command ls /sys/class/net)\"", ":"};
    std::string values;
    std::string flags = "--help";
    std::string topics;
    for (const Flag& flag : command.flags.all()) {
        if (flag.kind == Flag::Kind::positionals) {
            continue;
        }
        flags += " --" + flag.name;
        if (flag.kind != Flag::Kind::toggle) {
            values += fmt::format("        {}--{}:*) {} ;;\n",
                                  flag.letter != 0 ? fmt::format("-{}:* | ", flag.letter) : "",
                                  flag.name, offer_for(flag, offers));
        }
    }
    for (const DeclaredCommand* topic : command.topics) {
        topics += topic->word() + " ";
    }
    const Flag* words = command.positionals();
    return fmt::format(
        "    '{} '*)\n        case $previous:$current in\n{}        *:-*) _tusk_offer -W '{}' ;;\n"
        "        *) {} ;;\n        esac ;;\n",
        command.invocation(), values, flags,
        words != nullptr ? offer_for(*words, offers)
                         : fmt::format("_tusk_offer -W '{}'", topics.empty() ? flags : topics));
}

std::string bash_script(const Catalog& catalog) {
    std::string cases;
    for (const DeclaredCommand& command : catalog) {
        cases.insert(0, bash_case(command));  // topics must match before their command
    }
    return R"sh(# shellcheck shell=bash
_tusk_offer() {
    [[ $1 == -f ]] && compopt -o filenames 2>/dev/null
    mapfile -t COMPREPLY < <(compgen "$@" -- "$current")
}

_tusk() {
    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
    if [[ $current == = ]]; then
        current=
    elif [[ $previous == = ]]; then
        previous=${COMP_WORDS[COMP_CWORD - 2]}
    fi
    COMPREPLY=()
    case "tusk ${COMP_WORDS[*]:1:COMP_CWORD-1} " in
)sh" + cases +
           "    esac\n}\n\ncomplete -F _tusk tusk\n";
}

std::string zsh_argument(const Flag& flag) {
    const std::string offer = offer_for(flag, {"({})", "_files", "_net_interfaces", " "});
    if (flag.kind == Flag::Kind::positionals) {
        return fmt::format("'*:{}:{}'", flag.name, offer);
    }
    const bool toggle = flag.kind == Flag::Kind::toggle;
    const std::string name = "--" + flag.name + (toggle ? "" : "=");
    return fmt::format("{}{}'[{}]{}'", flag.kind == Flag::Kind::repeated ? "'*'" : "",
                       flag.letter != 0 ? fmt::format("{{-{},{}}}", flag.letter, name) : name,
                       escaped(flag.help, "[]\\"), toggle ? "" : ":" + flag.name + ":" + offer);
}

std::string zsh_function(const DeclaredCommand& command) {
    std::string name = "_" + command.invocation();
    std::ranges::replace(name, ' ', '_');
    std::string body;
    if (command.command) {
        for (const Flag& flag : command.flags.all()) {
            body += " \\\n        " + zsh_argument(flag);
        }
        return fmt::format("{}() {{\n    _arguments '--help[Print help]'{}\n}}\n\n", name, body);
    }
    for (const DeclaredCommand* topic : command.topics) {
        body += fmt::format("        '{}:{}'\n", topic->word(), escaped(topic->entry.summary));
    }
    return fmt::format(R"sh({0}() {{
    local -a topics=(
{1}    )
    if (( CURRENT == 2 )); then
        _describe command topics
    elif (( $+functions[{0}_$words[2]] )); then
        shift words
        (( CURRENT-- ))
        {0}_$words[1]
    fi
}}

)sh",
                       name, body);
}

std::string zsh_script(const Catalog& catalog) {
    std::string script = "#compdef tusk\n\n";
    for (const DeclaredCommand& command : catalog) {
        script += zsh_function(command);
    }
    return script +
           "if [[ $funcstack[1] == _tusk ]]; then\n    _tusk\nelse\n    compdef _tusk tusk\nfi\n";
}

std::string fish_lines(const DeclaredCommand& command) {
    constexpr Offers offers{" -f -a '{}'", " -F", " -f -a '(__fish_print_interfaces)'", " -f"};
    std::string lines;
    for (const DeclaredCommand* topic : command.topics) {
        lines += fmt::format("complete -c tusk -n '__tusk_after \"{}\\$\"' -a {} -d '{}'\n",
                             command.invocation(), topic->word(), escaped(topic->entry.summary));
    }
    for (const Flag& flag : command.flags.all()) {
        lines += fmt::format("complete -c tusk -n '__tusk_after \"{}\"'", command.invocation());
        if (flag.kind != Flag::Kind::positionals) {
            lines +=
                fmt::format(" -l {}{}{} -d '{}'", flag.name,
                            flag.letter != 0 ? fmt::format(" -s {}", flag.letter) : "",
                            flag.kind == Flag::Kind::toggle ? "" : " -r", escaped(flag.help, "\\"));
        }
        lines += offer_for(flag, offers) + "\n";
    }
    return lines;
}

std::string fish_script(const Catalog& catalog) {
    std::string script = R"sh(function __tusk_after
    set -l words (commandline -opc)
    string join ' ' -- tusk $words[2..] | string match -qr "^$argv"
end

complete -c tusk -f -l help -d 'Print help'
)sh";
    for (const DeclaredCommand& command : catalog) {
        script += fish_lines(command);
    }
    return script;
}

class CompletionCommand : public Command {
public:
    void declare(Flags& flags) override {
        flags.choice<Shell>("shell", "The shell to write the script for", shell_).kind =
            Flag::Kind::positionals;
    }

    ExitStatus run() override {
        if (!shell_) {
            throw UsageError("name a shell: bash, zsh or fish");
        }
        constexpr std::array writers = {bash_script, zsh_script, fish_script};
        write_stdout(writers.at(static_cast<size_t>(*shell_))(declare_commands()));
        return ExitStatus::done;
    }

private:
    std::optional<Shell> shell_;
};

const CommandRegistration completion_registration({.position = 9000,
                                                   .name = "completion",
                                                   .summary = "Print a script for tab completion",
                                                   .examples = "  source <(tusk completion bash)",
                                                   .make = make_command<CompletionCommand>});

}  // namespace
}  // namespace tusk
