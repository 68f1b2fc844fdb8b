#include "source/clickhouse/insert_settings.h"

#include <fmt/core.h>

namespace tusk {
namespace {

using SettingValues = std::map<std::string, std::string>;

constexpr const char* asynchronous = "async_insert";
constexpr const char* awaited = "wait_for_async_insert";
// A larger insert makes a fair part by itself, and a backlog should not wait for company.
constexpr size_t largest_asynchronous_bytes = 256 << 10;

SettingValues wanted_settings() {
    return {
        {asynchronous, "1"},
        {awaited, "1"},
        // The tables of a round wait one after another, and all within --export-timeout.
        {"async_insert_busy_timeout_ms", "200"},
        // A replicated table drops a repeated insert, but an asynchronous one only on request.
        {"async_insert_deduplicate", "1"},
        // Otherwise a Distributed table answers before its shards have the rows.
        {"insert_distributed_sync", "1"},
    };
}

// The server's own values of the wanted settings that meet the condition.
SettingValues present_settings(ClickHouseClient& client, std::string_view condition,
                               Duration deadline) {
    std::string names;
    for (const auto& [name, value] : wanted_settings()) {
        names += fmt::format("{}'{}'", names.empty() ? "" : ", ", name);
    }
    SettingValues found;
    client.select(
        fmt::format("SELECT name, value FROM system.settings WHERE name IN ({}){}", names,
                    condition),
        [&](std::span<const std::string> fields) { found[fields.front()] = fields.back(); },
        deadline - boot_clock());
    return found;
}

SettingValues usable_settings(ClickHouseClient& client, Duration deadline) {
    const SettingValues present = present_settings(client, "", deadline);
    // The oldest servers, which have no asynchronous inserts, lack the column too.
    const SettingValues locked = present.contains(asynchronous)
                                     ? present_settings(client, " AND readonly", deadline)
                                     : SettingValues();
    SettingValues usable = wanted_settings();
    if (const auto waits = locked.find(awaited); waits != locked.end() && waits->second != "1") {
        usable[asynchronous] = "0";  // the answer would confirm nothing
    }
    std::erase_if(usable, [&](const auto& setting) {
        return !present.contains(setting.first) || locked.contains(setting.first);
    });
    return usable;
}

}  // namespace

void InsertSettings::learn(ClickHouseClient& client, Duration deadline) {
    if (boot_clock() < next_question_) {
        return;
    }
    try {
        values_ = usable_settings(client, deadline);
        next_question_ = Duration::max();
    } catch (const ClickHouseError& error) {
        if (!error.was_answered()) {
            throw;
        }
        // Inserts may work all the same, with what was known before or with no settings.
        if (error.kind() == ClickHouseError::Kind::refused) {
            values_.clear();
        }
        next_question_ = boot_clock() + std::chrono::minutes(1);
    }
}

std::string InsertSettings::parameters(size_t bytes) const {
    std::string text;
    for (const auto& [name, value] : values_) {
        const bool is_off = name == asynchronous && bytes > largest_asynchronous_bytes;
        text += fmt::format("&{}={}", name, is_off ? "0" : value);
    }
    return text;
}

}  // namespace tusk
