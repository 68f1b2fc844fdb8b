#include "sink/export/sflow_sink.h"

#include <set>

#include "base/losses.h"
#include "sink/export/exported_ifindex.h"

namespace tusk {
namespace {

// How far a running count has come since `last`. One that fell has started again.
uint64_t advance_count(uint64_t& last, uint64_t now) {
    const uint64_t before = std::exchange(last, now);
    return now < before ? now : now - before;
}

}  // namespace

SflowSink::SflowSink(const SflowConfig& config, const ExportOptions& options)
    : agent_(config.agent),
      content_(config.headers_only ? SflowContent::headers : SflowContent::first_bytes),
      datagram_size_(options.datagram_size),
      transport_(config.collector, options, DeliveryLog("sflow", "samples")) {}

void SflowSink::write(const Window& window) {
    std::set<uint32_t> watched;
    std::vector<Xdr> samples;
    for (const SourceTotals& totals : window.sources) {
        const uint32_t ifindex = exported_ifindex(totals.source);
        if (!watched.insert(ifindex).second) {
            continue;
        }
        if (const auto counters = counters_of(totals)) {
            samples.push_back(
                sflow_counter_sample(ifindex, ++sources_[ifindex].counter_samples, *counters));
        }
    }
    std::erase_if(sources_, [&](const auto& source) { return !watched.contains(source.first); });
    send(samples, window.length());
}

void SflowSink::write_samples(const SampleBatch& batch) {
    for (const PacketSample& packet : batch.packets) {
        note(packet);
    }
    std::vector<Xdr> samples;
    samples.reserve(batch.packets.size());
    for (const PacketSample& packet : batch.packets) {
        samples.push_back(encode(packet));
    }
    send(samples, batch.end - batch.start);
}

void SflowSink::note(const PacketSample& packet) {
    DataSource& source = sources_[exported_ifindex(packet.source)];
    SflowSamplerState& direction = source.directions[packet.source.place.direction];
    const uint64_t drops = advance_count(direction.drops, packet.lost);
    if (drops > 0) {
        count_loss("sflow", "samples", drops);
    }
    source.sampler.drops += drops;
    source.batch_pool += advance_count(direction.pool, packet.pool);
    ++source.batch_samples;
}

// The pool is read once for many samples, but pmacct weighs each sample by how far the pool has
// grown since the one before. So the growth is spread evenly over the batch.
Xdr SflowSink::encode(const PacketSample& packet) {
    DataSource& source = sources_[exported_ifindex(packet.source)];
    const uint64_t growth = source.batch_pool / source.batch_samples--;
    source.batch_pool -= growth;
    source.sampler.pool += growth;
    ++source.sampler.sequence;
    return sflow_flow_sample(packet, source.sampler, content_);
}

std::optional<InterfaceCounters> SflowSink::counters_of(const SourceTotals& totals) {
    if (totals.source.ifindex == 0) {
        capture_.in.bytes += totals.bytes;
        capture_.in.unicast_packets += totals.packets;
        return capture_;
    }
    auto counters = read_interface_counters(totals.source.ifindex);
    if (counters) {
        counters->bits_per_second = totals.source.link_bits_per_second;
    }
    return counters;
}

void SflowSink::send(const std::vector<Xdr>& samples, Duration span) {
    if (samples.empty()) {
        return;
    }
    transport_.begin_burst(samples.size() * samples.front().size(), span);
    SflowHeader header{.agent = agent_.value_or(transport_.local_address())};
    for (auto next = samples.begin(); next != samples.end();) {
        Xdr body;
        header.samples = 0;
        do {
            body.insert(body.end(), next->begin(), next->end());
            ++header.samples;
        } while (++next != samples.end() &&
                 longest_sflow_header + body.size() + next->size() <= datagram_size_);
        header.sequence = ++datagrams_;
        header.uptime = boot_clock() - started_;
        Xdr datagram = sflow_header(header);
        datagram.insert(datagram.end(), body.begin(), body.end());
        transport_.send({datagram, header.samples});
    }
}

}  // namespace tusk
