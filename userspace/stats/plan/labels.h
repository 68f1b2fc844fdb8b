// Trajectory sampling's trade between many samples and long labels, after Duffield and
// Grossglauser. Numbers in brackets are their equations.
#pragma once

namespace tusk {

struct LabelPlan {
    double samples = 0;  // in one period
    double label_bits = 0;
    double collision_probability = 0;
};

// That another of the period's samples has a given sample's label (16).
double collision_probability(double samples, double label_bits);

// Spends `budget_bits`, 16 or more, on about the most samples whose labels are unique (15).
LabelPlan plan_labels(double budget_bits);

// The number of samples that gives exactly the most (11).
double optimal_samples(double budget_bits);

}  // namespace tusk
