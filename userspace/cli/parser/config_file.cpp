#include "cli/parser/config_file.h"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <sstream>

#include "base/text.h"
#include "cli/parser/config_text.h"
#include "cli/parser/toml_nesting.h"

namespace tusk {
namespace {

using KnownKeys = std::map<std::string, const Flag*, std::less<>>;

KnownKeys keys_of(const DeclaredCommand& command) {
    KnownKeys keys;
    for (const Flag& flag : command.flags.all()) {
        if (flag.kind != Flag::Kind::positionals && flag.name != "config") {
            keys.emplace(flag.name, &flag);
        }
    }
    return keys;
}

template <typename Map>
std::string nearest_key(std::string_view word, const Map& known) {
    std::vector<std::string> names;
    names.reserve(known.size());
    for (const auto& entry : known) {
        names.push_back(entry.first);
    }
    return nearest_word(lowercase(word), names);
}

toml::table parse_toml(const std::string& path) {
    const std::string text = read_config_text(path);
    check_toml_nesting(text, path);
    try {
        return toml::parse(text);
    } catch (const toml::parse_error& error) {
        const size_t number = error.source().begin.line;
        const auto lines = split(text, '\n');
        const std::string_view line = lines[std::clamp<size_t>(number, 1, lines.size()) - 1];
        const bool unquoted = line.find('=') != std::string_view::npos &&
                              line.find_first_of("\"'") == std::string_view::npos &&
                              error.description().find("redefine") == std::string_view::npos;
        throw UsageError(fmt::format(
            "{}:{}: not valid TOML: {}{}", path, number, error.description(),
            unquoted ? "; all but plain numbers needs straight quotes, as in interval = \"5s\""
                     : ""));
    }
}

std::string as_typed(const toml::node& node, const std::string& origin) {
    if (const auto* text = node.as_string()) {
        return text->get();
    }
    if (const auto* number = node.as_integer()) {
        return std::to_string(number->get());
    }
    if (const auto* number = node.as_floating_point()) {
        return fmt::format("{}", number->get());
    }
    if (!node.is_date() && !node.is_time() && !node.is_date_time()) {
        throw UsageError(origin + " takes a number, or text in quotes");
    }
    std::ostringstream time;
    time << toml::node_view<const toml::node>(node);
    return time.str();
}

FlagValues values_of(const Flag& flag, const toml::node& node, const std::string& origin) {
    FlagValues values{.origin = origin};
    if (flag.kind == Flag::Kind::toggle) {
        if (!node.is_boolean()) {
            throw UsageError(origin + " takes true or false, without quotes");
        }
        values.texts.resize(node.value_or(false) ? 1 : 0);
    } else if (const toml::array* list = node.as_array()) {
        if (flag.kind != Flag::Kind::repeated) {
            throw UsageError(origin + " takes one value, not a list");
        }
        for (const toml::node& item : *list) {
            values.texts.push_back(as_typed(item, origin));
        }
    } else {
        values.texts.push_back(as_typed(node, origin));
    }
    return values;
}

class ConfigReader {
public:
    ConfigReader(const DeclaredCommand& command, const Catalog& catalog) : command_(command) {
        for (const DeclaredCommand& other : catalog) {
            if (!other.config_table.empty() && other.config_table == other.entry.name) {
                tables_[other.entry.name] = keys_of(other);
                all_keys_.merge(keys_of(other));
            }
        }
    }

    std::map<std::string, FlagValues> read() const {
        std::map<std::string, FlagValues> specific;
        std::map<std::string, FlagValues> common;
        for (const auto& [key, node] : parse_toml(command_.config_path)) {
            if (const toml::table* table = node.as_table()) {
                specific.merge(read_table(key, *table));
            } else {
                common.emplace(key.str(), read_key(key, node, all_keys_, ""));
            }
        }
        specific.merge(common);  // keeps what is there
        return specific;
    }

private:
    std::string place_of(const toml::key& key) const {
        return fmt::format("{}:{}", command_.config_path, key.source().begin.line);
    }

    FlagValues read_key(const toml::key& key, const toml::node& node, const KnownKeys& known,
                        const std::string& within) const {
        const auto found = known.find(key.str());
        if (found != known.end()) {
            return values_of(*found->second, node, place_of(key) + ": " + found->first);
        }
        const std::string nearest = nearest_key(key.str(), known);
        throw UsageError(fmt::format(
            "{}: unknown key '{}'{}; {}", place_of(key), key.str(), within,
            nearest.empty() ? "keys are named after flags" : "did you mean '" + nearest + "'?"));
    }

    // Empty for another command's table.
    std::map<std::string, FlagValues> read_table(const toml::key& name,
                                                 const toml::table& table) const {
        const auto known = tables_.find(name.str());
        if (known == tables_.end()) {
            const std::string nearest = nearest_key(name.str(), tables_);
            throw UsageError(
                fmt::format("{}: unknown table [{}]; tables are named after commands, as in [{}]",
                            place_of(name), name.str(), nearest.empty() ? "run" : nearest));
        }
        std::map<std::string, FlagValues> values;
        for (const auto& [key, node] : table) {
            values.emplace(key.str(),
                           read_key(key, node, known->second, " in [" + known->first + "]"));
        }
        if (known->first != command_.config_table) {
            values.clear();
        }
        return values;
    }

    const DeclaredCommand& command_;
    std::map<std::string, KnownKeys, std::less<>> tables_;
    KnownKeys all_keys_;
};

}  // namespace

std::map<std::string, FlagValues> read_config(const DeclaredCommand& command,
                                              const Catalog& catalog) {
    return ConfigReader(command, catalog).read();
}

}  // namespace tusk
