// The probability laws that the models share.
#pragma once

namespace tusk {

double normal_above(double z);                  // P(Z > z)
double normal_quantile(double below);           // z with P(Z < z) = below
double log_choose(double n, double k);          // log of the binomial coefficient
double chance_of_any(double trials, double p);  // 1 - (1 - p)^trials

// For Y binomial. `trials` need not be whole.
double binomial_exactly(double k, double trials, double p);   // P(Y = k)
double binomial_at_least(double k, double trials, double p);  // P(Y >= k)
double binomial_below(double k, double trials, double p);     // P(Y < k)

// One side of Wilson's interval for the share that `hits` are of `samples`: the lower if `z` is
// negative. Its spread and its continuity correction vanish with the share that went unsampled.
double wilson_bound(double hits, double samples, double z, double unsampled = 1);

// The upper incomplete gamma function, for x > 0 and any s.
double upper_gamma(double s, double x);

}  // namespace tusk
