#include "sink/export/ipfix_encoder.h"

#include <fixbuf/public.h>

#include <string>

#include "base/error.h"

namespace tusk {
namespace {

constexpr uint32_t observation_domain = 1;

// The templates on the wire, and one more that describes an IpfixRecord to libfixbuf.
enum : uint16_t {
    ipv4_template = 256,
    ipv6_template,
    options_template,
    icmpv4_template,
    icmpv6_template,
    record_template,
};

enum : uint32_t {
    in_ipv4 = 1,
    in_ipv6 = 2,
    in_icmpv4 = 4,
    in_icmpv6 = 8,
    in_both = in_ipv4 | in_ipv6,
    in_any = in_both | in_icmpv4 | in_icmpv6,
};

struct Element {
    const char* name;
    uint16_t size;
    uint32_t templates = in_both;
};

// In the order of IpfixRecord's fields.
constexpr Element flow_elements[] = {
    {"flowStartMilliseconds", 8},
    {"flowEndMilliseconds", 8},
    {"octetDeltaCount", 8},
    {"packetDeltaCount", 8},
    {"sourceIPv6Address", 16, in_ipv6},
    {"destinationIPv6Address", 16, in_ipv6},
    {"sourceIPv4Address", 4, in_ipv4},
    {"destinationIPv4Address", 4, in_ipv4},
    {"ingressInterface", 4},
    {"egressInterface", 4},
    {"samplingInterval", 4},
    {"sourceTransportPort", 2},
    {"destinationTransportPort", 2},
    {"icmpTypeCodeIPv4", 2, in_icmpv4},
    {"icmpTypeCodeIPv6", 2, in_icmpv6},
    {"protocolIdentifier", 1},
    {"flowDirection", 1},
    {"sourceIPv4PrefixLength", 1, in_ipv4},
    {"destinationIPv4PrefixLength", 1, in_ipv4},
    {"sourceIPv6PrefixLength", 1, in_ipv6},
    {"destinationIPv6PrefixLength", 1, in_ipv6},
    {"ipVersion", 1},
};

struct SamplingOptions {
    uint32_t domain = observation_domain;  // the scope
    uint32_t interval = 1;
    uint8_t algorithm = 1;  // deterministic
};
constexpr Element option_elements[] = {
    {"observationDomainId", 4},
    {"samplingInterval", 4},
    {"samplingAlgorithm", 1},
};

// Owns the error that a call into libfixbuf may leave.
class FixbufStatus {
public:
    FixbufStatus() = default;
    FixbufStatus(const FixbufStatus&) = delete;
    FixbufStatus& operator=(const FixbufStatus&) = delete;
    ~FixbufStatus() { g_clear_error(&error_); }

    GError** out() { return &error_; }
    bool message_is_full() const { return g_error_matches(error_, FB_ERROR_DOMAIN, FB_ERROR_EOM); }
    void check() const {
        if (error_ != nullptr) {
            throw Error(std::string("cannot encode IPFIX: ") + error_->message);
        }
    }

private:
    GError* error_ = nullptr;
};

enum class Side : uint8_t { wire, memory };

void add_template(fbSession_t* session, Side side, uint16_t id, std::span<const Element> elements,
                  uint32_t wanted) {
    FixbufStatus status;
    std::unique_ptr<fbTemplate_t, decltype(&fbTemplateFreeUnused)> layout(
        fbTemplateAlloc(fbSessionGetInfoModel(session)), fbTemplateFreeUnused);
    for (const Element& element : elements) {
        if ((element.templates & wanted) != 0) {
            fbInfoElementSpec_t spec{const_cast<char*>(element.name), element.size, 0};
            fbTemplateAppendSpec(layout.get(), &spec, 0, status.out());
            status.check();
        }
    }
    if (id == options_template) {
        fbTemplateSetOptionsScope(layout.get(), 1);
    }
    fbSessionAddTemplate(session, side == Side::memory, id, layout.get(), status.out());
    status.check();
}

template <typename Record>
bool append_record(fBuf_t* buffer, Record record) {
    FixbufStatus status;
    fBufAppend(buffer, reinterpret_cast<uint8_t*>(&record), sizeof record, status.out());
    if (status.message_is_full()) {
        return false;
    }
    status.check();
    return true;
}

uint16_t template_for(const IpfixRecord& record) {
    if (record.is_icmp()) {
        return record.ip_version == 4 ? icmpv4_template : icmpv6_template;
    }
    return record.ip_version == 4 ? ipv4_template : ipv6_template;
}

fBuf_t* make_export_buffer(fbInfoModel_t* model, std::vector<uint8_t>& message) {
    std::unique_ptr<fbSession_t, decltype(&fbSessionFree)> owner(fbSessionAlloc(model),
                                                                 fbSessionFree);
    fbSession_t* const session = owner.get();
    fbSessionSetDomain(session, observation_domain);
    add_template(session, Side::memory, record_template, flow_elements, in_any);
    add_template(session, Side::memory, options_template, option_elements, in_both);
    add_template(session, Side::wire, ipv4_template, flow_elements, in_ipv4);
    add_template(session, Side::wire, ipv6_template, flow_elements, in_ipv6);
    add_template(session, Side::wire, icmpv4_template, flow_elements, in_ipv4 | in_icmpv4);
    add_template(session, Side::wire, icmpv6_template, flow_elements, in_ipv6 | in_icmpv6);
    add_template(session, Side::wire, options_template, option_elements, in_both);
    return fBufAllocForExport(
        owner.release(),
        fbExporterAllocBuffer(message.data(), static_cast<uint16_t>(message.size())));
}

}  // namespace

IpfixEncoder::IpfixEncoder(size_t message_size)
    : message_(message_size),
      model_(fbInfoModelAlloc(), fbInfoModelFree),
      buffer_(make_export_buffer(model_.get(), message_), fBufFree) {}

// Only in automatic mode does libfixbuf go from records to templates and back without an error.
ExportMessage IpfixEncoder::templates() {
    fBufSetAutomaticMode(buffer_.get(), TRUE);
    FixbufStatus status;
    for (const uint16_t id :
         {ipv4_template, ipv6_template, icmpv4_template, icmpv6_template, options_template}) {
        fbSessionExportTemplate(fBufGetSession(buffer_.get()), id, status.out());
        status.check();
    }
    return emit(0);
}

ExportMessage IpfixEncoder::options() {
    choose_templates(options_template, options_template);
    append_record(buffer_.get(), SamplingOptions());
    return emit(0);
}

ExportMessage IpfixEncoder::flows(std::span<const IpfixRecord> records) {
    fBufSetAutomaticMode(buffer_.get(), FALSE);  // or a full message would be overwritten
    const uint16_t layout = template_for(records.front());
    choose_templates(record_template, layout);
    size_t taken = 0;
    while (taken < records.size() && template_for(records[taken]) == layout &&
           append_record(buffer_.get(), records[taken])) {
        ++taken;
    }
    return emit(taken);
}

void IpfixEncoder::choose_templates(uint16_t internal, uint16_t external) {
    FixbufStatus status;
    if (fBufSetInternalTemplate(buffer_.get(), internal, status.out()) != FALSE) {
        fBufSetExportTemplate(buffer_.get(), external, status.out());
    }
    status.check();
}

ExportMessage IpfixEncoder::emit(size_t records) {
    FixbufStatus status;
    fBufEmit(buffer_.get(), status.out());
    status.check();
    return {{message_.data(), fbExporterGetMsgLen(fBufGetExporter(buffer_.get()))}, records};
}

}  // namespace tusk
