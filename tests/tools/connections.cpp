// connections serve ADDRESS
// connections call ADDRESS HELD COUNT PER_SECOND
//
// The server has 32 ports from 5000 on, reads each connection to its end and then closes it. The
// caller first opens HELD connections that stay idle. Then it makes COUNT that each carry a
// kilobyte, and prints the nanoseconds of its own CPU time for each. PER_SECOND 0 is unpaced.
#include <arpa/inet.h>
#include <fmt/core.h>
#include <sys/epoll.h>
#include <sys/resource.h>

#include <array>
#include <thread>
#include <vector>

#include "base/descriptor.h"
#include "base/error.h"
#include "base/quantities.h"
#include "base/time.h"

namespace tusk {
namespace {

constexpr uint16_t first_port = 5000;
constexpr uint16_t ports = 32;

int checked(ssize_t result, const char* attempt) {
    if (result < 0) {
        throw SystemError(attempt);
    }
    return static_cast<int>(result);
}

Descriptor open_socket(const char* host, uint64_t number,
                       int (*join)(int, const sockaddr*, socklen_t)) {
    const sockaddr_in address{AF_INET, htons(first_port + number % ports), {::inet_addr(host)}};
    Descriptor socket(checked(::socket(AF_INET, SOCK_STREAM, 0), "cannot open a socket"));
    checked(join(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address),
            "cannot use the address");
    return socket;
}

[[noreturn]] void serve(const char* host) {
    const Descriptor poller(::epoll_create1(0));
    const auto watch = [&](int socket) {
        epoll_event event{EPOLLIN, {.fd = socket}};
        checked(::epoll_ctl(poller.get(), EPOLL_CTL_ADD, socket, &event), "cannot poll");
    };
    std::vector<Descriptor> listeners;
    while (listeners.size() < ports) {
        listeners.push_back(open_socket(host, listeners.size(), ::bind));
        checked(::listen(listeners.back().get(), SOMAXCONN), "cannot listen");
        watch(listeners.back().get());
    }
    for (std::array<char, 2048> data{};;) {
        epoll_event event{};
        checked(::epoll_wait(poller.get(), &event, 1, -1), "cannot poll");
        if (const int socket = event.data.fd; socket <= listeners.back().get()) {
            watch(checked(::accept(socket, nullptr, nullptr), "cannot accept"));
        } else if (::read(socket, data.data(), data.size()) <= 0) {
            ::close(socket);
        }
    }
}

void call(const char* host, uint64_t held, uint64_t count, uint64_t per_second) {
    std::vector<Descriptor> idle;
    while (idle.size() < held) {
        idle.push_back(open_socket(host, idle.size(), ::connect));
    }
    fmt::print("ready\n");
    std::fflush(stdout);
    const std::string data(1000, 'x');
    const auto start = std::chrono::steady_clock::now();
    const Duration before = read_clock(CLOCK_THREAD_CPUTIME_ID);
    for (uint64_t made = 0; made < count; ++made) {
        if (per_second > 0 && made % 10 == 0) {
            std::this_thread::sleep_until(start + Duration(made * 1'000'000'000 / per_second));
        }
        write_all(open_socket(host, made, ::connect).get(), data, "a connection");
    }
    fmt::print("{}\n", (read_clock(CLOCK_THREAD_CPUTIME_ID) - before).count() / count);
}

}  // namespace
}  // namespace tusk

int main(int argc, char** argv) try {
    rlimit files{};
    ::getrlimit(RLIMIT_NOFILE, &files);
    files.rlim_cur = files.rlim_max;
    ::setrlimit(RLIMIT_NOFILE, &files);
    const std::string_view command = argc > 1 ? argv[1] : "";
    if (command == "serve" && argc == 3) {
        tusk::serve(argv[2]);
    }
    if (command != "call" || argc != 6) {
        throw tusk::UsageError(
            "usage: connections serve ADDRESS | call ADDRESS HELD COUNT PER_SECOND");
    }
    tusk::call(argv[2], tusk::parse_count(argv[3]), tusk::parse_count(argv[4], 1),
               tusk::parse_count(argv[5]));
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
