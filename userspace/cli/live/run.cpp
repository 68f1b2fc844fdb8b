#include "agent/agent.h"
#include "agent/service_notice.h"
#include "base/allocator.h"
#include "base/log.h"
#include "cli/command.h"
#include "cli/live/live_flags.h"
#include "cli/meter_flags.h"

namespace tusk {
namespace {

class RunCommand : public Command {
public:
    void declare(Flags& flags) override {
        live_.declare(flags);
        meter_.declare(flags, Mode::run);
    }

    ExitStatus run() override {
        return_freed_memory();
        Agent agent(meter_.finish(), live_.options());
        log_note("attached to " + agent.summary());
        notify_service_manager("READY=1");
        agent.run();
        return ExitStatus::done;
    }

private:
    LiveFlags live_;
    MeterFlags meter_;
};

const CommandRegistration run_registration({
    .position = 10,
    .name = "run",
    .summary = "Watch interfaces and report every window",
    .examples = "  sudo tusk run                           the default route's interface\n"
                "  sudo tusk run -i eth0 --duration 1m     one minute, in windows of five seconds\n"
                "  sudo tusk run -i eth0,'wg*'             also VPN devices, as they come and go\n"
                "  sudo tusk run -i eth0 --key dst/24      which prefixes get the traffic\n"
                "  sudo tusk run -i eth1 --promiscuous     a switch's mirror port\n"
                "  sudo tusk run --format json | jq .flows one record a line, for scripts",
    .make = make_command<RunCommand>,
});

}  // namespace
}  // namespace tusk
