// tusk manual: the man page, written from the declared commands.
#include <fmt/core.h>

#include <set>

#include "base/text.h"
#include "cli/parser/catalog.h"
#include "format/terminal.h"

namespace tusk {
namespace {

constexpr std::string_view manual_opening = R"(.TH TUSK 8 "" "tusk )" TUSK_VERSION
                                            R"(" "System Administration"
.nr HY 0
.nh
.ad l
.SH NAME
tusk \- report elephant flows and flow sizes, with error bars
.SH DESCRIPTION
.B tusk
counts the packets of a network interface in the kernel, or those of a capture file, and reports
which flows fill the link and how flow sizes are distributed.
Its figures are exact while the flows fit in its memory; beyond that it samples, and gives each
figure a 95% interval.
It never drops, changes or delays a packet.
.PP
Times are typed as 500ms, 5s, 2m, 1h or 7d, and sizes as 512k, 16M or 1GiB.
Results go to standard output, and all else to standard error.
)";

constexpr std::string_view manual_closing = R"(.SH CONFIGURATION
The file that
.B \-\-config
names is TOML, and its keys are the names of flags without the dashes.
A key at the top serves every command that has the flag; a key under
.BR [run] ", " [read] ", " [top] " or " [report]
serves that command alone.
A flag without a value is true or false, and one that may be repeated takes a list.
.SH EXIT STATUS
.TP
0
Done.
.TP
1
Failed.
.TP
2
Wrong usage.
.TP
3
Results were printed, but the input was cut short.
.SH ENVIRONMENT
.TP
.B NO_COLOR
Switches colour off.
.SH FILES
.TP
.I /etc/tusk/tusk.toml
The configuration of tusk.service.
.TP
.I /var/lib/tusk/tusk.db
Its history, which members of the group tusk may read.
.TP
.I /usr/share/doc/tusk/
The manual, one topic a page.
.SH SEE ALSO
.BR pcap\-filter (7),
.BR capabilities (7),
.BR ss (8)
)";

// One line of text, in which roff finds no request or escape.
std::string roff(std::string_view text) {
    std::string line = "\\&";
    for (const char letter : text) {
        switch (letter) {
        case '\\':
            line += "\\e";
            break;
        case '-':
            line += "\\-";
            break;
        case '\'':
            line += "\\(aq";
            break;
        default:
            line += letter;
        }
    }
    return line;
}

std::string manual_flag(const Flag& flag) {
    const std::string letter = flag.letter != 0 ? std::string{'-', flag.letter, ',', ' '} : "";
    const std::string name = flag.kind == Flag::Kind::positionals ? "" : "--" + flag.name + " ";
    return fmt::format(".TP\n\\fB{}\\fI{}\\fR\n{}\n", roff(letter + name), roff(value_name(flag)),
                       roff(flag.help));
}

std::string manual_examples(const DeclaredCommand& command) {
    std::string text = ".PP\n.EX\n";
    for (const std::string_view line : split(trimmed(command.entry.examples), '\n')) {
        text += roff(line.starts_with("  ") ? line.substr(2) : line) + "\n";
    }
    return command.entry.examples.empty() ? "" : text + ".EE\n";
}

// A flag that an earlier command has described in the same words is only named.
std::string manual_command(const DeclaredCommand& command, std::set<std::string>& described) {
    std::string text =
        fmt::format(".SS {}\n{}.\n", roff(command.invocation()), roff(command.entry.summary)) +
        manual_examples(command);
    std::string named;
    for (const Flag& flag : command.flags.all()) {
        const std::string paragraph = manual_flag(flag);
        if (described.insert(paragraph).second || flag.kind == Flag::Kind::positionals) {
            text += paragraph;
        } else {
            named +=
                fmt::format("{}\\fB{}\\fR", named.empty() ? "" : ",\n", roff("--" + flag.name));
        }
    }
    return named.empty() ? text : text + ".PP\nAs above:\n" + named + ".\n";
}

std::string manual_page(const Catalog& catalog) {
    std::string synopsis = ".SH SYNOPSIS\n.nf\n";
    std::string commands = ".SH COMMANDS\n";
    std::set<std::string> described;
    for (const DeclaredCommand& command : catalog) {
        if (command.command) {
            synopsis += fmt::format("\\fB{}\\fR {}\n", roff(command.invocation()),
                                    roff(command.arguments()));
        }
        if (!command.entry.name.empty()) {
            commands += manual_command(command, described);
        }
    }
    std::string page(manual_opening);
    page.insert(page.find(".SH DESCRIPTION"), synopsis + ".fi\n");
    return page + commands + std::string(manual_closing);
}

class ManualCommand : public Command {
public:
    void declare(Flags& /*flags*/) override {}
    ExitStatus run() override {
        write_stdout(manual_page(declare_commands()));
        return ExitStatus::done;
    }
};

const CommandRegistration manual_registration({.position = 9001,
                                               .name = "manual",
                                               .summary = "Print the man page",
                                               .examples = "  tusk manual | man -l -",
                                               .make = make_command<ManualCommand>});

}  // namespace
}  // namespace tusk
