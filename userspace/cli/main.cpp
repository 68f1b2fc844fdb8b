#include <csignal>
#include <new>

#include "base/log.h"
#include "cli/parser/command_line.h"

int main(int argc, char** argv) {
    using tusk::ExitStatus;
    // A closed pipe or a file at its size limit is an error to handle, not a reason to die.
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);
    ExitStatus status = ExitStatus::failed;
    try {
        status = tusk::run_command_line(argc, argv);
    } catch (const tusk::UsageError& error) {
        tusk::log_error(error.what());
        status = ExitStatus::usage;
    } catch (const tusk::SystemError& error) {
        // The reader of our output has all that it wanted, as with `tusk read x | head`.
        if (error.code() == EPIPE) {
            return static_cast<int>(ExitStatus::done);
        }
        tusk::log_error(error.what());
    } catch (const std::bad_alloc&) {
        tusk::log_error("out of memory");
    } catch (const std::exception& error) {
        tusk::log_error(error.what());
    }
    return static_cast<int>(status);
}
