#pragma once

#include <cerrno>
#include <stdexcept>
#include <string>

namespace tusk {

enum class ExitStatus { done = 0, failed = 1, usage = 2, cut_short = 3 };

// One line that says what was tried, why it failed and, where we know, what to do next.
class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

// The command line or the configuration is wrong.
class UsageError : public Error {
public:
    using Error::Error;
};

// "ATTEMPT: the system's reason", with the errno kept for callers that can fall back.
class SystemError : public Error {
public:
    explicit SystemError(const std::string& attempt, int code = errno);
    int code() const { return code_; }

private:
    int code_;
};

}  // namespace tusk
