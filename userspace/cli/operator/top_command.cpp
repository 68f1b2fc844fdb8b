#include <unistd.h>

#include <future>

#include "agent/agent.h"
#include "base/allocator.h"
#include "base/log.h"
#include "base/stop_signals.h"
#include "cli/command.h"
#include "cli/history/add_store.h"
#include "cli/live/live_flags.h"
#include "cli/meter_flags.h"
#include "store/schema.h"
#include "top/curses_terminal.h"
#include "top/inbox.h"
#include "top/session.h"
#include "top/store_follower.h"

namespace tusk {
namespace {

// More than fit on the screen, for the keys that sort, group and filter to work on.
constexpr size_t elephants_in_reserve = 500;
constexpr Duration first_glance = std::chrono::milliseconds(300);
constexpr Duration printing_period = std::chrono::milliseconds(100);

// Runs the agent while the terminal has this thread.
class BackgroundAgent {
public:
    explicit BackgroundAgent(Agent& agent)
        : agent_(agent), end_(std::async(std::launch::async, [&agent] { agent.run(); })) {}
    ~BackgroundAgent() { agent_.request_stop(); }

    bool has_ended() const { return end_.wait_for(Duration::zero()) == std::future_status::ready; }
    // Throws what the agent threw.
    void stop() {
        agent_.request_stop();
        end_.get();
    }

private:
    Agent& agent_;
    std::future<void> end_;
};

class TopCommand : public Command {
public:
    void declare(Flags& flags) override {
        flags.positionals("IFACE", "Interfaces, as for -i",
                          [this](std::string_view list) { live_.add_interfaces(list); });
        live_.declare(flags);
        flags.value("store", "PATH",
                    "Follow a running agent's store; with -i, keep the windows there",
                    [this](std::string_view path) { store_ = path; });
        meter_.declare(flags, Mode::top);
    }

    ExitStatus run() override {
        Setup setup = meter_.finish();
        if (setup.format == Format::table) {
            CursesTerminal::prepare();
        }
        const bool names_interfaces = !live_.options().watch.interfaces.empty();
        if (!names_interfaces && store_.empty() && ::geteuid() != 0 &&
            ::access(default_store_path, R_OK) == 0) {
            store_ = default_store_path;
        }
        if (names_interfaces || store_.empty()) {
            measure(std::move(setup));
        } else {
            follow(setup);
        }
        return ExitStatus::done;
    }

private:
    void measure(Setup setup) {
        return_freed_memory();
        const Controls controls{.sort = setup.meter.sort, .top = setup.top, .by = setup.by};
        setup.list_at_least(elephants_in_reserve);
        if (!store_.empty()) {
            add_store(setup, {.path = store_});
        }
        if (setup.format != Format::table) {
            return Agent(std::move(setup), live_.options()).run();
        }
        setup.needs_breakdown = true;
        setup.meter.lists_mice = true;
        setup.longest_first_window = first_glance;
        Inbox<Window> inbox;
        setup.sinks.push_back({"screen", std::make_unique<InboxSink>(inbox)});
        block_stop_signals(top_stop_signals);
        Agent agent(std::move(setup), live_.options());
        TopView view(agent.summary(), controls);
        BackgroundAgent background(agent);
        show_on_terminal(
            std::move(view), [&] { return inbox.take(); }, [&] { return background.has_ended(); });
        background.stop();
    }

    void follow(const Setup& setup) {
        const Controls controls{.sort = setup.meter.sort,
                                .top = setup.top,
                                .grouping = setup.meter.grouping.is_flow()
                                                ? std::nullopt
                                                : std::optional(setup.meter.grouping),
                                .by = setup.by,
                                .filter = setup.meter.filter,
                                .filter_text = setup.filter_text};
        Sink* printer = nullptr;
        for (const auto& [name, sink] : setup.sinks) {
            if (name == "stdout") {
                printer = sink.get();
            } else {
                log_warning("a store is only followed, so there is no output to " + name);
            }
        }
        const Duration duration = live_.options().duration;
        const auto is_over = [duration, end = boot_clock() + duration] {
            return duration > Duration::zero() && boot_clock() >= end;
        };
        StoreFollower follower(store_, printer != nullptr ? 1 : History::windows_kept);
        block_stop_signals(top_stop_signals);
        if (printer == nullptr) {
            return show_on_terminal(
                TopView(store_, controls), [&] { return follower.take(); }, is_over);
        }
        do {
            for (const Window& window : follower.take()) {
                printer->write(narrowed({&window, 1}, controls));
            }
        } while (!await_stop_signal(printing_period) && !is_over());
    }

    LiveFlags live_;
    MeterFlags meter_;
    std::string store_;
};

const CommandRegistration top_registration(
    {.position = 25,
     .name = "top",
     .summary = "Watch who fills the link, live and on a full screen",
     .examples = "  sudo tusk top eth0                       press ? there for the keys\n"
                 "  tusk top --store /var/lib/tusk/tusk.db   what the service sees",
     .make = make_command<TopCommand>});

}  // namespace
}  // namespace tusk
