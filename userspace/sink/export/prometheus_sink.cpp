#include "sink/export/prometheus_sink.h"

#include <prometheus/exposer.h>

#include "base/descriptor.h"
#include "base/error.h"

namespace tusk {
namespace {

std::string serving_attempt(const Endpoint& listener) {
    return "cannot serve Prometheus metrics on " + listener.to_string();
}

// Returns the endpoint with its host as an address. The web server would not say why it failed.
Endpoint try_listening(const Endpoint& listener) {
    const SocketAddress address = listener.resolve().front();
    const Descriptor socket(::socket(address.family(), SOCK_STREAM | SOCK_CLOEXEC, 0));
    const int on = 1;
    if (!socket || ::setsockopt(socket.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        ::bind(socket.get(), address.get(), address.size) != 0) {
        const int code = errno;
        throw SystemError(serving_attempt(listener), code);
    }
    return {address.host().to_string(), listener.port};
}

}  // namespace

PrometheusSink::PrometheusSink(const Endpoint& listener, const MetricsConfig& config)
    : listener_(try_listening(listener)), metrics_(std::make_shared<Metrics>(config)) {}

PrometheusSink::~PrometheusSink() = default;

void PrometheusSink::start() {
    // A client that connects and says nothing holds a thread until the timeout.
    const std::vector<std::string> options = {
        "listening_ports", listener_.to_string(), "num_threads", "4", "request_timeout_ms", "3000"};
    try {
        server_ = std::make_unique<prometheus::Exposer>(options);
    } catch (const std::runtime_error&) {
        try_listening(listener_);
        const bool is_ipv6 = listener_.resolve().front().family() == AF_INET6;
        throw Error(serving_attempt(listener_) +
                    (is_ipv6 ? ": libcivetweb was built without IPv6; give an IPv4 address"
                             : ": the web server did not start"));
    }
    server_->RegisterCollectable(metrics_);
}

}  // namespace tusk
