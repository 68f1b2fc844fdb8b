#include "cli/parser/catalog.h"

#include <algorithm>

#include "base/text.h"

namespace tusk {
namespace {

CommandEntry program_entry() {
    return {.summary = "Which flows fill the link, and what the rest of the traffic looks like",
            .examples =
                "  sudo tusk run -i eth0    report every five seconds\n"
                "  sudo tusk top -i eth0    watch the link on a full screen\n"
                "  tusk read trace.pcap     report on a capture\n"
                "  tusk report --since 1h   ask the service what the last hour held\n"
                "  tusk run --help          a command's flags and more examples"};
}

void declare_flags(DeclaredCommand& declared) {
    declared.command = declared.entry.make();
    declared.command->declare(declared.flags);
    const std::string& name = declared.entry.name;
    if (name == "run" || name == "read" || name == "top" || name == "report" || name == "doctor") {
        declared.config_table = name == "doctor" ? "run" : name;
        declared.flags.group("Configuration");
        declared.flags.value("config", "FILE", "Read flags from a TOML file; the command line wins",
                             [&declared](std::string_view path) { declared.config_path = path; });
    }
}

}  // namespace

std::string DeclaredCommand::word() const {
    return entry.name.substr(entry.name.find(' ') + 1);
}

std::string DeclaredCommand::invocation() const {
    return entry.name.empty() ? "tusk" : "tusk " + entry.name;
}

std::string DeclaredCommand::arguments() const {
    if (!command) {
        return entry.name.empty() ? "COMMAND [FLAGS]" : "TOPIC [FLAGS]";
    }
    std::string text = flag_groups(*this).empty() ? "" : "[FLAGS]";
    if (const Flag* words = positionals()) {
        text +=
            (text.empty() ? "" : " ") + value_name(*words) + (words->choices.empty() ? "..." : "");
    }
    return text;
}

std::vector<std::string> DeclaredCommand::topic_words() const {
    std::vector<std::string> words(topics.size());
    std::ranges::transform(topics, words.begin(), &DeclaredCommand::word);
    return words;
}

const Flag* DeclaredCommand::positionals() const {
    const auto found = std::ranges::find(flags.all(), Flag::Kind::positionals, &Flag::kind);
    return found == flags.all().end() ? nullptr : &*found;
}

Catalog declare_commands() {
    Catalog catalog;
    catalog.emplace_back().entry = program_entry();
    for (const CommandEntry& entry : all_commands()) {
        DeclaredCommand& declared = catalog.emplace_back();
        declared.entry = entry;
        if (entry.make != nullptr) {
            declare_flags(declared);
        }
        const size_t space = entry.name.find(' ');
        const std::string parent = entry.name.substr(0, space == std::string::npos ? 0 : space);
        for (DeclaredCommand& other : catalog) {
            if (other.entry.name == parent) {
                other.topics.push_back(&declared);
            }
        }
    }
    return catalog;
}

std::string value_name(const Flag& flag) {
    if (!flag.choices.empty()) {
        return joined(flag.choices, "|");
    }
    return flag.kind == Flag::Kind::positionals ? uppercase(flag.name) : flag.placeholder;
}

FlagGroups flag_groups(const DeclaredCommand& command) {
    FlagGroups groups;
    for (const Flag& flag : command.flags.all()) {
        if (flag.kind == Flag::Kind::positionals) {
            continue;
        }
        auto group = std::ranges::find(groups, flag.group, &FlagGroups::value_type::first);
        if (group == groups.end()) {
            group = groups.insert(group, {flag.group, {}});
        }
        group->second.push_back(&flag);
    }
    return groups;
}

}  // namespace tusk
