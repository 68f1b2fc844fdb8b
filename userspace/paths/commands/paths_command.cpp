#include "base/log.h"
#include "base/quantities.h"
#include "cli/command.h"
#include "cli/export/clickhouse_flags.h"
#include "cli/history/point_in_time.h"
#include "paths/clickhouse_observations.h"
#include "paths/commands/hash_tools.h"
#include "paths/observation_files.h"
#include "paths/output/path_output.h"
#include "paths/setup_warnings.h"

namespace tusk {
namespace {

Flags::Setter prefix_into(std::optional<Address>& target) {
    return [&target](std::string_view text) {
        target = Address::parse(text);
        if (!target) {
            throw UsageError("'" + std::string(text) + "' is not an address or a prefix");
        }
    };
}

class PathsCommand : public Command {
public:
    void declare(Flags& flags) override {
        flags.positionals("FILE", "Observation files from --trajectory-out; - is standard input",
                          [this](std::string_view text) { files_.emplace_back(text); });
        flags.choice<PathFormat>("format", "Output; dot is Graphviz [table]", format_);
        flags.value("top", "N", "Rows in each table; 0 is all [20]",
                    [this](std::string_view text) { top_ = parse_count(text); });
        declare_query(flags);
        flags.group("From ClickHouse");
        clickhouse_.declare(flags, "Read the observations from this server instead of files");
        tools_.declare(flags);
    }

    ExitStatus run() override {
        const std::optional<ClickHouseServer> server = clickhouse_.finish();
        const int inputs =
            (files_.empty() ? 0 : 1) + (server ? 1 : 0) + (tools_.is_chosen() ? 1 : 0);
        if (inputs != 1) {
            throw UsageError("give one of: observation files, --clickhouse, --check-hash, --probe");
        }
        if (tools_.is_chosen()) {
            return tools_.run(format_);
        }
        if (query_.since && query_.until && *query_.since >= *query_.until) {
            throw UsageError("--since must be before --until");
        }

        paths::Reconstruction reconstruction(query_);
        paths::Ending ending = paths::Ending::whole;
        if (server) {
            ClickHouseClient client(*server);
            read_clickhouse_observations(client, reconstruction);
        } else {
            ending = read_observation_files(files_, reconstruction);
        }
        const paths::PathReport report = reconstruction.finish();
        check_answerable(report);
        std::ranges::for_each(paths::setup_warnings(report), log_warning);
        write_stdout(render(report));
        return ending == paths::Ending::whole ? ExitStatus::done : ExitStatus::cut_short;
    }

private:
    void declare_query(Flags& flags) {
        const auto time_into = [](std::optional<WallTime>& target) {
            return [&target](std::string_view text) {
                target = parse_point_in_time(text, std::chrono::system_clock::now());
            };
        };
        flags.group("Questions");
        flags.value("prefix", "PREFIX", "Show these sources' share of each link",
                    prefix_into(query_.prefix));
        flags.value("victim", "PREFIX", "Show where traffic to this address or prefix entered",
                    prefix_into(query_.victim));
        flags.value("since", "TIME", "From this time: 1h (ago), 03:00 or RFC 3339 [the start]",
                    time_into(query_.since));
        flags.value("until", "TIME", "Up to this time [the end]", time_into(query_.until));
        flags.value("max-delay", "TIME", "The longest that a hop takes, clock error included [10s]",
                    [this](std::string_view text) {
                        query_.max_delay = parse_duration(text);
                        if (query_.max_delay > std::chrono::hours(24 * 366)) {
                            throw UsageError("it may be a year at most");
                        }
                    });
    }

    void check_answerable(const paths::PathReport& report) const {
        const bool needs_keys = query_.prefix || (query_.victim && !query_.victim->is_host());
        if (needs_keys && report.total.samples > 0 && !report.has_flow_keys) {
            throw Error(
                "a prefix needs addresses, and no observation has any; "
                "run the agents at the entries with --trajectory-flows");
        }
    }

    std::string render(const paths::PathReport& report) const {
        switch (format_) {
        case PathFormat::table:
            return paths_table(report, top_, Style::of_stdout());
        case PathFormat::json:
            return paths_json(report);
        case PathFormat::csv:
            return paths_csv(report);
        default:
            return paths_graphviz(report);
        }
    }

    std::vector<std::string> files_;
    PathFormat format_ = PathFormat::table;
    size_t top_ = 20;
    paths::PathQuery query_;
    ClickHouseFlags clickhouse_;
    HashTools tools_;
};

const CommandRegistration paths_registration({
    .position = 60,
    .name = "paths",
    .summary = "Packet paths, loss and delay, from several agents' observations",
    .examples = "  sudo tusk run -i 'eth*' --trajectory-rate 1/1000 --trajectory-out r1.obs   on "
                "each host\n"
                "  tusk paths *.obs                          paths, links and the traffic matrix\n"
                "  tusk paths *.obs --victim 203.0.113.9     where its traffic entered\n"
                "  tusk paths *.obs --format dot | dot -Tsvg > paths.svg\n"
                "  tusk paths --clickhouse http://db:8123 --since 1h\n"
                "  tusk paths --check-hash trace.pcap        whether the hash suits this traffic\n"
                "  tusk paths --probe --dst 203.0.113.9      a packet that will be sampled",
    .make = make_command<PathsCommand>,
});

}  // namespace
}  // namespace tusk
