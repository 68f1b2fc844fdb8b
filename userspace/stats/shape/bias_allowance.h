#pragma once

#include "model/shape.h"
#include "stats/shape/life_table.h"

namespace tusk {

// `births` has the lives, ended or not, of all flows born in a study of `probes`. Their
// Kaplan-Meier curve needs no steady arrivals and loses no long life, so widening the intervals to
// hold its own allows for the biases of CBM and RIDE. The estimates stay.
void allow_for_biases(Lifetimes& lifetimes, const LifeTables& births, int64_t probes,
                      bool also_in_mean);

}  // namespace tusk
